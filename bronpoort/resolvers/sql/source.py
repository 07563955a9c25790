"""A source that is an SDL file and a mapping onto existing tables."""

import asyncio
import time
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from graphql import GraphQLSchema

from bronpoort.errors import Unavailable
from bronpoort.resolvers.sql.faults import Faults
from bronpoort.resolvers.sql.linker import Linker
from bronpoort.resolvers.sql.mapping import read_mapping
from bronpoort.resolvers.sql.model import Nested, Relation, Shape
from bronpoort.resolvers.sql.plan import Planner, Step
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
        faults = Faults(origin)
        with database.connection() as connection:
            linker = Linker(schema, mapping, Tables(connection), bsn_coordinates(schema, marked), faults)
            self._root = linker.root()
        self.schema = schema
        self.warnings: list[str] = faults.warnings
        self._database, self._timeout, self._max_rows = database, timeout, mapping.max_rows
        self._plans: WeakKeyDictionary[Forwarded, list[Step]] = WeakKeyDictionary()
        # Its own threads, so that a slow register holds up no other source, nor the logbook.
        self._threads = ThreadPoolExecutor(_THREADS, "sql-source")

    def unmapped(self, path: str) -> bool:
        """Whether asking for this leaf path, dotted from its root field, would fail for want of a mapping."""
        shapes: Collection[Shape] = [self._root]
        for name in path.removesuffix(f".{TYPENAME}").split("."):
            members = [shape.members.get(name) for shape in shapes if name in shape.type.fields]
            if not members or None in members:
                return True
            values = [member.value for member in members if member]
            shapes = {
                shape
                for value in values
                if isinstance(value, Nested | Relation)
                for shape in value.rows.shapes
            }
        return False

    async def fetch(self, operation: Operation) -> Mapping[str, Any]:
        if (plan := self._plans.get(operation.forwarded)) is None:
            plan = self._plans[operation.forwarded] = Planner(self.schema).steps(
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
