"""What the demo's schemas share: the BSN scalar, and reading only the selected columns."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from types import SimpleNamespace
from typing import Any, NewType

import sqlalchemy as sa
import strawberry
from strawberry.schema.config import StrawberryConfig
from strawberry.utils.str_converters import to_snake_case

from bronpoort.resolvers.strawberry import selected_paths

BSN = NewType("BSN", str)

Places = list[tuple[str, int]]
"""Where in a row each field is."""

_KEY = "burgerservicenummer"


@strawberry.input
class PersoonInput:
    burgerservicenummer: BSN


def schema_for(query: type) -> strawberry.Schema:
    scalar = strawberry.scalar(name="BSN", description="Burgerservicenummer", serialize=str, parse_value=str)
    return strawberry.Schema(query, config=StrawberryConfig(scalar_map={BSN: scalar}))


class Table:
    """`order` is the rest of the key, after the BSN. A nested field's column is `outer__inner`."""

    def __init__(
        self, name: str, *columns: str, order: Sequence[str] = (), dates: Collection[str] = ()
    ) -> None:
        names = dict.fromkeys((_KEY, *order, *columns, *dates))
        self.clause = sa.table(
            name, *(sa.column(column, sa.Date if column in dates else None) for column in names)
        )
        self.order = order


async def rows(
    info: strawberry.Info, table: Table, bsn: str, years: Sequence[int] | None = None
) -> list[Any]:
    """One person's rows as objects that have the selected fields and no others."""
    statement, plain, nested = _statement(table, selected_paths(info), years is not None)
    found = []
    for row in await info.context.read(statement, {"bsn": bsn, "years": years}):
        values = tuple(row)
        members = {name: values[place] for name, place in plain}
        for outer, places in nested:
            inner = {name: values[place] for name, place in places}
            members[outer] = SimpleNamespace(**inner) if set(inner.values()) != {None} else None
        found.append(SimpleNamespace(bsn=bsn, **members))
    return found


async def row(info: strawberry.Info, table: Table, bsn: str) -> Any:
    return next(iter(await rows(info, table, bsn)), None)


@lru_cache(maxsize=256)
def _statement(
    table: Table, paths: frozenset[str], by_year: bool
) -> tuple[Any, Places, list[tuple[str, Places]]]:
    source = table.clause
    wanted = {to_snake_case(path.replace(".__typename", ".code")).replace(".", "__") for path in paths}
    names = [column.name for column in source.c if column.name in wanted]
    columns: list[Any] = [source.c[name] for name in names] or [sa.literal_column("1")]
    statement = sa.select(*columns).select_from(source).where(source.c[_KEY] == sa.bindparam("bsn"))
    if by_year:
        statement = statement.where(source.c.belastingjaar.in_(sa.bindparam("years", expanding=True)))
    places: dict[str, Places] = {"": []}
    for place, name in enumerate(names):
        outer, _, inner = name.rpartition("__")
        places.setdefault(outer, []).append((inner, place))
    return statement.order_by(*(source.c[name] for name in table.order)), places.pop(""), list(places.items())
