"""What a line of migrations makes. That tells Bronpoort's tables from others in the same database."""

from functools import cache

import sqlalchemy as sa
from alembic.operations import Operations
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from bronpoort.errors import InputError
from bronpoort.store.migrate import LINES, VERSION_TABLE


def known() -> list[str]:
    return sorted({script.parent.name for script in LINES.glob("*/[0-9]*.py")})


def found_in(connection: sa.Connection) -> dict[str, str]:
    """The revision of each line that this database holds."""
    names = [name for name in sa.inspect(connection).get_table_names() if name.startswith(VERSION_TABLE)]
    lines = (name.removeprefix(VERSION_TABLE) for name in names)
    return {line: found for line in lines if (found := _context(connection, line).get_current_revision())}


def revisions(line: str) -> list[str]:
    """Oldest first."""
    return [one.revision for one in _scripts(line).walk_revisions()][::-1] if line in known() else []


def require_known(line: str, revision: str) -> None:
    if revision not in revisions(line):
        raise InputError(f"a newer Bronpoort wrote the store {line!r} (format {revision!r}); upgrade")


def advance(connection: sa.Connection, line: str, revision: str | None = None) -> None:
    """Up to this revision or the newest, inside the caller's transaction."""
    context, names = _context(connection, line), revisions(line)
    current, goal = context.get_current_revision(), revision or names[-1]
    with Operations.context(context):
        for name in names[names.index(current) + 1 if current else 0 : names.index(goal) + 1]:
            _scripts(line).get_revision(name).module.upgrade()
    context.stamp(_scripts(line), goal)


@cache
def tables(line: str, revision: str) -> list[sa.Table]:
    require_known(line, revision)
    engine, made = sa.create_engine("sqlite://"), sa.MetaData()
    with engine.begin() as connection:
        advance(connection, line, revision)
        # Columns only: reflecting a whole table warns of each index on an expression.
        for name in sa.inspect(connection).get_table_names():
            if not name.startswith(VERSION_TABLE):
                columns = sa.inspect(connection).get_columns(name)
                sa.Table(name, made, *(sa.Column(one["name"], one["type"]) for one in columns))
    engine.dispose()
    return list(made.tables.values())


def untyped(name: str, columns: list[str]) -> sa.TableClause:
    """So that each value passes as it is stored."""
    return sa.table(name, *map(sa.column, columns))


@cache
def _scripts(line: str) -> ScriptDirectory:
    return ScriptDirectory(LINES / line, version_locations=[LINES / line])


def _context(connection: sa.Connection, line: str) -> MigrationContext:
    return MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE + line})
