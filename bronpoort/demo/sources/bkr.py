"""Registered credits."""

import datetime

import strawberry

from bronpoort.demo.sources.common import PersoonInput, Table, rows, schema_for

_KREDIETEN = Table(
    "kredieten", "soort", "bedrag", "achterstand", "verstrekker", order=["nummer"], dates=["begindatum"]
)


@strawberry.type
class Krediet:
    soort: str | None
    bedrag: int | None
    achterstand: int | None
    verstrekker: str | None
    begindatum: datetime.date | None


@strawberry.type
class Query:
    @strawberry.field
    async def kredietregistraties(self, info: strawberry.Info, input: PersoonInput) -> list[Krediet]:
        return await rows(info, _KREDIETEN, input.burgerservicenummer)


schema = schema_for(Query)
