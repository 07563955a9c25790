"""A secret from which a key for each purpose is derived."""

import base64
import hmac
import json
import secrets

from bronpoort.errors import InputError
from bronpoort.keys.token import TokenKey, import_secret
from bronpoort.keys.uri import Location, TokenUri
from bronpoort.textfiles import read_text, write_file

_FORMAT = "bronpoort-secret-key"
_VERSION = 1
_SIZE = 48


class SecretKey:
    """Only `derive` touches the secret, and it is one HMAC. With a token, that call blocks."""

    def __init__(self, secret: bytes | TokenKey) -> None:
        self._secret = secret

    @classmethod
    def generate(cls) -> "SecretKey":
        return cls(secrets.token_bytes(_SIZE))

    @classmethod
    def load(cls, path: Location) -> "SecretKey":
        if isinstance(path, TokenUri):
            held = TokenKey(path)
            held.mac(b"check")
            return cls(held)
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

    def save(self, path: Location) -> None:
        if isinstance(self._secret, TokenKey):
            raise InputError(f"{self._secret.uri}: a key in a token cannot be copied")
        if isinstance(path, TokenUri):
            import_secret(path, self._secret)
            return
        stored = {"format": _FORMAT, "version": _VERSION, "secret": base64.b64encode(self._secret).decode()}
        write_file(path, json.dumps(stored) + "\n", secret=True)

    def derive(self, purpose: str) -> bytes:
        """32 bytes that serve this purpose alone."""
        if isinstance(self._secret, TokenKey):
            return self._secret.mac(purpose.encode())[:32]
        return hmac.digest(self._secret, purpose.encode(), "sha384")[:32]
