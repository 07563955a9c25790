"""Wallet credentials: SD-JWT VC and mdoc, their status lists, whom to believe, and presenting them."""
