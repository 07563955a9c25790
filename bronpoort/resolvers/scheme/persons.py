"""The table of persons that check data and stamsleutels are held against."""

import hmac
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from bronpoort.documents import suggestion
from bronpoort.errors import InputError
from bronpoort.resolvers.scheme.columns import PersonColumns
from bronpoort.resolvers.scheme.stamsleutel import Stamsleutel, simplified
from bronpoort.store.database import Database

_OPTIONAL = ("voorvoegsel", "geslacht")


@dataclass(frozen=True, slots=True, repr=False)
class Person:
    bsn: str
    given_names: str
    prefix: str
    surname: str
    place: str
    gender: str


class Persons:
    def __init__(self, database: Database, names: PersonColumns) -> None:
        self._database, self._names = database, names
        schema, _, table = names.table.rpartition(".")
        with database.connection() as connection:
            inspector = sa.inspect(connection)
            if not inspector.has_table(table, schema or None):
                raise InputError(f"{database.part}: the database has no table '{names.table}' of persons")
            types = {one["name"]: one["type"] for one in inspector.get_columns(table, schema or None)}
        columns = {role: name for role, name in names if role != "table" and (name or role not in _OPTIONAL)}
        for name in columns.values():
            if name not in types:
                hint = suggestion(name, types)
                raise InputError(f"{database.part}: table '{names.table}' has no column '{name}'.{hint}")
        self._has_whole_dates = isinstance(types[names.geboortedatum], sa.Date)
        # Untyped, so that the database reads a parameter as the column's own type and can use its index.
        labels: list[sa.Label[Any]] = [sa.column(name).label(role) for role, name in columns.items()]
        rows = sa.select(*labels).select_from(sa.table(table, schema=schema or None))
        self._by_bsn = rows.where(sa.column(names.bsn) == sa.bindparam("number"))
        self._by_birth = rows.where(
            sa.column(names.geboortedatum).in_([sa.bindparam("iso"), sa.bindparam("compact")])
        )
        self._born_is_number = isinstance(types[names.geboortedatum], sa.Integer)

    def verifies(self, bsn: str, surname: str, born: str) -> bool:
        given = f"{simplified(surname)}|{born.replace('-', '')}".encode()
        return bool(simplified(surname)) and any(
            hmac.compare_digest(given, f"{simplified(name)}|{_digits(row['geboortedatum'])}".encode())
            for row in self._rows(self._by_bsn, number=bsn)
            for name in (row["geslachtsnaam"] or "", _full_surname(row))
        )

    def sharing(self, key: Stamsleutel) -> int:
        """How many persons have this stamsleutel."""
        return len({row["bsn"] for row in self._born(key.born) if _stamsleutel(row, key.born) == key})

    def born_on(self, born: str) -> list[Person]:
        """`born` is YYYY-MM-DD."""
        roles = ("voornamen", "voorvoegsel", "geslachtsnaam", "geboorteplaats", "geslacht")
        return [
            Person(str(row["bsn"]).zfill(9), *(str(row.get(role) or "").strip() for role in roles))
            for row in self._born(born)
            if row["bsn"]
        ]

    def has(self, bsn: str) -> bool:
        return bool(self._rows(self._by_bsn, number=bsn))

    def has_birth_index(self) -> bool:
        """A view is given the benefit of the doubt."""
        schema, _, table = self._names.table.rpartition(".")
        with self._database.connection() as connection:
            inspector = sa.inspect(connection)
            leading = [one["column_names"][0] for one in inspector.get_indexes(table, schema or None)]
            return self._names.geboortedatum in leading or table in inspector.get_view_names(schema or None)

    def close(self) -> None:
        self._database.close()

    def _born(self, born: str) -> list[sa.RowMapping]:
        if self._has_whole_dates and (born.startswith("0000") or "-00" in born):
            return []
        compact = born.replace("-", "")
        return self._rows(self._by_birth, iso=compact if self._born_is_number else born, compact=compact)

    def _rows(self, statement: sa.Executable, **parameters: str) -> list[sa.RowMapping]:
        with self._database.connection() as connection:
            return list(connection.execute(statement, parameters).mappings())


def _digits(date: object) -> str:
    return str(date).replace("-", "").zfill(8)


def _full_surname(row: sa.RowMapping) -> str:
    return f"{row.get('voorvoegsel') or ''} {row['geslachtsnaam'] or ''}"


def _stamsleutel(row: sa.RowMapping, born: str) -> Stamsleutel:
    return Stamsleutel.of(_full_surname(row), row["voornamen"] or "", born, str(row["geboorteplaats"] or ""))
