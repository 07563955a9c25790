"""Unguessable values for cookies and links, and the digests that are stored in their place."""

import hashlib
import re
import secrets

SECRET = re.compile(r"[A-Za-z0-9_-]{32}")


def new_secret() -> str:
    return secrets.token_urlsafe(24)


def digest(purpose: str, secret: str) -> str:
    return hashlib.sha256(f"{purpose} {secret}".encode()).hexdigest()
