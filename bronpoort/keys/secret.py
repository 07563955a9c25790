"""A secret from which a key for each purpose is derived."""

import base64
import hmac
import json
import secrets
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.textfiles import read_text, write_file

_FORMAT = "bronpoort-secret-key"
_VERSION = 1
_SIZE = 48


class SecretKey:
    """Only `derive` touches the secret, and it is one HMAC, which an HSM can do as well."""

    def __init__(self, secret: bytes) -> None:
        self._secret = secret

    @classmethod
    def generate(cls) -> "SecretKey":
        return cls(secrets.token_bytes(_SIZE))

    @classmethod
    def load(cls, path: Path) -> "SecretKey":
        try:
            stored = json.loads(read_text(path))
            kind, version = stored["format"], stored["version"]
            if kind == _FORMAT and version != _VERSION:
                raise InputError(f"a newer Bronpoort wrote this key (format {version}); upgrade", path=path)
            secret = base64.b64decode(stored["secret"], validate=True)
        except (ValueError, KeyError, TypeError):
            kind, secret = None, b""
        if kind != _FORMAT or len(secret) != _SIZE:
            raise InputError("this is not a Bronpoort secret key file", path=path)
        return cls(secret)

    def save(self, path: Path) -> None:
        stored = {"format": _FORMAT, "version": _VERSION, "secret": base64.b64encode(self._secret).decode()}
        write_file(path, json.dumps(stored) + "\n", secret=True)

    def derive(self, purpose: str) -> bytes:
        """32 bytes that serve this purpose alone."""
        return hmac.digest(self._secret, purpose.encode(), "sha384")[:32]
