import pytest
import sqlalchemy as sa

from bronpoort.resolvers.importing.load import import_file
from bronpoort.store.database import Database, resolve_url


class Register:
    """A database with one table, `t`, and a file to load into it."""

    def __init__(self, url, folder):
        self.database, self.path = Database(url, "source"), folder / "data.csv"

    def create(self, columns):
        self.run(f"CREATE TABLE t ({columns})")
        return self

    def run(self, statement):
        with self.database.transaction() as connection:
            connection.exec_driver_sql(statement)

    def load(self, content, hints=None, **options):
        self.path.write_bytes(content.encode() if isinstance(content, str) else content)
        return import_file(self.database, "t", self.path, hints or {}, **options)

    def rows(self):
        with self.database.connection() as connection:
            table = sa.Table("t", sa.MetaData(), autoload_with=connection)
            return [tuple(row) for row in connection.execute(table.select().order_by(*table.primary_key))]


@pytest.fixture
def register(database_url, tmp_path):
    register = Register(database_url, tmp_path)
    yield register
    register.database.close()


@pytest.fixture
def sqlite_register(tmp_path):
    """For what does not depend on the kind of database."""
    (tmp_path / "register.db").touch()
    register = Register(resolve_url("register.db", tmp_path), tmp_path)
    yield register
    register.database.close()
