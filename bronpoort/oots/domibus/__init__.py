"""Talking to the web-service plugin of Domibus, the access point that carries AS4."""
