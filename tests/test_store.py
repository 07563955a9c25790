from concurrent.futures import ThreadPoolExecutor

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
