"""Where plain HTTP will do."""

LOOPBACK = ("localhost", "127.0.0.1", "::1")
