"""How a foreign node might write a Dutch register's names. It shares nothing with the matcher."""

import re
import unicodedata
from collections.abc import Callable

Name = tuple[str, str, str]
"""Given names, prefix and family name."""

_BY_NAME = re.compile(r"LATIN (SMALL|CAPITAL) (?:LETTER|LIGATURE) (?:DOTLESS )?(.+?)(?: WITH .*)?")
_NAMED = {"SHARP S": "SS", "THORN": "TH", "ETH": "D", "ENG": "N", "KRA": "K"}
_ICAO = str.maketrans({"Ä": "AE", "Ö": "OE", "Ü": "UE", "Å": "AA", "Ø": "OE"})
_ICAO_XX = str.maketrans({"Ü": "UXX", "Ñ": "NXX", "Ä": "AE", "Å": "AA"})


def _plain(text: str) -> str:
    """Each letter as the base letter in its Unicode name."""

    def base(character: str) -> str:
        if not (found := _BY_NAME.fullmatch(unicodedata.name(character, ""))):
            return character
        letter = _NAMED.get(found[2], found[2])
        return letter.lower() if found[1] == "SMALL" else letter

    return "".join(map(base, text))


def _passport(name: Name, table: dict[int, str]) -> Name:
    given, family = (
        " ".join(re.findall(r"\w+", _plain(part.upper().translate(table)).replace("'", "")))
        for part in (name[0], f"{name[1]} {name[2]}")
    )
    return given, "", family


STYLES: dict[str, Callable[[Name], Name]] = {
    "As registered": lambda name: name,
    "Decomposed, prefix not split off": lambda name: (
        unicodedata.normalize("NFD", name[0]),
        "",
        unicodedata.normalize("NFD", f"{name[1]} {name[2]}"),
    ),
    "No diacritics, prefix joined": lambda name: (
        _plain(name[0]),
        "",
        _plain(name[1].replace(" ", "") + name[2]),
    ),
    "Prefix after a comma": lambda name: (name[0], "", ", ".join(filter(None, (name[2], name[1])))),
    "Passport (AE, OE, UE)": lambda name: _passport(name, _ICAO),
    "Passport (UXX, NXX)": lambda name: _passport(name, _ICAO_XX),
    "First given name only": lambda name: (name[0].partition(" ")[0], name[1], name[2]),
    "Prefix left out": lambda name: (name[0], "", name[2]),
}
