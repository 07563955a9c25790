"""The keys of one key set at work, in memory or on a token."""

from collections.abc import Callable
from functools import partial

from cryptography.hazmat.primitives.asymmetric import ec

from bronpoort.errors import InputError
from bronpoort.keys.token import TokenKey, generate_ec, generate_secret
from bronpoort.keys.uri import TokenUri
from bronpoort.pseudonyms import derivation, signatures
from bronpoort.pseudonyms.audit import AuditElements
from bronpoort.pseudonyms.curve import CURVE, ORDER, SIZE, Point
from bronpoort.pseudonyms.derivation import MasterKey, StoredMasterKey
from bronpoort.pseudonyms.masterfile import LASTING, KeySet, key_names
from bronpoort.pseudonyms.structures import Signature


def new_key_set(version: int, origin: int | None, token: TokenUri | None) -> KeySet:
    """On a token the labels are like `scheme-1-AA`, with the URI's `object` in place of `scheme`."""
    if token is None:
        return KeySet.generate(version, origin)
    uris = {
        name: token.named(f"{token.object or 'scheme'}-{version}-{name}")
        for name in key_names(rotated=origin is not None)
    }
    for name, uri in uris.items():
        if name == "u":
            generate_ec(uri, CURVE)
        else:
            generate_secret(uri)
    return KeySet(version, {name: str(uri) for name, uri in uris.items()}, origin)


def token_of(key_set: KeySet) -> TokenUri | None:
    """What `new_key_set` was given."""
    key = key_set.keys["AA"]
    if isinstance(key, bytes):
        return None
    uri = TokenUri.parse(key)
    return uri.named((uri.object or "").removesuffix(f"-{key_set.version}-AA"))


class MasterKeys:
    """A key set with the lasting keys of its origin. Only `names` can be reached through it."""

    def __init__(self, key_set: KeySet, origin: KeySet, names: frozenset[str]) -> None:
        self.version, self.origin = key_set.version, origin.version
        keys = {name: key for name, key in origin.keys.items() if name in LASTING} | dict(key_set.keys)
        self._keys = {
            name: key if isinstance(key, bytes) else TokenKey(TokenUri.parse(key))
            for name, key in keys.items()
            if name in names
        }

    def master(self, name: str) -> MasterKey:
        key = self._keys[name]
        return StoredMasterKey(key) if isinstance(key, bytes) else key

    def rotation_factor(self, name: str) -> int:
        """This set's y or z, divided by that of its origin."""
        return 1 if self.version == self.origin else derivation.rotation_factor(self.master("RK"), name)

    def private_number(self, name: str) -> int:
        """y or z."""
        key = self._keys[name]
        number = int.from_bytes(key) if isinstance(key, bytes) else derivation.token_number(key, name)
        return number * self.rotation_factor(name) % ORDER

    def signer(self) -> Callable[[bytes], Signature]:
        key = self._keys["u"]
        if isinstance(key, bytes):
            return partial(signatures.sign_ecdsa, ec.derive_private_key(int.from_bytes(key), CURVE))
        return lambda message: Signature(*key.sign_digest(signatures.digest(message).to_bytes(SIZE)))

    def verification_key(self) -> Point:
        key = self._keys["u"]
        if isinstance(key, bytes):
            return Point.of(ec.derive_private_key(int.from_bytes(key), CURVE).public_key())
        public = key.public_key()
        if not isinstance(public, ec.EllipticCurvePublicKey) or public.curve.name != CURVE.name:
            raise InputError(f"{key.uri}: the scheme's signing key is an EC key on {CURVE.name}")
        return Point.of(public)

    def audit(self, name: str) -> AuditElements:
        key = self._keys[name]
        return AuditElements(key if isinstance(key, bytes) else derivation.secret_bytes(key, name))
