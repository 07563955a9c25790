import tracemalloc
import uuid
from datetime import UTC, date, datetime, time
from decimal import Decimal

import pytest

from bronpoort.errors import BronpoortError, InputError
from bronpoort.resolvers.importing import faults
from bronpoort.resolvers.importing.columns import ColumnHints
from bronpoort.resolvers.importing.load import RowsRefused, import_file

PEOPLE = "bsn TEXT PRIMARY KEY, naam TEXT, nummer INTEGER"
FAULTY = (
    "bsn;naam;nummer\n999990019;Aal;x1\n999990019;Bot;2\n999990018;Cas;3\n"
    "999990019;Das;4\n;Eik;y5\n999993653;Fuut;6\n"
)


def listed(report):
    return [(fault.column, fault.ranges) for fault in report.faults]


def test_a_row_replaces_the_whole_row_with_its_key(register):
    register.create(PEOPLE).load("bsn,naam,nummer\n999990019,Aal,1\n999993653,Bot,2\n")
    report = register.load("naam,bsn,kleur\nCas,999990019,rood\n")
    assert register.rows() == [("999990019", "Cas", None), ("999993653", "Bot", 2)]
    assert (report.imported, report.skipped) == (1, 0)
    assert [note.rpartition(": ")[2] for note in report.notes] == ["'kleur'", "nummer"]


def test_a_bad_row_imports_nothing_and_no_value_is_repeated(register):
    with pytest.raises(RowsRefused) as refusal:
        register.create(PEOPLE).load(FAULTY)
    message = str(refusal.value).replace(str(register.path), "")
    assert register.rows() == []
    assert "line 4: column bsn: not a BSN, as it fails the 11-test" in message
    assert "line 5 does that of line 3" in message
    assert not any(value in message for value in ("99999", "x1", "y5", "Aal"))


def test_skipping_takes_the_first_valid_row_of_each_key(register):
    report = register.create(PEOPLE).load(FAULTY, skip_invalid=True)
    assert register.rows() == [("999990019", "Bot", 2), ("999993653", "Fuut", 6)]
    assert (report.imported, report.skipped) == (2, 4)
    assert listed(report) == [
        ("nummer", [[2, 2], [6, 6]]),
        ("bsn", [[4, 4]]),
        ("bsn", [[5, 5]]),
        ("bsn", [[6, 6]]),
    ]


def test_keys_are_compared_as_values_and_as_a_whole(register):
    register.create("bsn INTEGER, jaar INTEGER, PRIMARY KEY (bsn, jaar)")
    report = register.load("bsn;jaar\n012345672;2024\n12345672;2025\n12345672;2024,0\n", skip_invalid=True)
    assert register.rows() == [(12345672, 2024), (12345672, 2025)]
    assert listed(report) == [("bsn, jaar", [[4, 4]])]


def test_a_dry_run_gives_the_rows_in_file_order_and_writes_nothing(register):
    seen = []
    register.create(PEOPLE).load("bsn;nummer\n999993653;1\n12345672;\n", dry_run=seen.append)
    assert seen == [
        {"bsn": "999993653", "naam": None, "nummer": 1},
        {"bsn": "012345672", "naam": None, "nummer": None},
    ]
    assert register.rows() == []


def test_the_tables_own_constraints_are_reported_by_line(register):
    register.create("id INTEGER PRIMARY KEY, code TEXT UNIQUE, n INTEGER CHECK (n > 0)")
    content = "id,code,n\n1,geheim,1\n2,b,-7\n3,c,1\n4,geheim,1\n5,e,1\n"
    with pytest.raises(RowsRefused, match="line 3: the database refuses") as refusal:
        register.load(content)
    assert register.rows() == []
    assert "geheim" not in str(refusal.value)
    report = register.load(content, skip_invalid=True)
    assert [row[0] for row in register.rows()] == [1, 3, 5]
    assert (report.imported, listed(report)) == (3, [(None, [[3, 3]]), (None, [[5, 5]])])


def test_absent_columns_with_defaults_and_computed_ones(register):
    register.create(
        "id INTEGER PRIMARY KEY, a INTEGER NOT NULL DEFAULT 7, b INTEGER DEFAULT 8, d DATE,"
        " c INTEGER GENERATED ALWAYS AS (id * 2) STORED"
    )
    register.load("id,a,b\n1,1,1\n")
    register.load("id\n1\n")
    assert register.rows() == [(1, 7, None, None, 2)]


