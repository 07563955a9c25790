"""The one-time code that a giver hands over: 80 random bits that can be read out and typed."""

import secrets
import unicodedata

_ALPHABET = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # Crockford's base 32
_LOOK_ALIKES = str.maketrans("OIL", "011")


def new_code() -> str:
    return "-".join("".join(secrets.choice(_ALPHABET) for _ in range(4)) for _ in range(4))


def plain(typed: str) -> str:
    """The same for any case, spacing and kind of dash."""
    letters = unicodedata.normalize("NFKC", typed[:200]).upper().translate(_LOOK_ALIKES)
    return "".join(filter(str.isalnum, letters))
