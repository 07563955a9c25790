import pytest
from graphql import assert_name
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.errors import InputError
from bronpoort.onboarding.inference import DataFile, Inference
from bronpoort.onboarding.names import field_name, sql_name, type_name

ONE, TWO, THREE = "999990019", "999990020", "999990032"


@pytest.fixture
def infer(tmp_path):
    def run(text, encoding="utf-8", **options):
        (tmp_path / "rijen.csv").write_text(text, encoding=encoding)
        return Inference(DataFile(tmp_path / "rijen.csv", **options), lambda *_: None)

    return run


@pytest.mark.parametrize(
    ("heading", "values", "kind", "format_"),
    [
        ("x", ["1", "-20", "0", ""], "INTEGER", None),
        ("x", ["1", "3000000000"], "BIGINT", None),
        ("x", ["1.234", "1.234.567"], "INTEGER", None),
        ("x", ["1", "€ 1.234,50"], "NUMERIC(30, 2)", None),
        ("x", ["1.234", "0,500"], "NUMERIC(30, 3)", None),
        ("x", ["52,1", "4,8952"], "NUMERIC", None),
        ("x", [*["12"] * 3000, "012"], "TEXT", None),
        ("x", ["+31612345678"], "TEXT", None),
        ("x", ["12", "12E3"], "TEXT", None),
        ("x", ["12345678901234567890"], "TEXT", None),
        ("x", ["Ja", "nee"], "BOOLEAN", None),
        ("x", ["31-12-2024", "2024-01-02", "1 mei 2020"], "DATE", None),
        ("x", ["31-12-2024", "2024-01-02 10:30"], "DATETIME", None),
        ("x", ["20240101"], "INTEGER", None),
        ("geboortedatum", ["19680101", "19680000"], "TEXT", "partial_date"),
        ("x", [ONE, TWO, THREE], "TEXT", "bsn"),
        ("BSN partner", ["12345672"], "TEXT", "bsn"),
        ("BSN gecontroleerd", ["ja"], "BOOLEAN", None),
        ("x", [""], "TEXT", None),
    ],
)
def test_a_column_gets_the_type_that_fits_all_its_values(infer, heading, values, kind, format_):
    inferred = infer(f"id;{heading}\n" + "".join(f"{n};{value}\n" for n, value in enumerate(values)))
    column = inferred.table.c[1]
    hints = inferred.hints.get(column.name)
    assert (str(column.type), hints and hints.format) == (kind, format_)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_headings_are_found_under_a_title(infer, encoding):
    inferred = infer(
        f"Export\nGemaakt;01-02-2024\n\n BSN ;Privé adres;2024\n{ONE};a, b, c, d, e;1\n", encoding
    )
    assert inferred.table.c.keys() == ["bsn", "prive_adres", "kolom_2024"]


@pytest.mark.parametrize(
    ("text", "options", "key"),
    [
        (f"naam;bsn\na;{ONE}\nb;{TWO}", {}, ["bsn"]),
        (f"bsn;inkomen;jaar\n{ONE};1;2024\n{ONE};2;2025", {}, ["bsn", "jaar"]),
        (f"bsn;Zaaknummer\n{ONE};a\n{ONE};b", {}, ["zaaknummer"]),
        (f"bsn;Soort zaak\n{ONE};a\n{ONE};b", {"key": ["BSN", "soort zaak"]}, ["bsn", "soort_zaak"]),
    ],
)
def test_the_key(infer, text, options, key):
    assert [column.name for column in infer(text, **options).table.primary_key] == key


@pytest.mark.parametrize(
    ("text", "options", "problem"),
    [
        (f"bsn;inkomen\n{ONE};1\n{ONE};2", {}, "name the key with --key"),
        (f"{ONE};Jansen\n{TWO};Smit", {}, "add a row that names each column"),
        ("id;Naam;naam\n1;a;b", {}, "columns 2 and 3 have the same heading"),
        ("id;naam\n1;a", {"key": ["nam"]}, "no column 'nam'"),
        (f"bsn ouder;bsn kind\n{ONE};{TWO}", {}, "several BSN columns"),
        ("id;naam\n", {}, "no rows"),
        ("", {}, "is empty"),
    ],
)
def test_what_cannot_be_inferred_is_explained(infer, text, options, problem):
    with pytest.raises(InputError, match=problem) as raised:
        infer(text, **options)
    assert ONE not in str(raised.value)


@given(st.text())
def test_any_heading_gives_valid_names(heading):
    for name in (field_name(heading), type_name(heading), sql_name(heading)):
        assert assert_name(name)[0].isalpha()


def test_a_column_without_a_heading_is_left_out(infer):
    inferred = infer("code;;naam\na;b;c\n")
    assert inferred.table.c.keys() == ["code", "naam"]
    assert inferred.notes == ["left out: column 2, which has no heading"]
