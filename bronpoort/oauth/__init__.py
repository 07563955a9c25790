"""The one authorisation server, for wallets and for trust service providers."""
