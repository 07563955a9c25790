"""A key that joserfc can decrypt with. Of a key in a token, only the one private step goes there."""

from typing import Any

from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from joserfc.jwk import ECKey, RSAKey

from bronpoort.keys.jose import Jwk, private_jwk
from bronpoort.keys.signing import SigningKey
from bronpoort.keys.token import TokenKey


class _HeldEC(ECKey):
    held: TokenKey

    def exchange_derive_key(self, key: ECKey) -> bytes:
        return self.held.exchange(key.public_key.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint))


class _HeldRSA(RSAKey):
    held: SigningKey

    def get_op_key(self, operation: Any) -> Any:
        return self

    @property
    def key_size(self) -> int:
        return self.held.public_key.key_size

    def decrypt(self, wrapped: bytes, how: padding.OAEP) -> bytes:
        return self.held.unwrap(wrapped, how.algorithm)


def decryption_jwk(key: SigningKey) -> Jwk:
    if not isinstance(key.held, TokenKey):
        return private_jwk(key)
    public = key.public_key
    if isinstance(public, rsa.RSAPublicKey):
        unwrapping = _HeldRSA(public, public)
        unwrapping.held = key
        return unwrapping
    agreeing = _HeldEC(public, public)
    agreeing.held = key.held
    return agreeing


def require_decryption(key: SigningKey) -> None:
    """Finds out now, and not at the first answer, whether a token can do RSA-OAEP-256."""
    if key.in_token and isinstance(public := key.public_key, rsa.RSAPublicKey):
        key.unwrap(public.encrypt(bytes(32), padding.OAEP(padding.MGF1(SHA256()), SHA256(), None)), SHA256())
