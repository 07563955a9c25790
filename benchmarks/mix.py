"""The persons, consents and queries of the load, and the right answer to each request."""

import datetime
import random
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import orjson

from benchmarks.persons import bsn_of

QUERY = """query ($c: UUID!, $j: [Int!]!) {
  inkomensgegevens(input: {consentId: $c, belastingjaren: $j}) {
    %s
  }
}"""
# Each selection, with the names in its answer and the fields that they stand for.
_SELECTIONS = {
    "belastingjaar verzamelinkomen inkomenUitBox1 peilDatum grondslag { code omschrijving }": (
        "belastingjaar verzamelinkomen inkomenUitBox1 peilDatum grondslag"
    ),
    "belastingjaar verzamelinkomen": "belastingjaar verzamelinkomen",
    "belastingjaar inkomenUitBox1 peilDatum": "belastingjaar inkomenUitBox1 peilDatum",
    "jaar: belastingjaar totaal: verzamelinkomen grondslag { code omschrijving }": (
        "jaar:belastingjaar totaal:verzamelinkomen grondslag"
    ),
}
QUERIES = {
    QUERY % selection: [(name.split(":")[0], name.split(":")[-1]) for name in names.split()]
    for selection, names in _SELECTIONS.items()
}
STORED_YEARS = (2023, 2024, 2025)

_GROUNDS = (("DA", "Definitieve aanslag IB"), ("VA", "Voorlopige aanslag IB"))


def consented_years(serial: int) -> tuple[int, ...]:
    return (2025,) if serial % 4 == 3 else (2024, 2025)


def income(serial: int, year: int) -> dict[str, Any]:
    """No two persons have the same, so an answer about another person is noticed."""
    box1, (code, description) = 20_000 + serial * 7 + year % 5, _GROUNDS[(serial + year) % 2]
    return {
        "belastingjaar": year,
        "verzamelinkomen": box1 + 640,
        "inkomenUitBox1": box1,
        "peilDatum": datetime.date(year + 1, serial % 12 + 1, 15).isoformat(),
        "grondslag": {"code": code, "omschrijving": description},
    }


def register_rows(persons: int) -> Iterator[tuple[Any, ...]]:
    """In the order of the table's columns."""
    for serial in range(persons):
        for year in STORED_YEARS:
            one = income(serial, year)
            amounts = one["verzamelinkomen"], one["inkomenUitBox1"], 0, 640
            status = "DV", "Definitief vastgesteld"
            yield bsn_of(serial), year, *amounts, *one["grondslag"].values(), *status, one["peilDatum"]


def request(consent: str, query: str, years: Sequence[int]) -> bytes:
    return orjson.dumps({"query": query, "variables": {"c": consent, "j": years}})


class Mix:
    """`consents` are by serial number. The first `regulars` are used again and again, the rest once."""

    def __init__(self, consents: Sequence[str], regulars: int) -> None:
        self.consents, self.regulars = consents, regulars
        self._serial_of = {consent: serial for serial, consent in enumerate(consents)}

    def each_regular(self) -> Iterator[bytes]:
        return self._requests(range(self.regulars))

    def repeated_uses(self) -> Iterator[bytes]:
        """Without end, and the same for each caller."""
        chance = random.Random(1)
        return self._requests(iter(lambda: chance.randrange(self.regulars), None))

    def first_uses(self) -> Iterator[bytes]:
        return self._requests(range(self.regulars, len(self.consents)))

    def right_answer(self, body: bytes) -> dict[str, Any]:
        """From the rule that filled the register, not from any server. A query may end in a comment."""
        asked = orjson.loads(body)
        serial, names = self._serial_of[asked["variables"]["c"]], QUERIES[asked["query"].partition("#")[0]]
        incomes = [income(serial, year) for year in asked["variables"]["j"]]
        return {"data": {"inkomensgegevens": [{key: one[field] for key, field in names} for one in incomes]}}

    def forbidden(self, unusable_consents: Iterable[str]) -> list[bytes]:
        valid, years, query = self.consents[0], consented_years(0), next(iter(QUERIES))
        return [
            *(request(consent, query, years) for consent in unusable_consents),
            request(valid, query, (2023,)),
            request(valid, query.replace("Box1", "Box3"), years),
            request(valid, query.replace("grondslag", "status"), years),
            request(valid, query.replace("peilDatum", "... { inkomenUitBox3 }"), years),
        ]

    def _requests(self, serials: Iterable[int]) -> Iterator[bytes]:
        chance, queries = random.Random(2), list(QUERIES)
        for serial in serials:
            years = consented_years(serial)
            asked = years if chance.random() < 0.75 else (chance.choice(years),)
            yield request(self.consents[serial], chance.choice(queries), asked)
