"""The policy enforcement point: the one way from a question to data."""