def test_each_type(register):
    register.create(
        'id INTEGER PRIMARY KEY, "Het bedrag" NUMERIC(9, 2), f FLOAT, b BOOLEAN, d DATE, m TIMESTAMP, t TIME,'
        " j JSON, soort TEXT"
    ).load(
        "id;het_bedrag;f;b;d;m;t;j;soort\n"
        "1;€ 1.234,50;1,5E+3;Ja;31 december 2024;2024-12-31T13:00+01:00;2:30 PM;[1];VOORLOPIG\n2;;;;;;;;\n",
        {"soort": ColumnHints(values=("Voorlopig", "Definitief"))},
    )
    noon = datetime.fromisoformat("2024-12-31T12:00")
    assert register.rows() == [
        (1, Decimal("1234.50"), 1500.0, True, date(2024, 12, 31), noon, time(14, 30), [1], "Voorlopig"),
        (2, *[None] * 8),
    ]


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_types_that_only_postgresql_has(register):
    register.run("CREATE TYPE kleur AS ENUM ('Rood', 'Wit')")
    register.create("id UUID PRIMARY KEY, k kleur, m TIMESTAMPTZ, s SMALLINT, b BYTEA")
    key = uuid.UUID(int=1)
    report = register.load(
        f"id,k,m,s\n{key},rood,2024-01-01 01:00+01,1\nx,blauw,2024-01-01 01:00,40000\n", skip_invalid=True
    )
    assert register.rows() == [(key, "Rood", datetime(2024, 1, 1, tzinfo=UTC), 1, None)]
    assert [fault.column for fault in report.faults] == ["id", "k", "m", "s"]
    with pytest.raises(InputError, match="column b has the type BYTEA"):
        register.load(f"id,b\n{key},00\n")


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("VARCHAR(3)", "vier", "longer than"),
        ("TEXT", "a\0b", "control character"),
        ("INTEGER", "1,5", "not a whole number"),
        ("BIGINT", "9223372036854775808", "too large"),
        ("BIGINT", "1,23E+11", "scientific"),
        ("NUMERIC(5, 2)", "0,125", "2 decimals"),
        ("NUMERIC(5, 2)", "1000", "too large"),
        ("FLOAT", "1e999", "range"),
        ("DATE", "2024-01-01 12:00", "time of day"),
    ],
)
def test_nothing_is_rounded_or_cut_to_fit(register, kind, text, cause):
    with pytest.raises(RowsRefused, match=f"line 2: column v: .*{cause}"):
        register.create(f"id INTEGER PRIMARY KEY, v {kind}").load(f"id;v\n1;{text}\n")


def test_others_can_write_until_the_rows_are_merged(register):
    steps = []

    def write_meanwhile(step, _share):
        steps.append(step)
        register.run(f"INSERT INTO t VALUES ({-len(steps)})")

    content = "id\n" + "".join(f"{number}\n" for number in range(5000))
    register.create("id INTEGER PRIMARY KEY").load(content, progress=write_meanwhile)
    assert steps.count("Checking rows") > 1
    assert len(register.rows()) == 5000 + len(steps)


def test_memory_does_not_grow_with_the_file(sqlite_register, monkeypatch):
    monkeypatch.setattr(faults, "MAX_RANGES", 10)
    register = sqlite_register.create("id INTEGER PRIMARY KEY")

    def peak(keys):
        register.path.write_text("id\n" + "".join(f"{key:020}\n" * 2 for key in range(keys)))
        tracemalloc.start()
        try:
            report = import_file(register.database, "t", register.path, {}, skip_invalid=True)
            assert report.faults[0].describe().endswith(f"19, 21 and {keys - 10:,} more")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(2000) * 1.3 > peak(16_000)


def test_an_unfit_table_is_named(register):
    with pytest.raises(BronpoortError, match="no table t; it has: none"):
        register.load("id\n1\n")
    with pytest.raises(BronpoortError, match="no primary key"):
        register.create("id INTEGER").load("id\n1\n")
