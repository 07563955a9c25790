"""What tables a database has. No row is read."""

import warnings

import sqlalchemy as sa
from sqlalchemy.exc import SAWarning

from bronpoort.store.database import Database

_BOOKKEEPING = ("alembic_version", "bronpoort_")


def describe(database: Database) -> list[sa.Table]:
    """The tables and views of the default schema, by name, without those that migrations keep."""
    metadata = sa.MetaData()
    # A type or index that SQLAlchemy does not know shows as NullType or is of no concern.
    with database.connection() as connection, warnings.catch_warnings(action="ignore", category=SAWarning):
        metadata.reflect(
            connection, views=True, resolve_fks=False, only=lambda name, _: not name.startswith(_BOOKKEEPING)
        )
    return [table for _, table in sorted(metadata.tables.items())]


def references(table: sa.Table) -> list[tuple[sa.Table, dict[str, str]]]:
    """Each foreign key to a described table: that table, and its column for each of this table's."""
    found = []
    for constraint in table.foreign_key_constraints:
        try:
            join = {element.parent.name: element.column.name for element in constraint.elements}
            found.append((constraint.referred_table, join))
        except sa.exc.NoReferenceError:
            continue
    return sorted(found, key=lambda reference: (reference[0].name, list(reference[1])))


def identifies_a_row(table: sa.Table, columns: set[str]) -> bool:
    """Whether a key of the table lies within these columns."""
    keys = [
        {column.name for column in constraint.columns}
        for constraint in table.constraints
        if isinstance(constraint, sa.PrimaryKeyConstraint | sa.UniqueConstraint)
    ]
    return any(key and key <= columns for key in keys)
