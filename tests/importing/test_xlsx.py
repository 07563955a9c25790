import io
import tracemalloc
import zipfile
from contextlib import suppress
from datetime import date, datetime, time
from decimal import Decimal

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import MAC_EPOCH

from bronpoort.errors import BronpoortError
from bronpoort.resolvers.importing.formats import open_reader

COLUMNS = "id INTEGER PRIMARY KEY, naam TEXT, bedrag NUMERIC(12, 3), dag DATE"
HEADINGS = ["ID", " Naam", "bedrag", "dag"]
SHEET, TEXTS = "xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def zipped(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return content.getvalue()


def parts_of(book):
    with zipfile.ZipFile(io.BytesIO(saved(book))) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def by_hand(rows, texts="", prolog=""):
    sheet = f"{prolog}<worksheet><sheetData>{rows}</sheetData></worksheet>"
    parts = parts_of(workbook(["a"]))
    relations = "xl/_rels/workbook.xml.rels"
    shared = b'<Relationship Type="x/sharedStrings" Target="sharedStrings.xml" Id="texts"/></'
    parts[relations] = parts[relations].replace(b"</", shared)
    return zipped(parts | {SHEET: sheet, TEXTS: f"<sst>{texts}</sst>"})


def cells_of(folder, content):
    (folder / "data").write_bytes(content)
    return [record.cells for record in open_reader(folder / "data").records()]


@pytest.mark.parametrize("from_1904", [False, True])
def test_typed_cells_mean_the_same_under_any_stated_notation(register, from_1904):
    book = workbook(
        ["Overzicht"],
        [],
        [*HEADINGS, "bsn", "moment", "klok", "actief"],
        [
            1,
            363,
            1.234,
            date(2024, 2, 1),
            12345672,
            datetime.fromisoformat("2024-02-01 14:30"),
            time(9, 5),
            True,
        ],
        [2, " Zoë ", "1.234", "02/01/2024", None, None, None, None, None, "in the margin"],
        [3, date(1899, 5, 1), 0.1 + 0.2],
    )
    book.active["B4"].number_format = "0000"
    if from_1904:
        book.epoch = MAC_EPOCH
    register.create(f"{COLUMNS}, bsn TEXT, moment TIMESTAMP, klok TIME, actief BOOLEAN")
    register.load(saved(book), decimal="comma", date_order="mdy")
    moment = datetime.fromisoformat("2024-02-01 14:30")
    assert register.rows() == [
        (1, "0363", Decimal("1.234"), date(2024, 2, 1), "012345672", moment, time(9, 5), True),
        (2, "Zoë", 1234, date(2024, 2, 1), None, None, None, None),
        (3, "1899-05-01", Decimal("0.3"), None, None, None, None, None),
    ]


@pytest.mark.parametrize(
    ("row", "column", "cause"),
    [
        ([2, "=A1"], "naam", "column B is a formula without a saved result"),
        ([2, None, "#DIV/0!"], "bedrag", "column C shows an error"),
        ([2, None, "1.234"], "bedrag", "--decimal"),
        ([2, None, None, "01/02/2024"], "dag", "--date-order"),
        ([2, None, None, 45292], "dag", "not a date"),
        ([2, 3630100000000011], "naam", "may have lost digits"),
        ([3630100000000011], "id", "may have lost digits"),
    ],
)
def test_a_bad_cell_is_named_by_row_and_column(sqlite_register, row, column, cause):
    book = workbook(HEADINGS, [1, "a", 0.5, date(2024, 12, 31), "#N/A"], [], row)
    report = sqlite_register.create(COLUMNS).load(saved(book), skip_invalid=True)
    [fault] = report.faults
    assert (report.imported, fault.ranges, fault.column) == (1, [[4, 4]], column)
    assert cause in fault.cause


def test_the_sheet_is_the_named_one_or_the_one_that_fits(sqlite_register):
    book = workbook(["Toelichting"])
    for name, number in (("2023", 1), ("Oud", 2)):
        sheet = book.create_sheet(name)
        sheet.append(HEADINGS)
        sheet.append([number])
    with pytest.raises(BronpoortError, match="'2023', 'Oud' fit equally well; name one with --sheet"):
        sqlite_register.create(COLUMNS).load(saved(book))
    with pytest.raises(BronpoortError, match="no sheet 'x'; it has 'Sheet', '2023', 'Oud'"):
        sqlite_register.load(saved(book), sheet="x")
    with pytest.raises(BronpoortError, match="leave out --sheet"):
        sqlite_register.load("id\n1\n", sheet="x")
    book["Oud"].sheet_state = "hidden"
    assert "read the sheet '2023' only" in sqlite_register.load(saved(book)).notes[0]
    assert [row[0] for row in sqlite_register.rows()] == [1]
    sqlite_register.load(saved(book), sheet="oud")
    assert [row[0] for row in sqlite_register.rows()] == [1, 2]


