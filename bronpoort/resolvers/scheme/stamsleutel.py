"""Name and birth data in one spelling. Every pseudonym from a stamsleutel depends on it: never change it."""

import datetime
import hashlib
import re
import unicodedata
from dataclasses import dataclass

from bronpoort.resolvers.scheme.inputs import MAX_TEXT, Arguments, bad

# Latin letters that Unicode does not take apart.
_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "þ": "th", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ŧ": "t", "ŋ": "n"}
    | {"\N{LATIN SMALL LETTER DOTLESS I}": "i", "\N{LATIN SMALL LETTER SCHWA}": "e"}
)
_BETWEEN_NAMES = re.compile("[\\s.,\u2010-\u2015\u2212-]+")
_DATE = re.compile(r"([0-9]{4})-([0-9]{2})-([0-9]{2})")


def simplified(name: str) -> str:
    """The letters alone, in lower case and without diacritics."""
    plain = unicodedata.normalize("NFKD", name).casefold().translate(_LETTERS)
    # Some apostrophes count as modifier letters.
    return "".join(letter for letter in plain if unicodedata.category(letter) in ("Ll", "Lu", "Lo"))


@dataclass(frozen=True, slots=True, repr=False)
class Stamsleutel:
    """What is unknown is empty."""

    surname: str
    first_name: str
    initials: str
    born: str
    place: str

    @classmethod
    def of(cls, surname: str, given_names: str, born: str, place: str) -> "Stamsleutel":
        first, *others = [name for name in map(simplified, _BETWEEN_NAMES.split(given_names)) if name] or [""]
        return cls(simplified(surname), first, "".join(name[0] for name in others), born, simplified(place))

    @classmethod
    def read(cls, person: Arguments) -> "Stamsleutel":
        names = {part: person.get(part) or "" for part in ("geslachtsnaam", "voornamen", "geboorteplaats")}
        for part, name in names.items():
            if len(name) > MAX_TEXT or not simplified(name).isascii():
                raise bad(f"persoon.{part}", f"write it in at most {MAX_TEXT} Latin letters")
        surname, given_names, place = names.values()
        if not simplified(surname):
            raise bad("persoon.geslachtsnaam", "it has no letters")
        return cls.of(surname, given_names, birth_date(person, "persoon"), place)

    def identifier(self, sequence: int) -> str:
        parts = ("1", self.surname, self.first_name, self.initials, self.born, self.place, str(sequence))
        return hashlib.sha256("|".join(parts).encode()).hexdigest()


def birth_date(given: Arguments, argument: str) -> str:
    found = _DATE.fullmatch(given["geboortedatum"].strip())
    if found:
        year, month, day = map(int, found.groups())
        try:
            # The known parts must fit some date: 2000 has a leap day, and January has every day.
            datetime.date(year or 2000, month or 1, day or 1)
        except ValueError:
            found = None
    if not found:
        raise bad(f"{argument}.geboortedatum", "write a date as YYYY-MM-DD, with zeros for what is unknown")
    return found[0]
