"""Nonces for key proofs. Anyone may ask for one, so making it stores nothing."""

import hmac
import re
import secrets

NONCE_SECONDS = 300

_SHAPE = re.compile(r"([0-9]{1,12})\.[0-9a-f]{32}\.[0-9a-f]{32}")


class Nonces:
    def __init__(self, key: bytes) -> None:
        self._key = key

    def make(self, now: int) -> str:
        return self._sealed(f"{now + NONCE_SECONDS}.{secrets.token_hex(16)}")

    def expiry(self, nonce: str, now: int) -> int | None:
        """None unless it is ours and still holds. The caller sees to it that it is used once."""
        shaped = _SHAPE.fullmatch(nonce)
        if not (shaped and hmac.compare_digest(nonce, self._sealed(nonce.rpartition(".")[0]))):
            return None
        return int(shaped[1]) if now < int(shaped[1]) else None

    def _sealed(self, body: str) -> str:
        return f"{body}.{hmac.digest(self._key, body.encode(), 'sha256')[:16].hex()}"
