"""A private key together with the certificate that vouches for it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    PublicFormat,
    load_der_private_key,
    load_pem_private_key,
)

from bronpoort.errors import InputError
from bronpoort.keys.certificates import PEM_START, load_certificates, read_pem_or_der
from bronpoort.keys.channel import off_loop
from bronpoort.keys.token import PublicKey, TokenKey
from bronpoort.keys.uri import TLS_NEEDS_A_FILE, Location, TokenUri

PrivateKey = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey
Result = TypeVar("Result")

MIN_RSA_BITS = 2048
CURVE_ALGORITHMS = {"secp256r1": "ES256", "secp384r1": "ES384", "secp521r1": "ES512"}

_KINDS = f"the key must be RSA of at least {MIN_RSA_BITS} bits, or EC on P-256, P-384 or P-521"


@dataclass(frozen=True, slots=True)
class SigningKey:
    """The key's own certificate comes first in `certificates`; the rest is its chain.

    With a key in a token, `sign` and `unwrap` block: on an event loop, call them through `use`.
    """

    held: PrivateKey | TokenKey = field(repr=False)
    certificates: list[x509.Certificate]
    earlier: Sequence[list[x509.Certificate]] = ()
    """The chains of the keys that this one has replaced."""

    @classmethod
    def load(cls, place: Location, certificate_path: Path, earlier: Sequence[Path] = ()) -> "SigningKey":
        key = open_key(place)
        certificates = load_certificates(certificate_path)
        own = [certificate for certificate in certificates if _certifies(certificate, key.public_key())]
        if not own:
            raise _fault(f"this key does not belong to the certificate {certificate_path}", place)
        chain = [own[0], *(certificate for certificate in certificates if certificate not in own)]
        return cls(key, chain, [_earlier_chain(path) for path in earlier])

    @property
    def in_token(self) -> bool:
        return isinstance(self.held, TokenKey)

    @property
    def private_key(self) -> PrivateKey:
        """For what only a key from a file can do."""
        if isinstance(self.held, TokenKey):
            raise InputError(f"{self.held.uri}: this key must be a file. {TLS_NEEDS_A_FILE}")
        return self.held

    @property
    def public_key(self) -> PublicKey:
        return self.held.public_key()

    @property
    def algorithm(self) -> str:
        """The JOSE name of the one algorithm that this key signs with."""
        return algorithm_of(self.public_key)

    async def use(self, work: Callable[..., Result], *values: Any) -> Result:
        """Runs work that needs this key: at once for a file, and beside the event loop for a token."""
        return await off_loop(work, *values) if self.in_token else work(*values)

    def require_present(self) -> None:
        if isinstance(self.held, TokenKey):
            self.held.require_present()

    def sign(self, message: bytes, digest: hashes.HashAlgorithm, *, pss: bool = False) -> bytes:
        """ECDSA gives r and s side by side, as JOSE and XML have them. RSA is PKCS#1 v1.5, or else PSS.

        PSS has MGF1 with the same hash, and a salt of the hash's length.
        """
        key = self.held
        if isinstance(key, rsa.RSAPrivateKey):
            how = padding.PSS(padding.MGF1(digest), digest.digest_size) if pss else padding.PKCS1v15()
            return key.sign(message, how, digest)
        public = key.public_key() if isinstance(key, TokenKey) else key
        if isinstance(public, rsa.RSAPublicKey):
            assert isinstance(key, TokenKey)
            return key.sign_rsa(message, digest.name, pss=pss)
        if pss:
            raise InputError("RSA-PSS needs an RSA key, and this is an EC key")
        if isinstance(key, TokenKey):
            hashing = hashes.Hash(digest)
            hashing.update(message)
            numbers = key.sign_digest(hashing.finalize())
        else:
            numbers = utils.decode_dss_signature(key.sign(message, ec.ECDSA(digest)))
        return b"".join(number.to_bytes((public.key_size + 7) // 8) for number in numbers)

    def unwrap(
        self, wrapped: bytes, digest: hashes.HashAlgorithm, mask: hashes.HashAlgorithm | None = None
    ) -> bytes:
        """RSA-OAEP, with MGF1 by the same hash unless `mask` says otherwise. Any bad input gets one error."""
        key, mask, content = self.held, mask or digest, None
        if not isinstance(public := self.public_key, rsa.RSAPublicKey):
            raise InputError("RSA-OAEP needs an RSA key, and this is an EC key")
        if len(wrapped) == (public.key_size + 7) // 8:
            if isinstance(key, TokenKey):
                content = key.unwrap(wrapped, digest.name, mask.name)
            elif isinstance(key, rsa.RSAPrivateKey):
                with suppress(ValueError):
                    content = key.decrypt(wrapped, padding.OAEP(padding.MGF1(mask), digest, None))
        if content is None:
            raise NotForThisKey("this was altered, or is encrypted to another key")
        return content

    def exchange(self, other: ec.EllipticCurvePublicKey) -> bytes:
        """ECDH with a key on this key's own curve."""
        if isinstance(self.held, TokenKey):
            return self.held.exchange(other.public_bytes(Encoding.X962, PublicFormat.UncompressedPoint))
        if not isinstance(self.held, ec.EllipticCurvePrivateKey):
            raise InputError("ECDH needs an EC key, and this is an RSA key")
        return self.held.exchange(ec.ECDH(), other)


