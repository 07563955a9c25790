"""Income from work, and employments."""

import datetime
from typing import cast

import strawberry

from bronpoort.demo.sources.common import PersoonInput, Table, row, rows, schema_for

_INKOMENS = Table("inkomens", "bruto_jaarinkomen", "uitkering")
_DIENSTVERBANDEN = Table(
    "dienstverbanden",
    *("soort_contract", "uren_per_week"),
    order=["begindatum", "werkgever"],
    dates=["begindatum", "einddatum"],
)


@strawberry.type
class Dienstverband:
    werkgever: str
    begindatum: datetime.date
    einddatum: datetime.date | None
    soort_contract: str | None
    uren_per_week: int | None


@strawberry.type
class Inkomen:
    bsn: strawberry.Private[str]
    bruto_jaarinkomen: int | None
    uitkering: str | None

    @strawberry.field
    async def dienstverbanden(self, info: strawberry.Info) -> list[Dienstverband]:
        return await rows(info, _DIENSTVERBANDEN, self.bsn)


@strawberry.type
class Query:
    @strawberry.field
    async def inkomen(self, info: strawberry.Info, input: PersoonInput) -> Inkomen | None:
        return cast(Inkomen | None, await row(info, _INKOMENS, input.burgerservicenummer))


schema = schema_for(Query)