def test_cells_merged_across_rows_get_a_note(sqlite_register):
    book = workbook(HEADINGS, [1, "a"], [2])
    book.active.merge_cells("B2:B3")
    assert "merged" in sqlite_register.create(COLUMNS).load(saved(book)).notes[0]


def test_the_ways_in_which_other_programs_store_cells(tmp_path):
    texts = "<si><r><t>van </t></r><r><t>Dijk_x000D_\nx_x005F_x0041_</t></r><rPh><t>no</t></rPh></si>"
    row = (
        '<row><c t="s"><v>0</v></c><c t="inlineStr"><is><t>b</t></is></c><c><f>1+1</f><v>2</v></c>'
        '<c t="str"><f>""</f><v/></c><x:c r="F1" t="d"><x:v>2024-02-01T00:00:00</x:v></x:c>'
        "<c><v>1.5E-3</v></c><c><f>1+1</f><v>0</v></c></row>"
    )
    [[*cells, uncalculated]] = cells_of(tmp_path, by_hand(row, texts))
    assert cells == ["van Dijk\nx_x0041_", "b", "2", "", "", "2024-02-01", "0.0015"]
    assert "without a saved result" in uncalculated


SHARED_ROW = '<row><c t="s"><v>0</v></c></row>'
REFUSED = {
    "old .xls workbook, or one that is encrypted": lambda: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600),
    "such as .ods": lambda: zipped({"mimetype": "", "META-INF/manifest.xml": ""}),
    "zip archive": lambda: zipped({"data.csv": "id\n1\n"}),
    "XML or HTML": lambda: b"<html><table>",
    "damaged": lambda: saved(workbook(HEADINGS))[:-40],
    "damaged or incomplete": lambda: by_hand(SHARED_ROW),
    "has a DTD": lambda: by_hand("&a;", prolog='<!DOCTYPE worksheet [<!ENTITY a "b">]>'),
    "200 times its size": lambda: by_hand("<row/>" * 1_000_000),
    "64 levels": lambda: by_hand("<a>" * 100),
    "2 MiB": lambda: by_hand(f'<row r="{"1" * 3_000_000}"/>'),
    "16,384 columns": lambda: by_hand(f"<row>{'<c/>' * 17_000}</row>"),
    "1,048,576 characters": lambda: by_hand(SHARED_ROW, f"<si><t>{'a' * 1_100_000}</t></si>"),
    "1,000 times the file's size": lambda: by_hand(SHARED_ROW * 40, f"<si><t>{'a' * 1_000_000}</t></si>"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_file_that_cannot_be_read_says_why(tmp_path, message):
    with pytest.raises(BronpoortError, match=message):
        cells_of(tmp_path, REFUSED[message]())


def test_shared_texts_cost_little_more_than_their_bytes(tmp_path):
    texts = "".join(f"<si><t>naam{number:06}</t></si>" for number in range(20_000))
    (tmp_path / "data").write_bytes(by_hand(SHARED_ROW, texts))
    open_reader(tmp_path / "data")
    tracemalloc.start()
    try:
        reader = open_reader(tmp_path / "data")
        kept, _peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert next(reader.records()).cells == ["naam000000"]
    assert kept < 20_000 * 30


PARTS = parts_of(workbook(HEADINGS, [1, "a", 0.5, date(2024, 12, 31)]))


@settings(max_examples=100, derandomize=True, deadline=None)
@given(
    st.sampled_from(sorted(PARTS)),
    st.integers(0, 5000),
    st.sampled_from([b"", b"-", b"9e999", b"x", b"\xff"]),
)
def test_damage_never_gives_a_traceback(tmp_path_factory, name, place, filling):
    place %= len(PARTS[name])
    damaged = PARTS[name][:place] + filling + PARTS[name][place + 1 :]
    with suppress(BronpoortError):
        rows = cells_of(tmp_path_factory.getbasetemp(), zipped(PARTS | {name: damaged}))
        assert len(rows) <= 2
