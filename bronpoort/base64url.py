"""Base64 as JOSE and FSC write it: for URLs, without padding."""

import base64
import hashlib


def encode(content: bytes) -> str:
    return base64.urlsafe_b64encode(content).rstrip(b"=").decode()


def decode(text: str) -> bytes:
    """Raises `ValueError`. Several spellings may give the same bytes."""
    return base64.urlsafe_b64decode(f"{text}==")


def sha256(content: bytes) -> str:
    return encode(hashlib.sha256(content).digest())
