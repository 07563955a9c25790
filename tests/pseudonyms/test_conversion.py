"""Text forms, migration, and files of many pseudonyms."""

import contextlib
import stat
import subprocess
import sys
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import bronpoort.pseudonyms as library
from bronpoort.pseudonyms import (
    InputError,
    Intermediary,
    MigrationKind,
    Pseudonym,
    TextForm,
    convert_file,
    describe,
    export_pseudonym,
    import_pseudonym,
    parse_key,
    parse_migration_key,
)
from bronpoort.pseudonyms.curve import GENERATOR, ORDER
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.keyfiles import format_migration_key
from bronpoort.pseudonyms.scalars import Scalar
from tests.pseudonyms.support import ADVISER, BANK
from tests.support.outside import ROOT

ONE = Pseudonym(GENERATOR.encode(), 44, BANK, 1, "E", (("Role", "A"),))
X = f"{GENERATOR.x:080X}"
TEXTS = [
    format_migration_key(kind, Party(BANK, 44), Party(ADVISER, 2), "M-1", 1, number, "Role=A")
    for kind, number in zip(MigrationKind, (3, 5), strict=True)
]
SOURCE, TARGET = map(parse_migration_key, TEXTS)


def to_short(text):
    return Pseudonym.parse(text).text("short")


def test_the_compressed_forms():
    assert (ONE.text("short"), ONE.text("digidentity")) == (f"44|03{X}", f"0000004403{X}")
    assert replace(ONE, point=(-GENERATOR).encode()).text("short") == f"44|02{X}"
    assert Pseudonym.parse(f" 44|03{X.lower()}\r\n") == ONE != Pseudonym.parse(f"44|02{X}")


@given(st.integers(1, ORDER - 1), st.integers(1, 2**63 - 1))
def test_all_text_forms_of_a_point_are_one_pseudonym(number, version):
    pseudonym = replace(ONE, point=Scalar(number).public.encode(), key_set_version=version)
    read = [Pseudonym.parse(pseudonym.text(form)) for form in TextForm]
    assert set(read) == {pseudonym} and [each.form for each in read] == list(TextForm)
    assert [each.text() for each in read] == [pseudonym.text(form) for form in TextForm]
    assert {describe(each.text())["point"] for each in read} == {pseudonym.text("hex")}


@given(st.sampled_from(TextForm), st.integers(0, 220), st.integers(0, 3), st.text(max_size=3))
def test_an_edited_text_is_refused_or_holds_a_point(form, place, removed, inserted):
    text = ONE.text(form)
    with contextlib.suppress(InputError):
        assert len(Pseudonym.parse(text[:place] + inserted + text[place + removed :]).point) == 81


def test_a_form_is_not_written_from_one_that_lacks_its_fields():
    for form, message in [("structure", "lacks the recipient"), ("2018", "lacks the key set version")]:
        with pytest.raises(InputError, match=message):
            Pseudonym.parse(ONE.text("bare")).text(form)


def test_a_migration_keeps_type_and_diversifier_from_any_form():
    expected = Pseudonym(Scalar(15).public.encode(), 2, ADVISER, 1, "E", ONE.diversifier)
    for form in TextForm:
        between = export_pseudonym(Pseudonym.parse(ONE.text(form), "E"), SOURCE).text()
        assert import_pseudonym(Intermediary.parse(between), TARGET).der == expected.der
    assert describe(between).items() >= {"migration_id": "M-1", "target": ADVISER}.items()


def test_a_migration_refuses_what_is_not_its_own():
    between = export_pseudonym(ONE, SOURCE)
    for attempt, message in [
        (lambda: export_pseudonym(ONE, TARGET), "takes the EP migration source key"),
        (lambda: export_pseudonym(replace(ONE, recipient=ADVISER), SOURCE), "for recipient"),
        (lambda: export_pseudonym(replace(ONE, key_set_version=45), SOURCE), "closing key set version 45"),
        (lambda: export_pseudonym(replace(ONE, diversifier=()), SOURCE), "another diversifier"),
        (lambda: import_pseudonym(replace(between, diversifier=()), TARGET), "another diversifier"),
        (
            lambda: import_pseudonym(between, parse_migration_key(TEXTS[1].replace("M-1", "M-2"))),
            "migration id",
        ),
        (lambda: Pseudonym.parse(between.text()), "not a decrypted pseudonym"),
        (lambda: Intermediary.parse(ONE.text()), "not a migration intermediary"),
        (lambda: parse_key(TEXTS[0]), "serves only to migrate"),
    ]:
        with pytest.raises(InputError, match=message):
            attempt()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("layout", "column"),
    [
        ('{0}\r\n\r\n "{0}" ', None),
        ('Cliënten\r\n\r\nNaam;PSEUDONIEM \r\n"Zoë; de\nTest";{0}\r\n\r\nLeeg;\r\nB;{0}\r\n', "pseudoniem"),
        ("pseudoniem,naam\n{0},Zoë\n{0},B\n", "Pseudoniem"),
        ("naam\tp\nZoë\t{0}\nB\t{0}\n", "p"),
    ],
)
def test_a_file_as_people_save_it_changes_only_in_its_values(tmp_path, encoding, layout, column):
    source, target, seen = tmp_path / "in", tmp_path / "out", []
    source.write_bytes(layout.format(ONE.text()).encode(encoding))
    assert convert_file(source, target, to_short, column=column, progress=seen.append) == 2
    assert target.read_bytes() == layout.format(ONE.text("short")).encode(encoding)
    assert stat.S_IMODE(target.stat().st_mode) == 0o600 and seen[-1] == source.stat().st_size


@pytest.mark.parametrize(
    ("content", "column", "message"),
    [
        ("{0}\n\nx\n", None, "line 3: the value is not a pseudonym"),
        ("a;b\n1;{0}\n", None, "line 1: .* name the column"),
        ("a;b\n1;{0}\n", "c", "header with the column 'c'"),
        ("a;b\n1;{0}\n2\n", "b", "line 3: the row ends before"),
        ('a;b\n"1;{0}\n', "b", "not valid CSV"),
        ("{0}" * 1000, None, "line 1: the line is longer than"),
    ],
)
def test_a_bad_file_is_named_and_nothing_is_written(tmp_path, content, column, message):
    (source := tmp_path / "in").write_text(content.format(ONE.text()))
    with pytest.raises(InputError, match=message):
        convert_file(source, tmp_path / "out", to_short, column=column)
    with pytest.raises(InputError, match="never overwritten"):
        convert_file(source, source, to_short)
    assert list(tmp_path.iterdir()) == [source]


def test_the_library_is_documented_and_imports_no_server_or_token():
    page = (ROOT / "docs/reference/pseudonyms.md").read_text()
    assert [name for name in library.__all__ if f"`{name}" not in page] == []
    program = "import sys, bronpoort.pseudonyms; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "bronpoort.pseudonyms.wire" in loaded
    assert not {
        "PyKCS11",
        "asn1crypto.cms",
        "cryptography.x509",
        "pydantic",
        "bronpoort.pseudonyms.authority",
    } & set(loaded)
