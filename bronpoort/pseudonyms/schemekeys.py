"""The scheme's public keys, and the base64 in which keys and values travel."""

import base64
from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric import ec

from bronpoort.errors import InputError
from bronpoort.pseudonyms.curve import CURVE, Point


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


def read_scheme_key(text: str) -> Point:
    """The point may be compressed."""
    encoded = decode_base64(text, "the scheme key")
    try:
        return Point.of(ec.EllipticCurvePublicKey.from_encoded_point(CURVE, encoded))
    except ValueError:
        raise InputError("the scheme key is not a point on brainpoolP320r1 of 41 or 81 bytes") from None


def write_scheme_key(key: Point) -> str:
    return base64.b64encode(key.encode()).decode()
