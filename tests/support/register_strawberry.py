"""The register of tests.support.register, written with Strawberry."""

import dataclasses
import enum
from typing import Annotated, NewType

import strawberry
from strawberry.scalars import JSON
from strawberry.schema.config import StrawberryConfig

from tests.support.register import DATA

BSN = NewType("BSN", str)
Datum = NewType("Datum", str)
DatumIncompleet = NewType("DatumIncompleet", str)
Decimaal = NewType("Decimaal", str)
UUID = NewType("UUID", str)


@strawberry.enum
class Geslacht(enum.Enum):
    MAN = "MAN"
    VROUW = "VROUW"


@strawberry.type
class Adres:
    straat: str
    huisnummer: int | None


@strawberry.type
class Gemeente:
    code: str
    naam: str


@strawberry.interface
class Bezit:
    waarde: int


@strawberry.type
class Woning(Bezit):
    postcode: str


@strawberry.type
class Voertuig(Bezit):
    kenteken: str


@strawberry.type
class Aanslag:
    jaar: int
    bedrag: Decimaal | None
    tarief: float | None
    dagtekening: Datum | None
    persoon: "Persoon"


@strawberry.type
class Persoon:
    bsn: BSN
    achternaam: str
    geboortedatum: DatumIncompleet | None
    geslacht: Geslacht | None
    geheim: bool
    kantoor: str | None
    dossier: UUID | None
    kenmerken: JSON | None
    adres: Adres | None
    gemeente: Gemeente | None
    bezit: list[Bezit]
    zaken: list[Annotated[Woning | Voertuig, strawberry.union("Zaak")]]

    @strawberry.field
    def aanslagen(
        self, jaren: list[int] | None = None, limit: int | None = None, offset: int | None = None
    ) -> list[Aanslag]:
        return _aanslagen(self.bsn, jaren)[offset:][:limit]


@strawberry.input
class AanslagInput:
    bsn: BSN
    jaren: list[int] | None = strawberry.field(default_factory=lambda: [2025])


@strawberry.input
class TekstFilter:
    eq: str | None = None
    neq: str | None = None
    in_: list[str] | None = strawberry.field(name="in", default=None)

    def holds(self, value):
        return (
            (self.eq is None or value == self.eq)
            and (self.neq is None or value != self.neq)
            and (self.in_ is None or value in self.in_)
        )


@strawberry.input
class PersoonFilter:
    and_: list["PersoonFilter"] | None = strawberry.field(name="and", default=None)
    or_: list["PersoonFilter"] | None = strawberry.field(name="or", default=None)
    kantoor: TekstFilter | None = None
    achternaam: TekstFilter | None = None

    def holds(self, persoon):
        return (
            all(part.holds(persoon) for part in self.and_ or ())
            and (self.or_ is None or any(part.holds(persoon) for part in self.or_))
            and (self.kantoor is None or self.kantoor.holds(persoon.kantoor))
            and (self.achternaam is None or self.achternaam.holds(persoon.achternaam))
        )


@strawberry.type
class Query:
    @strawberry.field
    async def persoon(self, bsn: BSN, doel: str | None = None) -> Persoon | None:
        return next((_persoon(row) for row in DATA["persoon"] if row["bsn"] == bsn), None)

    @strawberry.field
    def aanslagen(self, input: AanslagInput) -> list[Aanslag]:
        return _aanslagen(input.bsn, input.jaren)

    @strawberry.field
    def personen(self, where: PersoonFilter | None = None) -> list[Persoon]:
        return list(filter(where.holds, map(_persoon, DATA["personen"])))


def _made(class_, row, **parts):
    return row and class_(
        **{field.name: row.get(field.name) for field in dataclasses.fields(class_) if field.init} | parts
    )


def _persoon(row):
    bezit = [
        _made({"Woning": Woning, "Voertuig": Voertuig}[item["__typename"]], item) for item in row["bezit"]
    ]
    parts = {"adres": _made(Adres, row["adres"]), "gemeente": _made(Gemeente, row["gemeente"])}
    return _made(
        Persoon,
        row,
        geslacht=row["geslacht"] and Geslacht(row["geslacht"]),
        bezit=bezit,
        zaken=bezit,
        **parts,
    )


def _aanslagen(bsn, jaren):
    rows = [row for row in DATA["aanslagen"] if row["bsn"] == bsn and (jaren is None or row["jaar"] in jaren)]
    return [_made(Aanslag, row, persoon=_persoon(row["persoon"])) for row in rows]


_SCALARS = {
    scalar: strawberry.scalar(name=scalar.__name__)
    for scalar in (BSN, Datum, DatumIncompleet, Decimaal, UUID)
}
schema = strawberry.Schema(Query, config=StrawberryConfig(scalar_map=_SCALARS))
