import json
from pathlib import Path

import pytest
import sqlalchemy as sa

from bronpoort.errors import Unavailable
from bronpoort.logbook import tables
from bronpoort.logbook.chains import Damaged, stored_head
from bronpoort.logbook.sealing import ChainKeys, LogKeys
from bronpoort.logbook.search import Query, search
from bronpoort.logbook.verify import verify
from bronpoort.logbook.writer import Logbook
from tests.logbook.support import KEY, numbers, request, sql

CHAINED = (tables.root, tables.chains, tables.records)


@pytest.fixture
def filled(database):
    """Three chains of four records. Each chain's second record is about three persons."""
    for _ in range(3):
        logbook = Logbook(database, KEY)
        persons = tuple(logbook.subject("bsn", str(number)) for number in range(3))
        for number, subjects in enumerate([(), persons, persons[:1], ()], 1):
            logbook.append_blocking(request(number, subjects=subjects))
    return database


def fault(database):
    found = verify(database, KEY).fault
    return found and (found.problem, found.chain, found.sequence)


def other_value(column, value):
    if value is None:
        return {"time_ms": 1, "content": b"x", "link": b"x"}.get(column, "x")
    if isinstance(value, int):
        return value + 100
    if isinstance(value, str):
        return "x" + value[1:]
    return value[:-1] + bytes([value[-1] ^ 1])


def test_a_new_logbook_is_intact(database):
    result = verify(database, KEY)
    assert (result.intact, result.records) == (True, 0)


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("log_root", "1 = 1"),
        ("log_chains", "chain IN (2, 102)"),
        ("log_records", "chain IN (2, 102) AND sequence IN (2, 102) AND part IN (0, 100)"),
        ("log_records", "chain IN (2, 102) AND sequence IN (2, 102) AND part IN (2, 102)"),
        ("log_records", "chain IN (3, 103) AND sequence IN (4, 104)"),
    ],
)
def test_a_change_to_any_column_is_noticed(filled, table, row):
    [original] = sql(filled, f"SELECT * FROM {table} WHERE {row}")
    for column, value in original._asdict().items():
        change = f"UPDATE {table} SET {column} = :value WHERE {row}"
        forgeries = [other_value(column, value)]
        if filled.is_sqlite and column not in ("id", "chain", "sequence", "part"):
            forgeries.append("text" if isinstance(value, bytes) else b"bytes")
        for forged in forgeries:
            sql(filled, change, value=forged)
            found = fault(filled)
            assert found, column
            if table == "log_records":
                assert found[1:] == (original.chain, original.sequence), column
            sql(filled, change, value=value)
    assert fault(filled) is None


def move(chain, source, target):
    return f"UPDATE log_records SET sequence = {target} WHERE chain = {chain} AND sequence = {source}"


def copy(chain, sequence, part=0):
    return (
        f"INSERT INTO log_records SELECT {chain}, {sequence}, {part}, time_ms, kind, trace_id, service, "
        "person, content, link FROM log_records WHERE chain = 1 AND sequence = 1"
    )


def delete(where, *names):
    return [f"DELETE FROM log_{name} WHERE {where}" for name in names or ["records"]]


CUT_TAIL = delete("chain = 2 AND sequence = 4")
SHORTEN_HEAD = (
    "UPDATE log_chains SET length = 3, link = (SELECT link FROM log_records WHERE chain = 2 AND sequence = 3)"
    " WHERE chain = 2"
)
LAST_CHAIN = delete("chain = 3", "records", "chains")
TAMPERINGS = {
    "first record removed": (delete("chain = 1 AND sequence = 1"), ("removed", 1, 1)),
    "the first of two faults": (delete("chain > 1 AND sequence = 3"), ("removed", 2, 3)),
    "one person removed": (delete("chain = 2 AND part = 2"), ("altered", 2, 2)),
    "tail cut": (CUT_TAIL, ("removed", 2, 4)),
    "tail cut and head moved": ([*CUT_TAIL, SHORTEN_HEAD], ("altered", 2, None)),
    "two swapped": ([move(2, 3, 9), move(2, 4, 3), move(2, 9, 4)], ("reordered", 2, 3)),
    "taken from another chain": ([*delete("chain = 2 AND sequence = 1"), copy(2, 1)], ("altered", 2, 1)),
    "added past the head": ([copy(1, 5)], ("added", 1, None)),
    "added before the first": ([copy(1, 0)], ("added", 1, None)),
    "added as a part": ([copy(1, 1, 1)], ("altered", 1, 1)),
    "added in a new chain": ([copy(4, 1)], ("added", None, None)),
    "head removed": (delete("chain = 2", "chains"), ("removed", 2, None)),
    "middle chain removed": (delete("chain = 2", "records", "chains"), ("removed", 2, None)),
    "last chain removed": (LAST_CHAIN, ("removed", 3, None)),
    "and the count lowered": ([*LAST_CHAIN, "UPDATE log_root SET chains = 2"], ("altered", None, None)),
    "root made new": (["UPDATE log_root SET chains = 0, key_id = NULL, seal = NULL"], ("added", None, None)),
    "records emptied": (delete("1 = 1"), ("removed", 1, 1)),
    "records and heads emptied": (delete("1 = 1", "records", "chains"), ("removed", 1, None)),
    "all emptied": (delete("1 = 1", "records", "chains", "root", "usage"), ("altered", None, None)),
    "table dropped": (["DROP TABLE log_records"], ("removed", None, None)),
}


