"""A source that is an SDL file and a mapping onto existing tables."""

import asyncio
import time
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from graphql import GraphQLSchema

from bronpoort.errors import InputErrors, Unavailable
from bronpoort.resolvers.sql.bsn_columns import BsnColumns
from bronpoort.resolvers.sql.faults import Faults
from bronpoort.resolvers.sql.linker import Linker
from bronpoort.resolvers.sql.mapping import read_mapping
from bronpoort.resolvers.sql.plan import Planner, Step
from bronpoort.resolvers.sql.reach import is_equality, members_at
from bronpoort.resolvers.sql.reading import Reading
from bronpoort.resolvers.sql.snapshot import snapshot
from bronpoort.resolvers.sql.tables import Tables
from bronpoort.schema.fields import TYPENAME
from bronpoort.schema.marks import bsn_coordinates
from bronpoort.schema.operation import Forwarded, Operation
from bronpoort.store.database import Database

_THREADS = 5  # The connections that the pool keeps.


class SqlSource:
    """Opening it blocks, and raises `InputErrors` with all that is wrong in the mapping.

    `marked` are the schema coordinates that carry a BSN without showing it.
    """

    def __init__(
        self,
        schema: GraphQLSchema,
        mapping_file: Path,
        database: Database,
        *,
        timeout: float,
        marked: Collection[str] = (),
    ) -> None:
        mapping, origin = read_mapping(mapping_file)
        faults, bsn = Faults(origin), BsnColumns(bsn_coordinates(schema, marked))
        with database.connection() as connection:
            self._root = Linker(schema, mapping, Tables(connection), bsn, faults).root()
        self.schema, self.marked, self._bsn_columns = schema, marked, bsn.columns()
        self.warnings: list[str] = faults.warnings
        self._database, self._timeout, self._max_rows = database, timeout, mapping.max_rows
        self._plans: WeakKeyDictionary[Forwarded, list[Step]] = WeakKeyDictionary()
        # Its own threads, so that a slow register holds up no other source, nor the logbook.
        self._threads = ThreadPoolExecutor(_THREADS, "sql-source")

    def unmapped(self, path: str) -> bool:
        """Whether asking for this leaf path, dotted from its root field, would fail for want of a mapping."""
        return not members_at(self._root, path.removesuffix(f".{TYPENAME}"))

    def compares(self, path: str, argument: Sequence[str]) -> bool:
        """Whether the field at `path` gives only rows that equal this argument, or this member of it."""
        members = members_at(self._root, path)
        return bool(members) and all(is_equality(member.arguments, argument) for member in members)

    async def fetch(self, operation: Operation) -> Mapping[str, Any]:
        if (plan := self._plans.get(operation.forwarded)) is None:
            plan = self._plans[operation.forwarded] = Planner(self.schema, self._bsn_columns).steps(
                self._root, operation.groups, []
            )
        deadline = time.monotonic() + self._timeout
        try:
            async with asyncio.timeout(self._timeout):
                loop = asyncio.get_running_loop()
                return await loop.run_in_executor(self._threads, self._read, plan, operation, deadline)
        except TimeoutError:
            raise Unavailable(
                self._database.part, f"it did not answer within {self._timeout:g} seconds"
            ) from None

    def _read(self, plan: Sequence[Step], operation: Operation, deadline: float) -> dict[str, Any]:
        with snapshot(self._database, deadline) as run:
            mark = "?" if self._database.is_sqlite else "%s"
            return Reading(operation, run, mark, self._max_rows).data(plan)

    async def close(self) -> None:
        await asyncio.to_thread(self._threads.shutdown, cancel_futures=True)
        self._database.close()


def needed_marks(
    schema: GraphQLSchema, mapping_file: Path, database: Database, marked: Collection[str]
) -> list[str]:
    """`marked`, and each other coordinate that reaches a BSN. The mapping may have other faults."""
    mapping, origin = read_mapping(mapping_file)
    bsn = BsnColumns(bsn_coordinates(schema, marked))
    with database.connection() as connection, suppress(InputErrors):
        Linker(schema, mapping, Tables(connection), bsn, Faults(origin)).root()
    # A mark spreads through interfaces, and so to other columns.
    more = bsn.unmarked()
    return needed_marks(schema, mapping_file, database, [*marked, *more]) if more else sorted(marked)
