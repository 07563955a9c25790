"""A BSN as a point: x is its OAEP encoding, with SHA-384 cut to ten bytes as the hash."""

import hashlib
import hmac
import secrets

from bronpoort.errors import InputError
from bronpoort.identifiers import is_bsn
from bronpoort.pseudonyms.curve import SIZE, Point
from bronpoort.pseudonyms.structures import FROM_BSN

_SEED_SIZE = 10
_IDENTIFIER_SIZE = 15
_PREFIX = hashlib.sha384(b"").digest()[:_SEED_SIZE] + b"\x01\x01" + FROM_BSN.encode()


class NoIdentity(InputError):
    """One error for every failure, since telling them apart would reveal parts of the plaintext."""

    def __init__(self) -> None:
        super().__init__("the value does not decrypt to a BSN")


def identifier_of(bsn: str) -> str:
    """The scheme spells a BSN without its leading zeros."""
    return bsn.lstrip("0")


def embed(bsn: str) -> Point:
    block = _block(identifier_of(bsn).encode())
    while True:
        seed = secrets.token_bytes(_SEED_SIZE)
        masked_block = _mask(block, seed)
        masked_seed = _mask(seed, masked_block)
        # Logius's 2018 reader fails on a second leading zero byte.
        if masked_seed[0] and (point := Point.with_even_y(int.from_bytes(masked_seed + masked_block))):
            return point


def extract(point: Point) -> str:
    """The BSN, in nine digits."""
    encoded = point.x.to_bytes(SIZE)
    masked_seed, masked_block = encoded[1 : 1 + _SEED_SIZE], encoded[1 + _SEED_SIZE :]
    block = _mask(masked_block, _mask(masked_seed, masked_block))
    identifier = block[-_IDENTIFIER_SIZE:].rstrip(b"\0")
    well_formed = hmac.compare_digest(encoded[:1] + block, b"\0" + _block(identifier))
    bsn = identifier.decode("latin-1").rjust(9, "0")
    if not (well_formed and is_bsn(bsn)):
        raise NoIdentity
    return bsn


def _block(identifier: bytes) -> bytes:
    return _PREFIX + bytes([len(identifier)]) + identifier.ljust(_IDENTIFIER_SIZE, b"\0")


def _mask(data: bytes, source: bytes) -> bytes:
    return bytes(a ^ b for a, b in zip(data, hashlib.sha384(source + bytes(4)).digest(), strict=False))
