"""Whom one can be, and what the service knows of them."""

from collections.abc import Mapping
from dataclasses import dataclass

from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD
from bronpoort.demo.people import register_rows
from bronpoort.errors import InputError
from bronpoort.logins.model import Attribute
from bronpoort.portal.trial_login import TEST_RANGE

SOURCE, TAKEN_ON = "Test-BRP", "2026-01-05"


@dataclass(frozen=True, slots=True)
class Person:
    bsn: str
    facts: Mapping[str, str | None]
    """By the name of the field under `persoon`."""

    def __post_init__(self) -> None:
        if not self.bsn.startswith(TEST_RANGE):
            raise InputError(f"the BSN of a test person starts with {TEST_RANGE}")

    @property
    def name(self) -> str:
        return " ".join(filter(None, map(self.facts.get, ("voornamen", "voorvoegsel", "achternaam"))))

    @property
    def attributes(self) -> dict[str, Attribute]:
        """By eTD's name."""
        return {
            ATTRIBUTES_BY_FIELD[f"persoon.{field}"].name: Attribute(value, SOURCE, TAKEN_ON)
            for field, value in self.facts.items()
            if value
        }


def demo_persons() -> list[Person]:
    return [
        Person(
            bsn,
            {
                "voornamen": name,
                "voorletters": "".join(f"{part[0]}." for part in name.split()),
                "voorvoegsel": prefix,
                "achternaam": surname,
                "geboortedatum": born,
                "geboorteplaats": town,
                "geslacht": sex,
                "huisnummer": str(number),
                "postcode": postcode,
            },
        )
        for bsn, name, prefix, surname, born, town, sex, _, number, postcode, *_ in register_rows()[
            "brp", "personen"
        ]
    ]
