"""Keys that stay inside a PKCS#11 token. Every call here blocks, and any thread may make it."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from asn1crypto import core
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from cryptography.x509 import ObjectIdentifier

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys import operations
from bronpoort.keys.channel import call
from bronpoort.keys.uri import TokenUri

PublicKey = rsa.RSAPublicKey | ec.EllipticCurvePublicKey
Result = TypeVar("Result")

SECRET_BYTES = 48

_EC = {"CLASS": "CKO_PRIVATE_KEY", "KEY_TYPE": "CKK_EC", "SIGN": True, "DERIVE": True}
_RSA = {"CLASS": "CKO_PRIVATE_KEY", "KEY_TYPE": "CKK_RSA", "SIGN": True, "DECRYPT": True}
_SECRET = {"CLASS": "CKO_SECRET_KEY", "KEY_TYPE": "CKK_GENERIC_SECRET", "SIGN": True}


class TokenKey:
    def __init__(self, uri: TokenUri) -> None:
        if not (uri.object or uri.id):
            raise InputError(f"{uri}: name the key too, with ;object=LABEL")
        self.uri = uri
        self._seen = False
        self._public_key: PublicKey | None = None

    def _call(self, operation: Callable[..., Result], *values: Any) -> Result:
        """Until it has worked once, a key that is not there is a mistake in the URI."""
        try:
            result = call(self.uri, operation, *values)
        except Unavailable as error:
            if not self._seen and error.detail.endswith(operations.NO_KEY):
                raise InputError(error.detail) from None
            raise
        self._seen = True
        return result

    def public_key(self) -> PublicKey:
        """Only the first call goes to the token."""
        if self._public_key is None:
            try:
                self._public_key = _public_key(*self._call(operations.public_parts))
            except (ValueError, TypeError, LookupError, UnsupportedAlgorithm):
                raise InputError(f"{self.uri}: this key's public half is of no known form") from None
        return self._public_key

    def sign_digest(self, digest: bytes) -> tuple[int, int]:
        """ECDSA's r and s."""
        self._curve()
        signature = self._call(operations.sign, "ECDSA", digest)
        half = len(signature) // 2
        return int.from_bytes(signature[:half]), int.from_bytes(signature[half:])

    def sign_rsa(self, message: bytes, hash_name: str, *, pss: bool = False) -> bytes:
        """PKCS#1 v1.5, or PSS with MGF1 of the same hash and a salt of the hash's length."""
        return self._call(operations.sign, f"{hash_name.upper()}_RSA_PKCS{'_PSS' * pss}", message)

    def unwrap(self, wrapped: bytes, hash_name: str, mask_hash_name: str) -> bytes | None:
        """RSA-OAEP. None if it was not made for this key."""
        return self._call(operations.unwrap, wrapped, hash_name.upper(), mask_hash_name.upper())

    def exchange(self, point: bytes) -> bytes:
        """The x of this key times a point in SEC 1 form, which is first checked to be on the curve."""
        curve = self._curve()
        try:
            other = ec.EllipticCurvePublicKey.from_encoded_point(curve, point)
        except ValueError:
            raise InputError(f"the point is not on {curve.name}") from None
        return self._call(operations.exchange, _point(other))

    def mac(self, message: bytes) -> bytes:
        """HMAC-SHA384."""
        return self._call(operations.sign, "SHA384_HMAC", message)

    def note(self) -> str:
        """The public text that was stored with the key."""
        return self._call(operations.note)

    def require_present(self) -> None:
        self._call(operations.presence)

    def _curve(self) -> ec.EllipticCurve:
        if not isinstance(public := self.public_key(), ec.EllipticCurvePublicKey):
            raise InputError(f"{self.uri}: this is an RSA key, where an EC key is needed")
        return public.curve


class StoredKey(NamedTuple):
    uri: TokenUri
    secret: bool
    extractable: bool
    generated_inside: bool


def stored_keys(uri: TokenUri) -> list[StoredKey]:
    """The private and secret keys that fit the URI."""
    return [
        StoredKey(uri.named(label) if label else replace(uri, id=identifier), secret, extractable, inside)
        for label, identifier, secret, extractable, inside in call(uri, operations.listing)
    ]


