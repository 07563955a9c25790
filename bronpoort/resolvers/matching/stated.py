"""A person as a member state describes them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from datetime import date
from typing import Self

from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD
from bronpoort.errors import InputError

MAX_CHARACTERS = 200

_FIELDS = {
    "given_names": "voornamen",
    "prefix": "voorvoegsel",
    "family_name": "achternaam",
    "born": "geboortedatum",
    "place": "geboorteplaats",
    "gender": "geslacht",
    "birth_name": "geboortenaam",
    "native_given_names": "voornamenOrigineel",
    "native_family_name": "achternaamOrigineel",
    "native_birth_name": "geboortenaamOrigineel",
}
ATTRIBUTE_OF = {field: ATTRIBUTES_BY_FIELD[f"persoon.{field}"].name for field in _FIELDS.values()}
"""eTD's name for each attribute that matching reads, by its field's name."""


@dataclass(frozen=True, slots=True, repr=False)
class Stated:
    """What is not known is empty."""

    given_names: str
    prefix: str
    family_name: str
    born: str
    place: str
    gender: str
    birth_name: str
    native_given_names: str
    native_family_name: str
    native_birth_name: str

    @classmethod
    def read(cls, attributes: Mapping[str, str]) -> Self:
        """From attributes by eTD's name. An `InputError` repeats no value."""
        names = {one.name: ATTRIBUTE_OF[_FIELDS[one.name]] for one in fields(cls)}
        values = {part: attributes.get(name, "").strip() for part, name in names.items()}
        for part, value in values.items():
            if len(value) > MAX_CHARACTERS:
                raise InputError(f"{names[part]} has more than {MAX_CHARACTERS} characters")
            if not value and part in ("given_names", "family_name", "born"):
                raise InputError(f"{names[part]} is mandatory")
        if not _is_date(values["born"]):
            raise InputError(f"{names['born']} must be YYYY-MM-DD, with zeros for what is unknown")
        return cls(**values)

    @property
    def has_whole_date(self) -> bool:
        return not self.born.startswith("0000") and "-00" not in self.born


def _is_date(text: str) -> bool:
    filled = text.replace("0000-", "2000-").replace("-00", "-01")
    try:
        return date.fromisoformat(filled).isoformat() == filled
    except ValueError:
        return False
