"""The inbox and outbox between the access point and the bridge."""
