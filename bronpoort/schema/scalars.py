"""Custom scalars. A caller's value is checked, and stays the JSON value that the source will get."""

import datetime
import json
import re
from collections.abc import Callable
from typing import Any

import orjson
from graphql import GraphQLError, GraphQLScalarType, value_from_ast_untyped

from bronpoort.identifiers import is_bsn

_UUID = re.compile(r"[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")


def parse_bsn(value: Any) -> str:
    if not (isinstance(value, str) and is_bsn(value)):
        raise GraphQLError("A BSN is a string of nine digits that passes the 11-test.")
    return value


def _parse_uuid(value: Any) -> str:
    if not (isinstance(value, str) and _UUID.fullmatch(value)):
        raise GraphQLError("A UUID is a string of 32 hexadecimal digits in five groups.")
    return value.lower()


def _parse_date(value: Any) -> str:
    try:
        return datetime.date.fromisoformat(value).isoformat()
    except (TypeError, ValueError):
        raise GraphQLError("A date is a string such as 2025-12-31.") from None


_BY_NAME: dict[str, Callable[[Any], Any]] = {
    "BSN": parse_bsn,
    "UUID": _parse_uuid,
    "Date": _parse_date,
    "Datum": _parse_date,
}


def check_as(scalar: GraphQLScalarType, original: GraphQLScalarType | None) -> None:
    """Make `scalar` accept what its name promises, or else what the source's `original` accepts."""

    def as_the_source_would(value: Any) -> Any:
        if isinstance(value, float) and float(f"{value:.15g}") != value:
            raise GraphQLError(
                f"A {scalar.name} of more than 15 digits would be rounded. Send it as a string."
            )
        try:
            orjson.dumps(value)
            json.dumps(value, allow_nan=False)
            if original is not None:
                original.coerce_input_value(value)
        except Exception:
            # The source's own words could repeat anything.
            raise GraphQLError(f"This is not a valid {scalar.name}.") from None
        return value

    parse = _BY_NAME.get(scalar.name, as_the_source_would)
    scalar.coerce_input_value = parse
    scalar.coerce_input_literal = lambda node: parse(value_from_ast_untyped(node))
