"""Income data, after the Basisregistratie Inkomen."""

import datetime
import enum

import strawberry

from bronpoort.demo.sources.common import BSN, Table, rows, schema_for

_INKOMENSGEGEVENS = Table(
    "inkomensgegevens",
    *("verzamelinkomen", "inkomen_uit_box1", "inkomen_uit_box2", "inkomen_uit_box3"),
    *("grondslag__code", "grondslag__omschrijving", "status__code", "status__omschrijving"),
    order=["belastingjaar"],
    dates=["peil_datum"],
)
_AANSLAGEN = Table(
    "aanslagen",
    *("verzamelinkomen", "verschuldigde_belasting", "te_betalen", "status"),
    order=["belastingjaar", "soort"],
    dates=["dagtekening"],
)


@strawberry.type
class CodeOmschrijving:
    code: str | None
    omschrijving: str | None


@strawberry.type
class InkomensgegevensPerJaar:
    belastingjaar: int
    verzamelinkomen: int | None
    inkomen_uit_box1: int | None
    inkomen_uit_box2: int | None
    inkomen_uit_box3: int | None
    grondslag: CodeOmschrijving | None
    status: CodeOmschrijving | None
    peil_datum: datetime.date | None


@strawberry.enum
class SoortAanslag(enum.Enum):
    VOORLOPIG = "VOORLOPIG"
    DEFINITIEF = "DEFINITIEF"


@strawberry.enum
class AanslagStatus(enum.Enum):
    OPGELEGD = "OPGELEGD"
    BEZWAAR = "BEZWAAR"
    ONHERROEPELIJK = "ONHERROEPELIJK"


@strawberry.type
class Aanslag:
    belastingjaar: int
    soort: SoortAanslag
    dagtekening: datetime.date
    verzamelinkomen: int | None
    verschuldigde_belasting: int | None
    te_betalen: int | None
    status: AanslagStatus


@strawberry.input
class InkomensgegevensInput:
    burgerservicenummer: BSN
    belastingjaren: list[int] | None = strawberry.UNSET


@strawberry.input
class AanslagenInput(InkomensgegevensInput):
    pass


def _years(asked: InkomensgegevensInput) -> list[int] | None:
    return None if asked.belastingjaren is strawberry.UNSET else asked.belastingjaren


@strawberry.type
class Query:
    @strawberry.field
    async def inkomensgegevens(
        self, info: strawberry.Info, input: InkomensgegevensInput
    ) -> list[InkomensgegevensPerJaar]:
        return await rows(info, _INKOMENSGEGEVENS, input.burgerservicenummer, _years(input))

    @strawberry.field
    async def aanslagen(self, info: strawberry.Info, input: AanslagenInput) -> list[Aanslag]:
        return await rows(info, _AANSLAGEN, input.burgerservicenummer, _years(input))


schema = schema_for(Query)
