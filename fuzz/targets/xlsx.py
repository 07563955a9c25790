"""Imports from a workbook: the zip itself, and the XML inside it."""

import io
import zipfile
from collections.abc import Iterator
from datetime import date, datetime
from functools import cache, partial

import openpyxl

from fuzz import mutation
from fuzz.register import TYPES, read_rows
from fuzz.target import Parser, Target


@cache
def _parts() -> dict[str, bytes]:
    workbook, saved = openpyxl.Workbook(), io.BytesIO()
    sheet, moment = workbook.worksheets[0], datetime.fromisoformat("2024-12-31T10:00")
    sheet.append(list(TYPES))
    sheet.append([999990019, "Zoë", 12, 1.25, 1e-3, date(2024, 12, 31), moment, True, "1968", "a"])
    sheet.append(["999990020", None, "7"])
    workbook.save(saved)
    with zipfile.ZipFile(saved) as archive:
        names = [name for name in archive.namelist() if "theme" not in name and "docProps" not in name]
        return {name: archive.read(name) for name in names}


def _variants() -> Iterator[bytes]:
    plain = mutation.joined(_parts())
    yield plain
    yield plain.replace(b"<workbookPr/", b'<workbookPr date1904="1"/')
    cells = (
        b'<c t="inlineStr"><is><r><t>9999</t></r><r><t>90032</t></r></is></c>'
        b'<c t="str"><f>A1</f><v>a_x0041_</v></c><c r="F4" t="d"><v>2024-12-31</v></c>'
    )
    yield plain.replace(b"</sheetData>", b"<row>" + cells + b"</row></sheetData>")
    relation = b'<Relationship Id="t" Type="a/sharedStrings" Target="/xl/texts.xml"/></Relationships>'
    texts = b"<sst><si><t>999990032</t></si><si><r><t>a_x000D_</t></r><rPh><t>b</t></rPh></si></sst>"
    row = b'<row><c t="s"><v>0</v></c><c t="s"><v>1</v></c></row></sheetData>'
    shared = plain.replace(b"</Relationships>", relation).replace(b"</sheetData>", row)
    yield shared + mutation.joined({"xl/texts.xml": texts})


def _zipped(parts: dict[str, bytes], method: int = zipfile.ZIP_STORED) -> bytes:
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w") as archive:
        for name, content in parts.items():
            archive.writestr(zipfile.ZipInfo(name[:200].replace("\0", "") or "a"), content, method)
    return saved.getvalue()


def _mutate_zip(content: bytes, dice: mutation.Dice) -> bytes:
    """One byte of a header, so that all offsets hold."""
    header = content.find(b"PK", dice.randrange(len(content) + 1))
    at = header + dice.randrange(48)
    return (
        content[:at] + bytes([dice.choice((0, 1, 8, 12, 14, 255, dice.randrange(256)))]) + content[at + 1 :]
    )


TARGET = Target(
    {
        "parts": Parser(
            lambda content: read_rows("data.xlsx", _zipped(mutation.separated(content))),
            _variants,
            mutation.one_file(mutation.xml, "sheet1.xml"),
        ),
        "zip": Parser(
            partial(read_rows, "data.xlsx"), lambda: [_zipped(_parts(), zipfile.ZIP_DEFLATED)], _mutate_zip
        ),
    }
)
