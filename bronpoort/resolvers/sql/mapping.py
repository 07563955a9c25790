"""The file that maps a schema's types and queries onto tables."""

from pathlib import Path
from typing import Annotated, Any, Literal

import pydantic

from bronpoort.documents import Model, OneOrMore, Origin, read_yaml

VERSION = 1

Name = Annotated[str, pydantic.Field(min_length=1)]
Names = Annotated[tuple[Name, ...], OneOrMore]
Format = Literal["text", "number", "json", "uuid", "bsn"]

_JustAColumn = pydantic.BeforeValidator(lambda given: {"column": given} if isinstance(given, str) else given)
_MayBeBare = pydantic.BeforeValidator(lambda given: {} if given is None else given)


class ArgumentMapping(Model):
    column: Name
    operator: Name = "eq"


class QueryMapping(Model):
    """Which rows a root field or a relation gives."""

    table: Name | None = None
    arguments: dict[str, Annotated[ArgumentMapping, _JustAColumn]] = {}
    filter: Names = ()
    limit: Name | None = None
    offset: Name | None = None
    ignore: Names = ()
    order: Names = ()


class RootMapping(QueryMapping):
    all_rows: bool = False


class FieldMapping(QueryMapping):
    """A column, a constant, a relation (`join`), or else an object out of the same row."""

    column: Name | None = None
    format: Format | None = None
    constant: str | None = None
    join: dict[str, Name] = {}
    fields: dict[str, Annotated["FieldMapping", _JustAColumn]] = {}
    prefix: str = ""
    present: Name | None = None


class TypeMapping(Model):
    table: Name | None = None
    key: Names = ()
    fields: dict[str, Annotated[FieldMapping, _JustAColumn]] = {}
    discriminator: Name | None = None
    members: dict[str, Names] = {}


class SqlMapping(Model):
    version: int = VERSION
    max_rows: int = pydantic.Field(10_000, ge=1, le=100_000)
    scalars: dict[str, Format] = {}
    enums: dict[str, dict[str, Names]] = {}
    types: dict[str, Annotated[TypeMapping, _MayBeBare]] = {}
    queries: dict[str, Annotated[RootMapping, _MayBeBare]] = {}


def read_mapping(path: Path) -> tuple[SqlMapping, Origin]:
    content, origin = read_yaml(path)
    version: Any = content.get("version", str(VERSION)) if isinstance(content, dict) else str(VERSION)
    if version != str(VERSION):
        raise origin.fault(("version",), f"version: this Bronpoort reads mappings of version {VERSION} only")
    return origin.validate(SqlMapping, content), origin
