"""Splitting a family name into voorvoegsel and geslachtsnaam, as Tabel 36 does."""

import csv
import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.textfiles import read_text

LONGEST = 10

_ENTRY = re.compile(r"'?[^\W\d_][^\W\d_]*(?:[ '-]+[^\W\d_]+)*'?")
_APOSTROPHES = str.maketrans("\u2018\u2019\u02bc`\u00b4", "'''''")

# Our own list, and not the official one: Dutch and German prepositions, each with the articles that it takes,
# and the particles of other languages that Dutch registers treat alike.
_DUTCH = ("aan", "bij", "boven", "in", "onder", "op", "over", "te", "toe", "uit", "uijt", "van", "voor")
_DUTCH_ARTICLES = ("de", "den", "der", "het", "'t", "t", "d'")
_GERMAN = ("am", "an", "auf", "aus", "im", "unter", "vom", "von", "vor", "zu", "zum", "zur")
_GERMAN_ARTICLES = ("dem", "den", "der", "'m")
_OTHERS = (
    "'s,s,d,vún,uijt te de,"
    "ten,ter,tho,thoe,thor,to,tot,ver,uyt,uyt den,uyt de,van ter,van la,van de l',voor in 't,de die,"
    "de la,de las,de los,de le,de l',de van der,du,des,la,le,les,l',à,a,af,av,"
    "da,dal,dalla,das,deca,degli,dei,del,dell,della,di,do,don,dos,las,lo,los,el,al,ben,bin,i,of"
)


class Prefixes:
    def __init__(self, entries: Iterable[str]) -> None:
        self._known = {key for entry in entries if 0 < len(key := _key(entry)) <= LONGEST}

    @classmethod
    def own(cls) -> "Prefixes":
        families = ((_DUTCH, _DUTCH_ARTICLES), (_GERMAN, _GERMAN_ARTICLES))
        joined = (f"{one} {two}" for firsts, seconds in families for one in firsts for two in ("", *seconds))
        return cls([*joined, *_DUTCH_ARTICLES, *_OTHERS.split(",")])

    @classmethod
    def read(cls, path: Path) -> "Prefixes":
        """One to a line, or RvIG's table as CSV: whatever is a number, a date or a heading is passed over."""
        lines = read_text(path).replace(";", ",").replace("\t", ",").splitlines()
        try:
            rows = list(csv.reader(lines))
        except csv.Error as error:
            raise InputError(f"this cannot be read as a list of voorvoegsels: {error}", path=path) from None
        headings = [number for number, row in enumerate(rows) if "voorvoegsel" in " ".join(row).lower()]
        cells = (_key(cell) for row in rows[headings[-1] + 1 if headings else 0 :] for cell in row)
        found = cls(cell for cell in cells if _ENTRY.fullmatch(cell))
        if not found._known:
            raise InputError("this holds no voorvoegsels: give one to a line, or Tabel 36 as CSV", path=path)
        return found

    def split(self, name: str) -> tuple[str, str]:
        """The longest prefix that a space sets off, as it was written, and the rest."""
        words = name.split()
        for count in range(min(len(words) - 1, LONGEST // 2), 0, -1):
            if _key(prefix := " ".join(words[:count])) in self._known:
                return prefix, " ".join(words[count:])
        return "", " ".join(words)


def _key(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).translate(_APOSTROPHES).lower().split())
