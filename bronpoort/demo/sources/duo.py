"""Student debt, diplomas and enrolments."""

import datetime
from typing import cast

import strawberry

from bronpoort.demo.sources.common import PersoonInput, Table, row, rows, schema_for

_STUDIESCHULDEN = Table("studieschulden", "hoofdsom", "openstaand_saldo", "maandbedrag", "achterstand")
_DIPLOMAS = Table("diplomas", "instelling", order=["opleiding"], dates=["behaald_op"])
_INSCHRIJVINGEN = Table(
    "inschrijvingen", "instelling", order=["opleiding"], dates=["begindatum", "einddatum"]
)


@strawberry.type
class Studieschuld:
    hoofdsom: int | None
    openstaand_saldo: int | None
    maandbedrag: int | None
    achterstand: int | None


@strawberry.type
class Diploma:
    opleiding: str
    instelling: str | None
    behaald_op: datetime.date | None


@strawberry.type
class Inschrijving:
    opleiding: str
    instelling: str | None
    begindatum: datetime.date | None
    einddatum: datetime.date | None


@strawberry.type
class Query:
    @strawberry.field
    async def studieschuld(self, info: strawberry.Info, input: PersoonInput) -> Studieschuld | None:
        return cast(Studieschuld | None, await row(info, _STUDIESCHULDEN, input.burgerservicenummer))

    @strawberry.field
    async def diplomas(self, info: strawberry.Info, input: PersoonInput) -> list[Diploma]:
        return await rows(info, _DIPLOMAS, input.burgerservicenummer)

    @strawberry.field
    async def inschrijvingen(self, info: strawberry.Info, input: PersoonInput) -> list[Inschrijving]:
        return await rows(info, _INSCHRIJVINGEN, input.burgerservicenummer)


schema = schema_for(Query)
