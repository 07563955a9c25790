"""The one SELECT that reads a relation for all its parents."""

from collections.abc import Collection
from typing import Any

from bronpoort.resolvers.sql.conditions import Narrowing, Sql, among, joined, marker
from bronpoort.resolvers.sql.model import Relation
from bronpoort.resolvers.sql.plan import Select
from bronpoort.resolvers.sql.values import TEXTUAL


def statement(
    select: Select, narrowing: Narrowing, keys: Collection[tuple[Any, ...]], most: int, mark: str
) -> Sql:
    """At most `most` rows, of the parents that have `keys`."""
    relation, rows = select.relation, select.relation.rows
    conditions = _parents(relation, keys)
    if narrowing.condition:
        conditions.append(narrowing.condition)
    if rows.discriminator and rows.is_part:
        conditions.append(among(rows.discriminator.compared, mark, list(rows.shape_of)))
    where = joined("AND", conditions) if conditions else Sql("1 = 1")
    source = f"FROM {rows.table.sql} t WHERE {where.text}"
    order = f" ORDER BY {', '.join(relation.order)}" if relation.order else ""
    limit, offset = 1 if relation.takes_first else narrowing.limit, narrowing.offset
    if len(keys) <= 1 or (limit is None and not offset):
        if len(keys) <= 1 and not relation.many and limit is None:
            limit = 2  # Enough to see that there is more than one.
        page = [most if limit is None else min(limit, most), offset]
        text = f"SELECT {', '.join(select.columns) or '1'} {source}{order} LIMIT {mark} OFFSET {mark}"
        return Sql(text, [*where.values, *page])
    named = ", ".join(f"{column} AS c{place}" for place, column in enumerate(select.columns))
    # One person's rows may spell the BSN with and without its leading zero.
    parent = ", ".join(
        f"ltrim({there.compared}, '0')"
        if there in select.bsn_columns and there.kind in TEXTUAL
        else there.compared
        for _, there in relation.join
    )
    numbered = f"SELECT {named}, row_number() OVER (PARTITION BY {parent}{order}) AS n {source}"
    text = f"SELECT * FROM ({numbered}) numbered WHERE n > {mark} AND n <= {mark} ORDER BY n LIMIT {mark}"
    return Sql(text, [*where.values, offset, offset + (most if limit is None else limit), most])


def _parents(relation: Relation, keys: Collection[tuple[Any, ...]]) -> list[Sql]:
    columns = [there for _, there in relation.join]
    # Each column by itself too, as SQLite uses no index for a list of row values.
    conditions = [
        among(column.compared, marker(column), list(dict.fromkeys(key[place] for key in keys)))
        for place, column in enumerate(columns)
    ]
    if len(columns) > 1 and len(keys) > 1:
        names = ", ".join(column.compared for column in columns)
        tuples = ", ".join([f"({', '.join(map(marker, columns))})"] * len(keys))
        conditions.append(Sql(f"({names}) IN (VALUES {tuples})", [value for key in keys for value in key]))
    return conditions
