"""From the names that people give columns to names that SQL and GraphQL accept."""

import re
import unicodedata
from collections.abc import Collection

_WORD = re.compile(r"[A-Z]+[0-9]*(?![a-z])|[A-Z]?[a-z]+[0-9]*|[0-9]+")
_BSN = re.compile(r"bsn|burgerservicen(?:umme)?r|sofin(?:umme)?r|^010120$")
# PostgreSQL cuts a name at 63 bytes; the rest is room for a suffix.
_MAX_CHARACTERS = 56


def words(name: str) -> list[str]:
    plain = "".join(each for each in unicodedata.normalize("NFKD", name) if not unicodedata.combining(each))
    return [word.lower() for word in _WORD.findall(plain)]


def squashed(name: str) -> str:
    return "".join(words(name))


def sql_name(name: str, fallback: str = "kolom") -> str:
    return "_".join(_starting_with_a_letter(name, fallback))[:_MAX_CHARACTERS]


def field_name(name: str) -> str:
    first, *rest = _starting_with_a_letter(name, "veld")
    return first + "".join(word.capitalize() for word in rest)


def type_name(name: str) -> str:
    return "".join(word.capitalize() for word in _starting_with_a_letter(name, "tabel"))


def claim(name: str, taken: set[str]) -> str:
    """The name, numbered if need be, which is then added to `taken`."""
    free, number = name, 1
    while free in taken:
        number += 1
        free = f"{name}_{number}"
    taken.add(free)
    return free


def suggests_bsn(name: str) -> bool:
    return _BSN.search(squashed(name)) is not None


def is_bsn_name(name: str) -> bool:
    return _BSN.fullmatch(squashed(name)) is not None


def subject_among(names: Collection[str]) -> str | None:
    """Of the columns with a BSN, the one that says whom a row is about, if that takes no guess."""
    plain = [name for name in names if is_bsn_name(name)] or list(names)
    return plain[0] if len(plain) == 1 else None


def same_noun(one: str, other: str) -> bool:
    """Equal but for case, underscores and a regular Dutch or English plural."""
    short, long = sorted((squashed(one), squashed(other)), key=len)
    open_syllable = re.sub(r"([aeou])\1([^aeiou])$", r"\1\2", short)
    return long in (
        short,
        f"{short}s",
        f"{short}n",
        f"{short}en",
        f"{short}{short[-1:]}en",
        f"{open_syllable}en",
    )


def _starting_with_a_letter(name: str, fallback: str) -> list[str]:
    found = words(name)
    return found if found and found[0][0].isalpha() else [fallback, *found]