@pytest.mark.parametrize("name", TAMPERINGS)
def test_tampering_is_named(filled, name):
    statements, expected = TAMPERINGS[name]
    sql(filled, *statements)
    assert fault(filled) == expected


def test_a_writer_does_not_seal_over_a_damaged_root(filled):
    running = Logbook(filled, KEY)
    sql(filled, *LAST_CHAIN, "UPDATE log_root SET chains = 2")
    with pytest.raises(Damaged, match="root was altered"):
        Logbook(filled, KEY)
    with pytest.raises(Unavailable, match="root was altered"):
        running.append_blocking(request())
    assert fault(filled)


def test_the_reader_refuses_a_moved_record(filled):
    sql(filled, move(2, 3, 9), move(2, 4, 3), move(2, 9, 4))
    with pytest.raises(Damaged, match="record 3 of chain 2"):
        numbers(filled)


def test_a_newer_format_asks_for_an_upgrade(filled):
    keys = LogKeys(KEY)
    seal = keys.head_seal(stored_head(filled, keys, 1)._replace(format=2))
    sql(filled, "UPDATE log_chains SET format = 2, seal = :seal WHERE chain = 1", seal=seal)
    with pytest.raises(Unavailable, match="upgrade"):
        verify(filled, KEY)


def test_the_content_key_changes_long_before_nonces_could_collide(filled):
    keys = LogKeys(KEY)
    first, second = (ChainKeys(keys, stored_head(filled, keys, chain)) for chain in (1, 2))
    places = [(first, 1), (first, 2**24 - 1), (first, 2**24), (second, 1)]
    contents = [chain.encrypt(sequence, bytes(12), bytes(16)) for chain, sequence in places]
    streams = [content[20:36] for content in contents]
    assert streams[0] == streams[1]
    assert len(set(streams)) == 3
    assert first.decrypt(contents[2]) == (2**24, bytes(16))


def test_a_logbook_in_format_1_opens_for_ever(database):
    stored = json.loads((Path(__file__).parent / "format-1.json").read_text())
    with database.transaction() as connection:
        for table in CHAINED:
            connection.execute(sa.delete(table))
            for row in stored[table.name]:
                binary = {
                    name: bytes.fromhex(row[name]) for name in ("seal", "link", "content") if row.get(name)
                }
                connection.execute(sa.insert(table).values(row | binary))
    assert verify(database, KEY).intact
    person = Logbook(database, KEY).subject("bsn", "999990019")
    [found] = search(database, KEY, Query(references=frozenset([person.reference])))
    assert (found.sequence, found.record.details) == (2, {"number": 2})


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize("place", ["1.5, 1, 0", "1, 1.5, 0", "1, 1, 0.5", "'x', 1, 0", "1, 'x', 0"])
def test_a_row_between_the_whole_numbers_is_noticed(filled, place):
    sql(filled, f"INSERT INTO log_records (chain, sequence, part) VALUES ({place})")
    assert fault(filled)


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
@pytest.mark.parametrize("column", ["time_ms", "kind", "trace_id", "service", "person", "content", "link"])
def test_text_that_is_not_utf8_is_an_alteration(filled, column):
    sql(filled, f"UPDATE log_records SET {column} = cast(x'ff80' as text) WHERE chain = 2 AND sequence = 3")
    assert fault(filled) == ("altered", 2, 3)
