"""What vocabulary.yaml says."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from bronpoort.catalog.model import Name, Text, Words
from bronpoort.documents import Model, Oin, OneOrMore, suggestion


class SchemeLists(Model):
    """Who is who to the scheme authority's services, which `source` offers."""

    source: Name
    authentication_services: Annotated[tuple[Oin, ...], OneOrMore] = ()
    berichtenservices: Annotated[tuple[Oin, ...], OneOrMore] = ()
    registration_desks: Annotated[tuple[Oin, ...], OneOrMore] = ()
    bsn_list: Annotated[tuple[Oin, ...], OneOrMore] = ()
    sector_ids: Annotated[tuple[Name, ...], OneOrMore] = ()

    def lists(self) -> dict[str, tuple[str, ...]]:
        return {name: members for name, members in self if name != "source"}


class Vocabulary(Model):
    """The laws and sectors that services may name, and plain names for sources and parameters."""

    version: Annotated[int, Field(ge=1, le=1)] = 1
    laws: dict[Words, Text] = {}
    sectors: dict[Name, Text] = {}
    sources: dict[Name, Text] = {}
    parameters: dict[Name, Text] = {}
    scheme: SchemeLists | None = None

    @model_validator(mode="after")
    def _known_sectors(self) -> Self:
        for sector in self.scheme.sector_ids if self.scheme else ():
            if sector not in self.sectors:
                hint = suggestion(sector, self.sectors)
                raise ValueError(f"'sector_ids' names '{sector}', which is not under 'sectors'.{hint}")
        return self
