"""Logins: who authenticated, for which dienstverlener and service, and on whose behalf."""
