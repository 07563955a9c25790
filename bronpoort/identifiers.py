"""BSN and OIN: checking them, and keeping a BSN out of text."""

import re

from stdnum.nl import bsn as _bsn

MASK = "*********"

_OIN = re.compile(r"[0-9]{20}")
_NINE_DIGITS = re.compile(r"[0-9]{9}")
_UUID = r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"
# UUIDs, OINs and ISO dates are matched first so that their digits are left alone.
_BSN_LIKE = re.compile(
    rf"(?P<harmless>{_UUID}|(?<![0-9])(?:[0-9]{{20}}|[0-9]{{4}}-[0-9]{{2}}-[0-9]{{2}})(?![0-9]))"
    r"|[0-9](?:[ .\-]?[0-9]){7,}"
)


def is_bsn(text: str) -> bool:
    """Whether this is nine digits that pass the 11-test."""
    return _NINE_DIGITS.fullmatch(text) is not None and _bsn.checksum(text) == 0 and text != "0" * 9


def is_oin(text: str) -> bool:
    return _OIN.fullmatch(text) is not None


def without_bsns(text: str) -> str:
    """For a reference that must stay readable: masks only nine digits that pass the 11-test."""
    return re.sub(r"(?<![0-9])[0-9]{9}(?![0-9])", lambda found: MASK if is_bsn(found[0]) else found[0], text)


def redact(text: str) -> str:
    """Mask whatever could be a BSN, mistyped ones and ones without their leading zero included."""
    return _BSN_LIKE.sub(lambda found: found["harmless"] or MASK, text)