def generate_ec(uri: TokenUri, curve: ec.EllipticCurve, note: str = "") -> TokenKey:
    public = {"KEY_TYPE": "CKK_EC", "VERIFY": True, "EC_PARAMS": _parameters(curve)}
    return _create(uri, note, _EC, public, "EC_KEY_PAIR_GEN")


def generate_rsa(uri: TokenUri, bits: int, note: str = "") -> TokenKey:
    public = {"KEY_TYPE": "CKK_RSA", "VERIFY": True, "MODULUS_BITS": bits, "PUBLIC_EXPONENT": _bytes(65537)}
    return _create(uri, note, _RSA, public, "RSA_PKCS_KEY_PAIR_GEN")


def generate_secret(uri: TokenUri, note: str = "") -> TokenKey:
    return _create(uri, note, _SECRET | {"VALUE_LEN": SECRET_BYTES}, None, "GENERIC_SECRET_KEY_GEN")


def import_ec(uri: TokenUri, private_key: ec.EllipticCurvePrivateKey, note: str = "") -> TokenKey:
    curve = {"KEY_TYPE": "CKK_EC", "EC_PARAMS": _parameters(private_key.curve)}
    value = private_key.private_numbers().private_value.to_bytes((private_key.key_size + 7) // 8)
    point = core.OctetString(_point(private_key.public_key())).dump()
    return _create(uri, note, _EC | curve | {"VALUE": value}, curve | {"VERIFY": True, "EC_POINT": point})


def import_rsa(uri: TokenUri, private_key: rsa.RSAPrivateKey, note: str = "") -> TokenKey:
    own = private_key.private_numbers()
    public = {"MODULUS": _bytes(own.public_numbers.n), "PUBLIC_EXPONENT": _bytes(own.public_numbers.e)}
    names = ("PRIVATE_EXPONENT", "PRIME_1", "PRIME_2", "EXPONENT_1", "EXPONENT_2", "COEFFICIENT")
    parts = dict(zip(names, map(_bytes, (own.d, own.p, own.q, own.dmp1, own.dmq1, own.iqmp)), strict=True))
    return _create(uri, note, _RSA | public | parts, public | {"KEY_TYPE": "CKK_RSA", "VERIFY": True})


def import_secret(uri: TokenUri, secret: bytes, note: str = "") -> TokenKey:
    if len(secret) < SECRET_BYTES:
        raise InputError(f"{uri}: a secret for HMAC-SHA384 in a token has at least {SECRET_BYTES} bytes")
    return _create(uri, note, _SECRET | {"VALUE": secret}, None)


def _create(
    uri: TokenUri, note: str, secret: dict[str, Any], public: dict[str, Any] | None, how: str | None = None
) -> TokenKey:
    if not uri.object:
        raise InputError(f"{uri}: give the new key a name, with ;object=LABEL")
    call(uri, operations.create, note, secret, public, how, repeatable=False)
    return TokenKey(uri)


def _bytes(number: int) -> bytes:
    return number.to_bytes((number.bit_length() + 7) // 8)


def _point(key: ec.EllipticCurvePublicKey) -> bytes:
    return key.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)


def _parameters(curve: ec.EllipticCurve) -> bytes:
    oid = getattr(ec.EllipticCurveOID, curve.name.upper(), None)
    if oid is None:
        raise InputError(f"the curve {curve.name} has no name that a token would know")
    return bytes(core.ObjectIdentifier(oid.dotted_string).dump())


def _public_key(kind: str, first: bytes, second: bytes) -> PublicKey:
    if kind == "RSA":
        return rsa.RSAPublicNumbers(int.from_bytes(second), int.from_bytes(first)).public_key()
    curve = ec.get_curve_for_oid(ObjectIdentifier(core.ObjectIdentifier.load(first).dotted))()
    bare = len(second) == 1 + 2 * ((curve.key_size + 7) // 8)
    point = second if bare else core.OctetString.load(second).native
    return ec.EllipticCurvePublicKey.from_encoded_point(curve, point)
