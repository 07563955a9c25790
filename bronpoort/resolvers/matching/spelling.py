"""Whether two names are one name in two spellings.

A letter with a diacritic stands for each of its transliterations. Plain letters stand for themselves
alone: Müller is Muller and Mueller, but Michal is not Michael.
"""

import re
import unicodedata
from functools import lru_cache
from itertools import chain

# The first is the nearest plain spelling, and the last is ICAO's longest.
_SPELLINGS = {
    "ä": ("a", "ae"),
    "å": ("a", "aa"),
    "æ": ("ae",),
    "ð": ("d", "dh"),
    "đ": ("d", "dj"),
    "ħ": ("h",),
    "\N{LATIN SMALL LETTER DOTLESS I}": ("i",),
    "ĸ": ("k", "q"),
    "ŀ": ("l",),
    "ł": ("l",),
    "ñ": ("n", "nxx"),
    "ŉ": ("n",),
    "ŋ": ("n", "ng"),
    "ö": ("o", "oe"),
    "ø": ("o", "oe"),
    "ő": ("o", "oe"),
    "œ": ("oe",),
    "ß": ("ss",),
    "þ": ("th",),
    "ŧ": ("t",),
    "ü": ("u", "uxx", "ue"),
    "ű": ("u", "ue"),
}
_BETWEEN_WORDS = re.compile(r"[\s,<]+")

Letters = tuple[tuple[str, ...], ...]


def letters(name: str) -> Letters:
    """Without case, spaces and punctuation."""
    return tuple(chain.from_iterable(map(_letter, unicodedata.normalize("NFC", name.lower()))))


@lru_cache(maxsize=2048)
def _letter(character: str) -> Letters:
    if character in _SPELLINGS:
        return (_SPELLINGS[character],)
    parts = unicodedata.normalize("NFKD", character).casefold()
    # Some apostrophes count as modifier letters.
    return tuple((part,) for part in parts if part.isalnum() and unicodedata.category(part) != "Lm")


def words(name: str) -> list[Letters]:
    """A hyphen joins: Anne-Marie is one given name."""
    return [word for word in map(letters, _BETWEEN_WORDS.split(name)) if word]


def same(one: Letters, other: Letters) -> bool:
    """Nothing is the same as an empty name."""
    return bool(one and other) and (one == other or _reads_as(one, other) or _reads_as(other, one))


def _reads_as(written: Letters, other: Letters) -> bool:
    return any(_spells(written, "".join(letter[style] for letter in other)) for style in (0, -1))


def _spells(written: Letters, plain: str) -> bool:
    reached = {0}
    for spellings in written:
        reached = {at + len(one) for at in reached for one in spellings if plain.startswith(one, at)}
        if not reached:
            return False
    return len(plain) in reached
