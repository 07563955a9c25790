"""Values on their way into a statement, and on their way out of a row."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any
from uuid import UUID

import orjson

from bronpoort.resolvers.sql.tables import Column

MISFITS = (ValueError, TypeError, ArithmeticError, LookupError)
"""What a conversion raises. Its message may hold the value."""

_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_NUMBER = re.compile(r"-?[0-9]{1,100}(\.[0-9]{1,100})?([eE][-+]?[0-9]{1,3})?")
_NUMERIC = ("integer", "decimal", "float")
TEXTUAL = ("text", "untyped")
DAY = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?=$|[ T])")


@dataclass(frozen=True, slots=True)
class Notation:
    """How a field or argument writes its values."""

    format: str | None = None
    """One of the mapping's formats, `integer`, `boolean`, or none for whatever suits the column."""
    enum: Mapping[str, tuple[str, ...]] | None = None
    """What is stored for each of an enum's values."""


def spellings(value: Any, column: Column, notation: Notation) -> list[Any]:
    """The ways in which `column` may hold `value`, the usual one first. None, if it cannot hold it."""
    try:
        if notation.enum is not None:
            return [form for text in notation.enum[value] for form in spellings(text, column, Notation())]
        return _spellings(value, column, notation.format)
    except MISFITS:
        return []


def _spellings(value: Any, column: Column, format_: str | None) -> list[Any]:
    if value is None or isinstance(value, dict | list):
        return []
    kind, text = column.kind, _text(value)
    if b"\0" in text.encode():
        return []
    if kind in _NUMERIC:
        return [_number(int(value) if isinstance(value, bool) else text, column)]
    if kind == "boolean":
        return [_BOOLEANS[text.lower()]]
    if kind == "uuid" or format_ == "uuid":
        uuid = UUID(text)
        if kind == "uuid" and not column.in_sqlite:
            return [uuid]
        return [str(uuid), uuid.hex, str(uuid).upper(), uuid.hex.upper()]
    if kind == "datetime":
        moment = datetime.fromisoformat(text)
        moment = moment.astimezone(UTC) if moment.tzinfo else moment
        moment = moment.replace(tzinfo=UTC if column.has_zone else None)
        return [moment.isoformat() if column.in_sqlite else moment]
    if kind == "date" and not column.in_sqlite:
        return [date.fromisoformat(text)]
    if format_ == "bsn" and re.fullmatch("[0-9]{1,9}", text):
        # A register that was once filled from numbers lacks the leading zeros.
        padded, number = text.zfill(9), int(text)
        texts = [padded[zeros:] for zeros in range(10 - len(str(number)))]
        return [*texts, number] if kind == "untyped" else texts
    if kind != "untyped":
        return [text]
    # SQLite converts nothing for a column without a type, such as an expression in a view.
    if isinstance(value, int | float):
        return [value, text]
    return [text, int(text)] if re.fullmatch("0|-?[1-9][0-9]{0,17}", text) else [text]


def _number(given: str | int, column: Column) -> int | float | Decimal:
    if not _NUMBER.fullmatch(str(given)):
        raise ValueError
    number = Decimal(given)
    if abs(number) < 2**63 and number == int(number):
        return int(number)
    return float(number) if column.in_sqlite or column.kind == "float" else number


def join_spellings(value: Any, own: Column, other: Column, *, is_bsn: bool) -> list[Any]:
    """The ways in which `other` may hold a key that was read from `own`."""
    if value is None:
        return []
    if is_bsn and other.kind in TEXTUAL:
        return spellings(value, other, Notation("bsn"))
    if own.kind == other.kind and own.kind != "untyped":
        return [value]
    found = spellings(value, other, Notation("uuid" if own.kind == "uuid" else None))
    if own.kind in _NUMERIC and other.kind == "text":
        # A BSN that no field shows is a number in one table and has its leading zero in the other.
        found += spellings(value, other, Notation("bsn"))[:1]
    return list(dict.fromkeys(found))


def reader(column: Column, notation: Notation, depth: int) -> Callable[[Any], Any]:
    """From what the driver gives, never null, to JSON. `depth` counts the lists around the field's type."""
    convert = _converter(column, notation)
    for _ in range(depth):
        convert = _each(convert)
    is_json = depth or column.kind == "json" or notation.format == "json"
    if is_json and (column.in_sqlite or column.kind != "json"):
        return lambda stored: _unless_null(
            convert, orjson.loads(stored) if isinstance(stored, str) else stored
        )
    return convert


def constant(text: str, notation: Notation) -> Any:
    if notation.enum is not None:
        return {name: name for name in notation.enum}[text]
    return orjson.loads(text) if notation.format == "json" else _FORMATS[notation.format or "text"](text)


def _converter(column: Column, notation: Notation) -> Callable[[Any], Any]:
    if notation.enum is not None:
        return {
            form: name for name in notation.enum for form in spellings(name, column, notation)
        }.__getitem__
    if notation.format not in (None, "text"):
        return _FORMATS[notation.format or ""]
    if column.kind == "decimal":
        return lambda stored: _padded(Decimal(str(stored)), column.scale or 0)
    if column.kind == "date":
        return _day
    if column.kind == "datetime":
        return _moment
    if column.kind == "uuid":
        return _FORMATS["uuid"]
    if column.kind == "boolean":
        return (lambda stored: _text(_boolean(stored))) if notation.format else _boolean
    return _text if notation.format or column.kind == "text" else _plain


def _each(convert: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def each(items: Any) -> list[Any]:
        if not isinstance(items, list):
            raise TypeError
        return [_unless_null(convert, item) for item in items]

    return each


def _unless_null(convert: Callable[[Any], Any], value: Any) -> Any:
    return None if value is None else convert(value)


def _text(value: Any) -> str:
    if isinstance(value, bool | dict | list):
        return orjson.dumps(value).decode()
    if isinstance(value, date):
        return value.isoformat()
    return str(_plain(value))


def _plain(value: Any) -> Any:
    if isinstance(value, bytes | memoryview):
        raise TypeError
    return value


def _padded(number: Decimal, scale: int) -> str:
    """SQLite does not hold a column to its scale, and to round would change the register's value."""
    return f"{number:.{max(scale, len(f'{number:f}'.partition('.')[2]))}f}"


def _day(stored: Any) -> str:
    """SQLite keeps a time that is put in a date column, where PostgreSQL drops it."""
    text = _text(stored)
    return found[0] if (found := DAY.match(text)) else text


def _moment(stored: Any) -> str:
    moment = stored if isinstance(stored, datetime) else datetime.fromisoformat(stored)
    return (moment.astimezone(UTC) if moment.tzinfo else moment).isoformat()


def _boolean(stored: Any) -> bool:
    return _BOOLEANS[str(stored).lower()]


def _integer(stored: Any) -> int:
    whole = int(stored)
    if whole != Decimal(stored):
        raise ValueError
    return whole


def _json_number(stored: Any) -> int | float:
    whole = int(number := Decimal(stored))
    return whole if whole == number and abs(whole) < 2**63 else float(number)


_FORMATS: dict[str, Callable[[Any], Any]] = {
    "text": _text,
    "integer": _integer,
    "number": _json_number,
    "boolean": _boolean,
    "uuid": lambda stored: str(UUID(str(stored))),
    "bsn": lambda stored: (
        f"{_integer(stored):09}" if not isinstance(stored, str) else stored and stored.zfill(9)
    ),
    "json": lambda stored: _text(stored) if isinstance(stored, date | Decimal | UUID) else _plain(stored),
}
