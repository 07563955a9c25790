"""Imports from CSV and JSON Lines."""

import json
from collections.abc import Iterator
from functools import partial

from fuzz import mutation
from fuzz.register import TYPES, read_rows
from fuzz.target import Parser, Target

_ROWS = (
    "999990019;Zoë;1.234.567;€ 1.234,50;0,5;31-12-2024;2024-12-31 23:59:59;ja;1968-00-00;a",
    '999990020;"a;""b""";-3;12,00;1e3;1 februari 2024;31-12-2024 10:00;0;1968;B',
)


def _delimited() -> Iterator[bytes]:
    text = "\r\n".join([";".join(TYPES), *_ROWS])
    for encoding in ("utf-8-sig", "cp1252", "utf-16"):
        yield text.encode(encoding)
    yield f"sep=;\n{text}".encode()
    yield b"Export\n\nbsn,dag,bedrag\n999990019,12/31/2024,1.5\n"
    yield b"bsn\tdag\n999990019\t20241231\n"


def _json_lines() -> Iterator[bytes]:
    values = ("999990019", "Zoë", 12, 1.25, 1e3, "2024-12-31", "2024-12-31T10:00:00", True, "1968-05", None)
    yield json.dumps(dict(zip(TYPES, values, strict=True))).encode() + b'\n{"bsn": 999990020, "x": [{}]}\n'


def _mutate_line(content: bytes, dice: mutation.Dice) -> bytes:
    lines = content.split(b"\n")
    index = dice.randrange(len(lines))
    lines[index] = dice.choice((mutation.json_text, mutation.words))(lines[index], dice)
    return b"\n".join(lines)


TARGET = Target(
    {
        "csv": Parser(partial(read_rows, "data.csv"), _delimited, mutation.words),
        "jsonl": Parser(partial(read_rows, "data.jsonl"), _json_lines, _mutate_line),
    }
)
