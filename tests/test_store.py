import asyncio
import datetime
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest
import sqlalchemy as sa

from bronpoort.errors import InputError, Unavailable
from bronpoort.store.database import Database, resolve_url
from bronpoort.store.migrate import STATE, migrate


def test_replicas_that_start_together_migrate_once(database_url):
    databases = [Database(database_url, "the register", create=True) for _ in range(4)]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda database: migrate(database, STATE), databases))
    assert "consents" in sa.inspect(databases[0].engine).get_table_names()


def test_a_database_from_a_newer_release_is_left_alone(database_url):
    database = Database(database_url, "the register")
    migrate(database, STATE)
    with database.transaction() as connection:
        connection.exec_driver_sql("UPDATE bronpoort_version_state SET version_num = '9999'")
    with pytest.raises(Unavailable, match="newer Bronpoort"):
        migrate(database, STATE)


def test_a_failed_transaction_leaves_nothing(database_url):
    database = Database(database_url, "the register")
    with pytest.raises(Unavailable), database.transaction() as connection:
        connection.exec_driver_sql("CREATE TABLE half (n INTEGER)")
        connection.exec_driver_sql("INSERT INTO absent VALUES (1)")
    assert sa.inspect(database.engine).get_table_names() == []


def test_a_read_only_database_refuses_writes(database_url):
    database = Database(database_url, "the source", read_only=True)
    with pytest.raises(Unavailable, match=r"read-?only"), database.transaction() as connection:
        connection.exec_driver_sql("CREATE TABLE t (n INTEGER)")


@pytest.mark.anyio
async def test_a_read_sees_what_was_just_committed(database_url):
    database = Database(database_url, "the register", create=True)
    with database.transaction() as connection:
        connection.exec_driver_sql("CREATE TABLE t (n INTEGER)")
    assert await database.read(sa.text("SELECT n FROM t")) == []
    with database.transaction() as connection:
        connection.exec_driver_sql("INSERT INTO t VALUES (1)")
    assert await database.read(sa.text("SELECT n FROM t")) == [(1,)]


def test_a_folder_name_with_odd_characters_works(tmp_path):
    url = resolve_url("a b?#%é/x.db", tmp_path)
    migrate(Database(url, "the register", create=True), STATE)
    assert (tmp_path / "a b?#%é" / "x.db").stat().st_size > 0


def test_an_absent_file_is_not_made_anew(tmp_path):
    with pytest.raises(Unavailable, match="does not exist"):
        Database(resolve_url("gone.db", tmp_path), "the source")


def test_other_databases_are_refused(tmp_path):
    with pytest.raises(InputError, match="SQLite file or a postgresql"):
        resolve_url("mysql://host/name", tmp_path)


THINGS = sa.Table(
    "things",
    sa.MetaData(),
    sa.Column("n", sa.Integer),
    sa.Column("day", sa.Date),
    sa.Column("sum", sa.Numeric(6, 2), key="amount"),
    sa.Column("flag", sa.Boolean),
    sa.Column("more", sa.JSON),
    sa.Column("kind", sa.Enum("a", "b", name="kind")),
    sa.Column("odd %name", sa.Text),
)
DAY, AMONG = datetime.date(2025, 1, 2), THINGS.c.n.in_(sa.bindparam("ns", expanding=True))


class Shouted(sa.TypeDecorator):
    impl, cache_ok = sa.Text, True

    def column_expression(self, column):
        return sa.func.length(column, type_=sa.Boolean)


READS = [
    (sa.select(sa.type_coerce(THINGS.c["odd %name"], Shouted).label("loud")), [None]),
    (sa.select(sa.literal_column("things.n"), THINGS.c.n.label("n" * 70), THINGS.c.n.label(None)), [None]),
    (sa.select(THINGS.c.n.label("n" * 70)), [None]),
    (sa.select(*THINGS.c[:6]).where(AMONG), [{"ns": [1, 2]}, {"ns": []}, {"ns": [4]}]),
    (sa.select(THINGS).where(AMONG), [{"ns": [1, 2]}, {"ns": []}, {"ns": (3,)}, {"ns": [2, 3]}, {"ns": {1}}]),
    (
        sa.select(THINGS.c.n).where(THINGS.c.day > sa.bindparam("d"), THINGS.c.kind.in_(["a", "b"])),
        [{"d": DAY}],
    ),
    (sa.select(sa.func.count(), sa.func.max(THINGS.c.day).label("last")).where(THINGS.c.flag), [None]),
    (sa.select(THINGS.c.amount).where(THINGS.c["odd %name"].like("5%")).limit(2), [None]),
    (
        sa.select(THINGS.c.n).where((THINGS.c.n % 2 == sa.bindparam("r", 0)) | (sa.bindparam("r", 0) == 9)),
        [{}, {"r": 1}],
    ),
    (sa.select(THINGS.c.n).where(THINGS.c.day.in_(sa.bindparam("ds", expanding=True))), [{"ds": [DAY]}]),
]


def test_a_repeated_read_gives_the_rows_that_sqlalchemy_gives(database_url):
    database = Database(database_url, "the source")
    with database.transaction() as connection:
        THINGS.create(connection)
        rows = [
            (n, DAY.replace(day=n), Decimal("1.50") * n, n > 1, {"n": [n]}, "a", f"5{n}") for n in (1, 2, 3)
        ]
        connection.execute(THINGS.insert().values([*rows, (4, *[None] * 6)]))

    async def compare():
        for statement, calls in READS:
            for values in calls * 3:
                with database.connection() as connection:
                    expected = connection.execute(statement, values).all()
                found = await database.read(statement, values)
                assert repr([row._asdict() for row in found]) == repr([row._asdict() for row in expected])
        [row] = await database.read(READS[3][0], {"ns": [2]})
        assert row.sum == row._mapping[THINGS.c.amount] == Decimal("3.00")
        many = await asyncio.gather(*(database.read(READS[3][0], {"ns": [n % 4 + 1]}) for n in range(40)))
        assert [rows[0].n for rows in many] == [n % 4 + 1 for n in range(40)]
        with database.transaction() as connection:
            THINGS.drop(connection)
        with pytest.raises(Unavailable, match="things"):
            await database.read(READS[3][0], {"ns": [2]})

    asyncio.run(compare())
    database.close()


def test_a_read_goes_on_when_postgresql_has_ended_its_connection(postgres_url):
    database, own_id = Database(postgres_url, "the source"), sa.select(sa.func.pg_backend_pid().label("id"))

    async def twice():
        *_, before = [(await database.read(own_id))[0][0] for _ in range(2)]
        with database.connection() as connection:
            connection.execute(sa.select(sa.func.pg_terminate_backend(before, 10_000)))
        return before, (await database.read(own_id))[0][0]

    assert len(set(asyncio.run(twice()))) == 2
    database.close()
