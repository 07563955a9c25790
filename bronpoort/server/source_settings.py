"""`[sources.NAME]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bronpoort.documents import Model, OneOrMore
from bronpoort.resolvers.importing.columns import ColumnHints
from bronpoort.resolvers.scheme.columns import PersonColumns
from bronpoort.server.setting_types import (
    DatabaseUrl,
    File,
    Headers,
    KeyPlace,
    KeysByKind,
    WebAddress,
    require_keys,
)


class SourceSettings(Model):
    kind: Literal["sql", "graphql", "strawberry", "scheme", "login", "koppelpunt"]
    schema_: str = Field("", alias="schema")
    title: str | None = None
    description: str | None = None
    identity_key: KeyPlace | None = None
    bsn: Annotated[tuple[str, ...], OneOrMore] = ()
    timeout_seconds: Annotated[float, Field(gt=0, le=300)] = 10

    database: DatabaseUrl | None = None
    mapping: File | None = None
    columns: dict[str, dict[str, ColumnHints]] = {}

    url: WebAddress | None = None
    ca: File | None = None
    certificate: File | None = None
    key: File | None = None
    headers: Headers = {}
    max_bytes: Annotated[int, Field(ge=1)] = 8 << 20

    state: DatabaseUrl | None = None
    secret_key: KeyPlace | None = None
    persons: PersonColumns = PersonColumns()

    login_minutes: Annotated[int, Field(ge=1, le=1440)] = 30

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        given = {name.rstrip("_") for name in self.model_fields_set}
        require_keys(given, _KEYS_BY_KIND, self.kind, f"a source of kind '{self.kind}'")
        return self


_KEYS_BY_KIND: KeysByKind = {
    "sql": ({"schema", "database", "mapping"}, {"columns"}),
    "graphql": ({"schema", "url"}, {"ca", "certificate", "key", "headers", "max_bytes"}),
    "strawberry": ({"schema"}, {"database", "columns"}),
    "scheme": ({"database", "state", "secret_key"}, {"persons", "columns"}),
    "koppelpunt": ({"database", "state", "secret_key"}, {"persons", "columns"}),
    "login": ({"state", "secret_key"}, {"login_minutes"}),
}
