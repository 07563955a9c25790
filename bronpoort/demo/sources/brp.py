"""Persons and addresses, after the Basisregistratie Personen."""

from typing import cast

import strawberry

from bronpoort.demo.sources.common import BSN, Table, row, schema_for

_PERSONEN = Table(
    "personen",
    *("voornamen", "voorvoegsel", "geslachtsnaam", "geboortedatum", "geboorteplaats", "geslacht"),
    *("straat", "huisnummer", "postcode", "woonplaats"),
)


@strawberry.type
class Adres:
    straat: str | None
    huisnummer: int | None
    postcode: str | None
    woonplaats: str | None


@strawberry.type
class Persoon:
    burgerservicenummer: BSN
    voornamen: str | None
    voorvoegsel: str | None
    geslachtsnaam: str | None
    geboortedatum: str | None = strawberry.field(description="YYYY-MM-DD, with zeros for what is not known.")
    geboorteplaats: str | None
    geslacht: str | None


@strawberry.input
class AdresgegevensInput:
    burgerservicenummer: BSN
    oin: str
    wettelijke_grondslag: str


@strawberry.input
class PersoonsgegevensInput(AdresgegevensInput):
    pass


@strawberry.type
class Query:
    @strawberry.field
    async def adresgegevens(self, info: strawberry.Info, input: AdresgegevensInput) -> Adres | None:
        return cast(Adres | None, await row(info, _PERSONEN, input.burgerservicenummer))

    @strawberry.field
    async def persoonsgegevens(self, info: strawberry.Info, input: PersoonsgegevensInput) -> Persoon | None:
        return cast(Persoon | None, await row(info, _PERSONEN, input.burgerservicenummer))


schema = schema_for(Query)
