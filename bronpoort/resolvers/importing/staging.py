"""A temporary table that holds the checked rows, so that the real one is locked for one statement."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError

from bronpoort.identifiers import redact
from bronpoort.resolvers.importing.faults import Faults
from bronpoort.resolvers.importing.target import Target
from bronpoort.store.database import Database

_NAME = "bronpoort_import"
_LINE = "bronpoort_line"
_BATCH_ROWS = 1000


class Staging:
    """It lasts as long as the connection, and no other connection sees it."""

    def __init__(
        self, database: Database, connection: sa.Connection, target: Target, names: Sequence[str]
    ) -> None:
        self._database, self._connection, self._target, self._names = database, connection, target, names
        self._last_line = 0
        columns = [target.columns[name] for name in names]
        self._table = sa.table(
            _NAME, sa.column(_LINE), *(sa.column(each.name, self._binding(each.type)) for each in columns)
        )
        self._line = self._table.c[_LINE]
        if database.is_sqlite:
            connection.exec_driver_sql("PRAGMA temp_store = FILE")
        shape = sa.select(sa.cast(sa.null(), sa.BigInteger).label(_LINE), *columns).where(sa.false())
        connection.execute(shape.into(_NAME, temporary=True))
        connection.commit()

    def fill(self, rows: Iterable[tuple[int, list[object]]]) -> int:
        pending, count = ((line, *values) for line, values in rows), 0
        if self._database.is_sqlite:
            # A plain BEGIN locks only the file that is written to, here the temporary one.
            self._connection.exec_driver_sql("BEGIN")
        while batch := list(islice(pending, _BATCH_ROWS)):
            self._insert(batch)
            count += len(batch)
        self._connection.exec_driver_sql(f"CREATE INDEX {_NAME}_line ON {_NAME} ({_LINE})")
        self._connection.exec_driver_sql(f"ANALYZE {_NAME}")
        self._last_line = self._connection.scalar(sa.select(sa.func.max(self._line))) or 0
        self._connection.commit()
        return count

    def drop_repeats(self, faults: Faults) -> None:
        """Keep the first row of each key."""
        first = sa.func.min(self._line).over(partition_by=[self._table.c[name] for name in self._target.key])
        ranked = sa.select(self._line, first.label("first")).subquery()
        repeats = sa.select(ranked.c[_LINE]).where(ranked.c[_LINE] != ranked.c.first)
        cause = None
        for line, earlier in self._stream(repeats.add_columns(ranked.c.first).order_by(ranked.c[_LINE])):
            cause = cause or f"repeats the key of an earlier row, as line {line} does that of line {earlier}"
            faults.add(line, ", ".join(self._target.key), cause)
        if cause:
            self._connection.execute(self._table.delete().where(self._line.in_(repeats)))
        self._connection.commit()

    def rows(self) -> Iterator[dict[str, object]]:
        empty = dict.fromkeys(filter(self._is_written, self._target.columns))
        query = sa.select(*(self._table.c[name] for name in self._names)).order_by(self._line)
        for row in self._stream(query):
            yield empty | dict(zip(self._names, row, strict=True))

    def merge(self, faults: Faults) -> None:
        """Write to the real table, and leave it to the caller to commit."""
        self._connection.exec_driver_sql(
            "BEGIN IMMEDIATE" if self._database.is_sqlite else "SET CONSTRAINTS ALL IMMEDIATE"
        )
        names = list(filter(self._is_written, self._target.columns))
        values = [self._table.c[name] if name in self._names else sa.null() for name in names]
        span = sa.select(*values).where(self._line.between(sa.bindparam("_from"), sa.bindparam("_to")))
        insert = self._database.insert(self._target.table).from_select(names, span.order_by(self._line))
        key = self._target.key
        if replaced := {name: insert.excluded[name] for name in self._target.columns if name not in key}:
            upsert = insert.on_conflict_do_update(index_elements=key, set_=replaced)
        else:
            upsert = insert.on_conflict_do_nothing(index_elements=key)
        self._merge_span(upsert, 1, self._last_line, faults)

    def _insert(self, batch: Sequence[Sequence[object]]) -> None:
        if not self._database.is_sqlite:
            keys = [_LINE, *self._names]
            self._connection.execute(
                self._table.insert(), [dict(zip(keys, row, strict=True)) for row in batch]
            )
            return
        # Binding column by column costs a fraction of what SQLAlchemy spends on a dictionary for each row.
        dialect = self._connection.dialect
        binders = [column.type.dialect_impl(dialect).bind_processor(dialect) for column in self._table.c]
        columns = zip(binders, zip(*batch, strict=True), strict=True)
        bound = [map(bind, values) if bind else values for bind, values in columns]
        statement = f"INSERT INTO {_NAME} VALUES ({', '.join('?' * len(binders))})"
        self._connection.exec_driver_sql(statement, list(zip(*bound, strict=True)))

    def _merge_span(self, upsert: sa.Executable, first: int, last: int, faults: Faults) -> None:
        """If a constraint refuses the span, halve it until the lines at fault are known."""
        self._connection.exec_driver_sql("SAVEPOINT span")
        try:
            self._connection.execute(upsert, {"_from": first, "_to": last})
            refusal = None
        except IntegrityError as error:
            self._connection.exec_driver_sql("ROLLBACK TO SAVEPOINT span")
            # The lines after the first quote the row.
            refusal = redact(str(error.orig).partition("\n")[0])
        self._connection.exec_driver_sql("RELEASE SAVEPOINT span")
        if refusal is None:
            return
        if first >= last:
            faults.add(first, None, f"the database refuses the row: {refusal}")
            return
        middle = (first + last) // 2
        self._merge_span(upsert, first, middle, faults)
        self._merge_span(upsert, middle + 1, last, faults)

    def _is_written(self, name: str) -> bool:
        # A column that is absent from the file and cannot be null is left to its default.
        return name in self._names or self._target.may_be_null(name)

    def _stream(self, query: sa.Executable) -> Iterator[sa.Row[*tuple[Any, ...]]]:
        with self._connection.execute(query, execution_options={"yield_per": _BATCH_ROWS}) as result:
            yield from result

    def _binding(self, kind: sa.types.TypeEngine[Any]) -> sa.types.TypeEngine[Any]:
        if isinstance(kind, sa.JSON):
            return type(kind)(none_as_null=True)
        if self._database.is_sqlite and isinstance(kind, sa.Numeric):
            return sa.Numeric(asdecimal=False)  # Or a dry run would show it rounded to ten decimals.
        return kind
