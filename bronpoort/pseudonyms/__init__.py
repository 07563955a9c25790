"""Polymorphic identities and pseudonyms in BSNk's wire format."""
