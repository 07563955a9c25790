import csv
import io
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.errors import BronpoortError, InputError
from bronpoort.resolvers.importing.columns import ColumnHints
from bronpoort.resolvers.importing.formats import open_reader

CLEAN = "id;naam;dag\n1;Zoë;2024-12-31\n2;'t Hart;2024-02-01\n"
ROWS = [(1, "Zoë", date(2024, 12, 31)), (2, "'t Hart", date(2024, 2, 1))]


@pytest.fixture
def register(sqlite_register):
    return sqlite_register.create("id INTEGER PRIMARY KEY, naam TEXT, dag DATE")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        *(CLEAN.replace(";", separator) for separator in (",", "\t", "|", " ; ", ", ")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", ";\n", "\n\n;;\n")),
        "sep=:\n" + CLEAN.replace(";", ":"),
        "Export, van vandaag, met; titel\nnaam;Register\n\n" + CLEAN,
        CLEAN.replace("id;naam;dag", '" ID ";Naam;DAG'),
        CLEAN.replace("\n2", "\n\ufeffid;naam;dag\n2"),
        CLEAN.replace("31\n", "31;\n").replace("01\n", "01;\n"),
        CLEAN.replace("2024-12-31", "31-12-2024").replace("2024-02-01", "1-2-2024"),
        CLEAN.replace("2024-12-31", "12/31/2024").replace("2024-02-01", "02/01/2024"),
    ],
)
def test_a_file_as_people_save_it(register, content):
    register.load(content)
    assert register.rows() == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (b"PK\x03\x04", "save it as CSV"),
        ("1;Zoë\n", "none of the first 50 rows has headings"),
        ("naam\nZoë\n", "line 1: the required column id is missing"),
        ("id;naam;NAAM\n", "line 1: columns 2 and 3 are both naam"),
        ("id;naam;01.02.10\n", "line 1: columns 2 and 3 are both naam"),
        ('id;naam\n1;"a\nb"\n2;"open\n3;c\n', "line 4: a quoted cell is not closed"),
        ("id,naam\n1,a\n2,Hart, 't\n", "line 3: more cells"),
        ("id,naam,dag\n1,a,\n2,b,2024-01-01,\n", "line 3: more cells"),
        ("id,naam\n1,a\n2\n", "line 3: fewer cells"),
        (CLEAN.encode() + "3;Zoë;\n".encode("cp1252"), "line 4: the file is UTF-8 in part"),
        (CLEAN.encode("cp850"), "line 2: .*--encoding"),
        (CLEAN.encode("utf-16")[:-1], "not readable as utf-16"),
        pytest.param("id;naam\n1;" + "a" * 131_073, "line 2: .*limit of 131,072 characters", id="cell"),
        pytest.param("id;naam\n1" + ";" * 16_384, "line 2: .*limit of 16,384 columns", id="columns"),
        pytest.param("id;naam\n1" + ';"a\nb"' * 200_000, "line 2: .*limit of 1,048,576", id="row"),
    ],
)
def test_a_file_that_cannot_be_trusted(register, content, message):
    with pytest.raises(BronpoortError, match=message):
        register.load(content, {"naam": ColumnHints(headings=("01.02.10",))})
    assert register.rows() == []


def test_a_stated_encoding(register):
    register.load(CLEAN.encode("cp850"), encoding="cp850")
    assert register.rows() == ROWS
    with pytest.raises(InputError, match="not an encoding"):
        register.load(CLEAN, encoding="base64")


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        open_reader(tmp_path / "absent", None, len)
    with pytest.raises(InputError, match="is a folder"):
        open_reader(tmp_path, None, len)


def test_evidence_counts_per_column_wherever_it_stands(sqlite_register):
    sqlite_register.create("id INTEGER PRIMARY KEY, a DATE, b DATE, c FLOAT, d FLOAT").load(
        "id;a;b;c;d\n1;01/02/2024;01/02/2024;1.234;1.234\n2;13/02/2024;02/13/2024;0,5;0.5\n"
    )
    assert sqlite_register.rows()[0] == (1, date(2024, 2, 1), date(2024, 1, 2), 1234, 1.234)


@given(
    rows=st.lists(st.lists(st.text("aë;,\t\"'\n |"), min_size=2, max_size=2), max_size=5),
    separator=st.sampled_from(";,\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_what_the_csv_module_writes_is_read_back(tmp_path, rows, separator, encoding):
    rows = [["x", "y"], *rows]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    (tmp_path / "data").write_bytes(text.getvalue().encode(encoding))
    reader = open_reader(tmp_path / "data", None, lambda cells: len({"x", "y"} & set(cells)))
    trimmed = [[cell.strip() for cell in row] for row in rows]
    assert [record.cells for record in reader.records()] == [row for row in trimmed if any(row)]


@given(st.binary() | st.text('0123456789;"\n-/:,.e ').map(str.encode))
def test_any_bytes_give_rows_or_a_message(register, tail):
    try:
        report = register.load(b"id;naam;dag\n" + tail, skip_invalid=True, dry_run=(seen := []).append)
    except InputError as error:
        assert error.line
    else:
        assert report.imported == len(seen)
