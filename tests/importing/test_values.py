from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.resolvers.importing.dates import read_date, read_partial_date
from bronpoort.resolvers.importing.notation import BadValue, Notation
from bronpoort.resolvers.importing.numbers import read_number

UNKNOWN = Notation()


def proving(*evidence):
    return Notation(evidence=lambda: set(evidence))


@pytest.mark.parametrize(
    "text",
    [
        *("2024-03-01", "20240301", "2024/3/1", "1-3-2024", "01.03.2024", "1 maart 2024", "1-mrt-2024"),
        *("vrijdag 1 Maart 2024", "March 1, 2024", "1-3-2024 0:00", "2024-03-01T00:00:00Z"),
    ],
)
def test_spellings_of_a_date(text):
    assert read_date(text, UNKNOWN) == date(2024, 3, 1)


@pytest.mark.parametrize(
    ("text", "notation", "cause"),
    [
        ("01/02/2024", UNKNOWN, "--date-order"),
        ("01/02/2024", proving("dmy", "mdy"), "--date-order"),
        ("01-02-2024", proving("mdy"), "--date-order"),
        ("12/31/2024", Notation(date_order="dmy"), "no such date"),
        ("31-12-24", UNKNOWN, "two-digit year"),
        ("31-dec-24", UNKNOWN, "two-digit year"),
        ("29-02-2023", UNKNOWN, "no such date"),
        ("19680000", UNKNOWN, "no such date"),
        ("45657", UNKNOWN, "not a date"),
    ],
)
def test_dates_that_are_not_guessed(text, notation, cause):
    with pytest.raises(BadValue, match=cause):
        read_date(text, notation)


@given(st.dates(min_value=date(1000, 1, 1)))
def test_a_date_is_read_back_in_its_stated_order(day):
    assert read_date(f"{day:%d/%m/%Y}", Notation(date_order="dmy")) == day
    assert read_date(f"{day:%m/%d/%Y}", proving("mdy")) == day
    assert read_partial_date(f"{day:%d-%m-%Y}", UNKNOWN) == day.isoformat()


@pytest.mark.parametrize(
    ("text", "stored"),
    [
        *((text, "1968-00-00") for text in ("19680000", "1968-00-00", "00-00-1968", "1968")),
        *((text, "0000-00-00") for text in ("00000000", "0")),
        ("19531100", "1953-11-00"),
        ("19660013", "1966-00-13"),
    ],
)
def test_partial_dates(text, stored):
    assert read_partial_date(text, UNKNOWN) == stored


@pytest.mark.parametrize("text", ["19681300", "19680032", "19680230"])
def test_the_known_parts_of_a_partial_date_must_exist(text):
    with pytest.raises(BadValue, match="no such date"):
        read_partial_date(text, UNKNOWN)


@pytest.mark.parametrize(
    ("text", "number"),
    [
        *((text, "1234.5") for text in ("1234,5", "1.234,50", "1,234.5", "1\u00a0234,5", "€ 1.234,50")),
        *((text, "-1234") for text in ("\u22121234", "1234-", "(1234)", "€ -1.234,-", "-€ 1234")),
        ("1.234.567", "1234567"),
        ("0.234", "0.234"),
        ("1234.567", "1234.567"),
    ],
)
def test_spellings_of_a_number(text, number):
    assert read_number(text, UNKNOWN) == Decimal(number)


@pytest.mark.parametrize(
    ("text", "notation", "cause"),
    [
        ("1.234", UNKNOWN, "--decimal"),
        ("1,234", proving("comma", "point"), "--decimal"),
        ("1.5", Notation(decimal="comma"), "decimal comma"),
        *((text, UNKNOWN, "not a number") for text in ("1.23.4", "12 34", "NaN", "-", "1_000", "12a", ",")),
    ],
)
def test_numbers_that_are_not_guessed(text, notation, cause):
    with pytest.raises(BadValue, match=cause):
        read_number(text, notation)


@given(st.integers(-(10**12), 10**12), st.integers(0, 4))
def test_a_number_is_read_back_in_either_notation(digits, places):
    number = Decimal(digits).scaleb(-places)
    english = f"{number:,f}"
    assert read_number(english, Notation(decimal="point")) == number
    assert read_number(english.translate(str.maketrans(",.", ".,")), proving("comma")) == number


@pytest.mark.parametrize("text", ["12345672", "0123.45.672", "012 345 672", "12345672.0", '="012345672"'])
def test_spellings_of_a_bsn(sqlite_register, text):
    sqlite_register.create("Burgerservicenummer TEXT PRIMARY KEY").load(f"burgerservicenummer\n{text}\n")
    assert sqlite_register.rows() == [("012345672",)]


def test_what_is_no_bsn(sqlite_register):
    content = "bsn\n0\n012345673\n0012345672\n1,23E+08\n-12345672\n1234567.2\n"
    report = sqlite_register.create("bsn TEXT PRIMARY KEY").load(content, skip_invalid=True)
    assert (report.imported, report.skipped) == (0, 6)