class NotForThisKey(InputError):
    pass


def algorithm_of(key: object) -> str:
    if isinstance(key, rsa.RSAPublicKey) and key.key_size >= MIN_RSA_BITS:
        return "RS256"
    if isinstance(key, ec.EllipticCurvePublicKey) and key.curve.name in CURVE_ALGORITHMS:
        return CURVE_ALGORITHMS[key.curve.name]
    raise InputError(_KINDS)


def open_key(place: Location) -> PrivateKey | TokenKey:
    if not isinstance(place, TokenUri):
        return load_private_key(place)
    key = TokenKey(place)
    public = key.public_key()
    try:
        algorithm_of(public)
    except InputError:
        raise _fault(_KINDS, place) from None
    return key


def _earlier_chain(path: Path) -> list[x509.Certificate]:
    chain = load_certificates(path)
    try:
        algorithm_of(chain[0].public_key())
        is_authority = any(
            isinstance(one.value, x509.BasicConstraints) and one.value.ca for one in chain[0].extensions
        )
    except (InputError, ValueError, UnsupportedAlgorithm):
        raise InputError(_KINDS, path=path) from None
    if is_authority and len(chain) > 1:
        raise InputError("put the key's own certificate first, before its authorities", path=path)
    return chain


def _fault(problem: str, place: Location) -> InputError:
    return InputError(problem, path=place) if isinstance(place, Path) else InputError(f"{place}: {problem}")


def _certifies(certificate: x509.Certificate, key: PublicKey) -> bool:
    try:
        return certificate.public_key() == key
    except (ValueError, UnsupportedAlgorithm):
        return False


def load_private_key(path: Path) -> PrivateKey:
    content = read_pem_or_der(path)
    load = load_pem_private_key if PEM_START in content else load_der_private_key
    try:
        key = load(content, password=None)
    except TypeError:
        problem = "this key has a passphrase; save a copy without one, readable by its owner alone"
        raise InputError(problem, path=path) from None
    except UnsupportedAlgorithm:
        key = None
    except ValueError:
        raise InputError(_why_no_key(content), path=path) from None
    if isinstance(key, rsa.RSAPrivateKey) and key.key_size >= MIN_RSA_BITS:
        return key
    if isinstance(key, ec.EllipticCurvePrivateKey) and key.curve.name in CURVE_ALGORITHMS:
        return key
    raise InputError(_KINDS, path=path)


def _why_no_key(content: bytes) -> str:
    if b"PRIVATE KEY-----" in content:
        return "the private key in this file is damaged, cut short, or not PKCS#8, PKCS#1 or SEC 1"
    if b"CERTIFICATE-----" in content:
        return "this is a certificate, where a private key is expected"
    return "this is not a private key in PEM or DER form; convert a .p12 or .pfx file to PEM first"
