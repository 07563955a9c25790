"""The scheme's public keys, and the base64 in which keys and values travel."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric import ec

from bronpoort.errors import InputError
from bronpoort.pseudonyms import der, headers
from bronpoort.pseudonyms.curve import Point
from bronpoort.pseudonyms.structures import SCHEME_VERSION
from bronpoort.textfiles import read_text

CURVE_OID = der.oid("1.3.36.3.3.2.8.1.1.9")

_LABEL = "EC PUBLIC KEY"
_ALGORITHM = der.sequence(der.oid("1.2.840.10045.2.1"), CURVE_OID)


class SchemeKeyKind(StrEnum):
    """The values are those of a key file's `Type` header: Y, Z and U."""

    IDENTITY = "IPp"
    PSEUDONYM = "PPp"
    SIGNING = "U"


@dataclass(frozen=True, slots=True)
class SchemeKey:
    """One public key of the scheme. A bare point has no kind or versions, and is tried for any value."""

    point: Point
    kind: SchemeKeyKind | None = None
    scheme_key_set_version: int | None = None
    key_version: int | None = None

    def fits(self, kind: SchemeKeyKind, scheme_key_set_version: int, key_version: int | None = None) -> bool:
        return (
            self.kind in (None, kind)
            and self.scheme_key_set_version in (None, scheme_key_set_version)
            and (key_version is None or self.key_version in (None, key_version))
        )

    def pem(self) -> str:
        if None in (self.kind, self.scheme_key_set_version, self.key_version):
            raise InputError("a scheme key in PEM needs its type and versions")
        names = {
            "SchemeVersion": SCHEME_VERSION,
            "SchemeKeySetVersion": self.scheme_key_set_version,
            "KeyVersion": self.key_version,
            "Type": self.kind,
        }
        content = der.sequence(_ALGORITHM, der.element(der.BIT_STRING, b"\0", self.point.encode()))
        return headers.join(_LABEL, names, content)


GivenKeys = str | SchemeKey | Sequence[str | SchemeKey]


@dataclass(frozen=True, slots=True)
class SchemeKeys:
    """The public half of one scheme key set: Y, Z and U in BSNk's notation."""

    version: int
    identity: Point
    pseudonym: Point
    verification: ec.EllipticCurvePublicKey
    signing_key_version: int


def decode_base64(text: str, what: str) -> bytes:
    """Line breaks, spaces and lost padding do no harm."""
    compact = "".join(text.split()).rstrip("=")
    if not compact:
        raise InputError(f"{what} is empty")
    try:
        return base64.b64decode(compact + "=" * (-len(compact) % 4), validate=True)
    except ValueError:
        raise InputError(f"{what} is not base64, or a part of it is missing") from None


def parse_scheme_key(text: str, what: str = "the scheme key") -> SchemeKey:
    """From PEM, or from the base64 of a point, which may be compressed."""
    if "-----BEGIN" not in text:
        return SchemeKey(_point(decode_base64(text, what), what))
    names, content = headers.split(text, "PUBLIC KEY" if "BEGIN PUBLIC KEY" in text else _LABEL)
    outer = der.Reader(decode_base64(content, what))
    fields = outer.inside(what)
    outer.end(what)
    if fields.whole(der.SEQUENCE, f"the algorithm of {what}") != _ALGORITHM:
        raise InputError(f"{what} is not on the curve brainpoolP320r1")
    point = _point(fields.contents(der.BIT_STRING, what).removeprefix(b"\0"), what)
    fields.end(what)
    if not names:
        return SchemeKey(point)
    return SchemeKey(
        point, names.kind(SchemeKeyKind), names.scheme_key_set_version(), names.number("KeyVersion")
    )


def load_scheme_key(path: Path | str) -> SchemeKey:
    text = read_text(Path(path))
    try:
        return parse_scheme_key(text)
    except InputError as error:
        raise InputError(error.problem, path=Path(path)) from None


def scheme_keys(given: GivenKeys) -> tuple[SchemeKey, ...]:
    each = [given] if isinstance(given, str | SchemeKey) else given
    return tuple(parse_scheme_key(key) if isinstance(key, str) else key for key in each)


def read_scheme_key(text: str, what: str = "the scheme key") -> Point:
    return parse_scheme_key(text, what).point


def _point(encoded: bytes, what: str) -> Point:
    try:
        return Point.decode_either(encoded)
    except InputError:
        raise InputError(f"{what} is not a point on brainpoolP320r1 of 41 or 81 bytes") from None


def write_scheme_key(key: Point) -> str:
    return base64.b64encode(key.encode()).decode()
