"""What BSNk's structures hold, and which combinations exist. `wire` reads and writes them."""

from dataclasses import dataclass
from enum import Enum

from bronpoort.errors import InputError
from bronpoort.pseudonyms import der
from bronpoort.pseudonyms.curve import Point

SCHEME_VERSION = 1
FROM_BSN = "B"
FROM_EIDAS = "E"
MAX_DIVERSIFIER_LENGTH = 1024

Diversifier = tuple[tuple[str, str], ...]
ExtraElements = tuple[tuple[str, str | int | bytes], ...]


def bsnk_oid(suffix: str) -> bytes:
    return der.oid(f"2.16.528.1.1003.10.1.{suffix}")


def diversifier_text(diversifier: Diversifier) -> str:
    return ",".join(f"{key}={value}" for key, value in diversifier)


def parse_diversifier(text: str) -> Diversifier:
    """From `Key=Value,Key=Value`, in any order, to the sorted pairs. Empty text is no diversifier."""
    if len(text) > MAX_DIVERSIFIER_LENGTH:
        raise InputError(f"a diversifier is at most {MAX_DIVERSIFIER_LENGTH} characters long")
    if not (text.isascii() and text.isprintable()):
        raise InputError("a diversifier holds only printable ASCII")
    pairs: dict[str, str] = {}
    for pair in text.split(",") if text.strip() else ():
        key, _, value = (part.strip() for part in pair.partition("="))
        if not key or not value or "=" in value:
            raise InputError("a diversifier is written as Key=Value, with commas between the pairs")
        if key in pairs:
            raise InputError("a key occurs more than once in the diversifier")
        pairs[key] = value
    return tuple(sorted(pairs.items()))


class Kind(Enum):
    PI = "a polymorphic identity", "1.1"
    PP = "a polymorphic pseudonym", "1.2"
    PIP = "a polymorphic identity and pseudonym", "1.5"
    EI = "an encrypted identity", "2.1"
    EP = "an encrypted pseudonym", "2.2"
    DEI = "a direct encrypted identity", "2.9.2"
    DEP = "a direct encrypted pseudonym", "2.5"

    def __init__(self, description: str, suffix: str) -> None:
        self.description, self.suffix, self.oid = description, suffix, bsnk_oid(suffix)

    @property
    def is_pseudonym(self) -> bool:
        return self in (Kind.PP, Kind.EP, Kind.DEP)

    @property
    def has_type(self) -> bool:
        return self.is_pseudonym or self is Kind.PIP

    @property
    def is_polymorphic(self) -> bool:
        return self in (Kind.PI, Kind.PP, Kind.PIP)


class Algorithm(Enum):
    ECDSA = der.oid("1.2.840.10045.4.3.3")
    SCHNORR = der.oid("0.4.0.127.0.7.1.1.4.3.3")
    SDSA = der.oid("0.4.0.127.0.7.1.1.4.4.3")


class Form(Enum):
    """A signed envelope. Its identifier is not signed, so it must fix everything else about the layout."""

    PI = "1.3", Kind.PI, Algorithm.ECDSA
    PP = "1.4", Kind.PP, Algorithm.ECDSA
    PIP = "1.6", Kind.PIP, Algorithm.ECDSA
    PI_V2 = "1.3.2", Kind.PI, Algorithm.ECDSA
    PP_V2 = "1.4.2", Kind.PP, Algorithm.ECDSA
    PIP_V2 = "1.6.2", Kind.PIP, Algorithm.ECDSA
    EI_DEPRECATED = "2.3", Kind.EI, Algorithm.SCHNORR
    EP_DEPRECATED = "2.4", Kind.EP, Algorithm.SCHNORR
    EI = "2.7", Kind.EI, Algorithm.SDSA
    EP = "2.8", Kind.EP, Algorithm.SDSA
    EI_V2 = "2.7.2", Kind.EI, Algorithm.SDSA
    EP_V2 = "2.8.2", Kind.EP, Algorithm.SDSA
    DEP = "2.6", Kind.DEP, Algorithm.ECDSA
    DEP_V2 = "2.6.2", Kind.DEP, Algorithm.ECDSA
    DEI_V2 = "2.10.2", Kind.DEI, Algorithm.ECDSA

    def __init__(self, suffix: str, kind: Kind, algorithm: Algorithm) -> None:
        self.oid, self.kind, self.algorithm = bsnk_oid(suffix), kind, algorithm
        self.suffix = suffix
        self.has_signing_key_version = algorithm is Algorithm.ECDSA
        self.has_issuance_date = suffix.count(".") == 2
        self.allows_extra_elements = self.has_issuance_date and not kind.is_polymorphic


@dataclass(frozen=True, slots=True)
class Ciphertext:
    """ElGamal: for a message M and a random t, `ephemeral` is t*G and `masked` is M + t*`public_key`."""

    ephemeral: Point
    masked: Point
    public_key: Point


@dataclass(frozen=True, slots=True)
class Body:
    """A PIP has its PI as `ciphertext` and its PP as `pseudonym_ciphertext`, with one `ephemeral`."""

    scheme_key_set_version: int
    creator: str
    recipient: str
    recipient_key_set_version: int
    ciphertext: Ciphertext
    identifier_type: str | None = None
    diversifier: Diversifier = ()
    authorized_party: str | None = None
    pseudonym_ciphertext: Ciphertext | None = None


@dataclass(frozen=True, slots=True)
class Content:
    """What a signature covers, and the form that lays it out."""

    form: Form
    body: Body
    audit_element: bytes
    signing_key_version: int | None = None
    issuance_date: str | None = None
    extra_elements: ExtraElements = ()


@dataclass(frozen=True, slots=True)
class Signature:
    r: int
    s: int


@dataclass(frozen=True, slots=True)
class Envelope:
    """A value as it was read. Its signature has not been verified yet."""

    content: Content
    signed_bytes: bytes
    signature: Signature
