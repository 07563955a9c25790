import re

import pytest
import sqlalchemy as sa

from bronpoort.errors import InputError, Unavailable
from bronpoort.logbook.reader import newest_about, read_records
from bronpoort.logbook.writer import Logbook
from tests.logbook.support import KEY, lines, log, request, sql

BSN, OTHER = "999990019", "999990020"
sqlite_only = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


@pytest.fixture
def find(database, installation):
    logbook = Logbook(database, KEY)

    def write(number, bsns=(), refused=(), named=(), **changes):
        subjects = (
            *(logbook.subject("bsn", one) for one in bsns),
            *(logbook.subject("consent", one) for one in refused),
        )
        details = {
            "number": number,
            "evaluation": {"request": {"context": {"consents": dict.fromkeys(named)}}},
        }
        logbook.append_blocking(request(number, subjects=subjects, details=details, **changes))

    write(1, [BSN], named=["hers"], trace_id="a" * 32)
    write(2, refused=["hers"], service="other")
    write(3, [OTHER, BSN], named=["hers", "his"], started_ms=1_700_100_000_000)
    write(4, [BSN], refused=["his"], named=["his"])
    write(5, refused=["his"])
    return lambda *words, **options: [
        line["details"].get("number")
        for line in lines(log(installation, "search", "--json", *words, **options))
    ]


def test_by_trace_service_time_and_person(find, database):
    assert find("--trace", f"00-{'A' * 32}-{'1' * 16}-01") == [1]
    assert find("--service", "other") == [2]
    assert find("--since", "2023-11-15", "--until", "2023-11-16") == [3]
    assert find("--until", "2023-11-14T23:13:20.002+01:00") == [1]
    assert find("--person", input="9999.90.019\r\n".encode("utf-16")) == [1, 2, 3, 4]
    assert find("--person", "--service", "other", input=BSN) == [2]
    searches = [one.record for one in read_records(database, KEY) if one.record.kind == "command"]
    assert [len(one.subjects) for one in searches] == [0, 0, 0, 0, 1, 1]
    assert BSN not in str(searches)


@sqlite_only
def test_bad_input_is_named_and_a_bsn_is_not_repeated(find):
    for words, problem in [
        ([], "give --trace"),
        (["--person", BSN], "standard input"),
        (["--person"], "11-test"),
        (["--trace", "abc"], "32 hexadecimal"),
        (["--since", "03-04-2026"], "such as"),
        (["--since", "2026-02-02", "--until", "2026-02-01"], "after"),
    ]:
        with pytest.raises(InputError, match=problem) as raised:
            find(*words, input="999990018")
        assert "99999" not in str(raised.value)


@sqlite_only
def test_a_command_does_not_make_a_vanished_logbook_anew(find, database):
    tables = ("log_root", "log_chains", "log_records", "log_usage", "bronpoort_version_logbook")
    sql(database, *(f"DROP TABLE {name}" for name in tables))
    with pytest.raises(Unavailable):
        find("--service", "other")
    assert sql(database, "SELECT name FROM sqlite_master") == []


def test_a_release_is_found_by_its_index_and_not_by_a_scan(database):
    logbook = Logbook(database, KEY)
    person, release = logbook.subject("bsn", "1"), logbook.subject("release", "a")
    for number in range(5):
        logbook.append_blocking(
            request(number, started_ms=number, subjects=(person, release)[: 1 + number % 2])
        )
    statements = []
    sa.event.listen(database.engine, "before_cursor_execute", lambda *given: statements.append(given[2:4]))
    assert [record.started_ms for record in newest_about(database, KEY, release.reference, 5)] == [3, 1]
    assert [record.started_ms for record in newest_about(database, KEY, release.reference, 1)] == [3]
    if database.is_sqlite:
        with database.connection() as connection:
            asked = [one for one in statements if "substr" in one[0]]
            plans = [
                str(connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {text}", values).all())
                for text, values in asked
            ]
        assert plans and all(
            "log_releases" in plan and not re.search("SCAN|ORDER BY", plan) for plan in plans
        ), plans
