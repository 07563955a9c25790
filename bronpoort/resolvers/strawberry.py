"""A source whose schema and resolvers are written with Strawberry."""

import importlib
import inspect
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import strawberry
from graphql import FieldNode, FragmentSpreadNode, GraphQLSchema, execute

from bronpoort.caching import BoundedCache
from bronpoort.errors import InputError, SourceFailed, Unavailable, without_values
from bronpoort.resolvers.direct import DirectPlan, NeedsExecutor
from bronpoort.schema.operation import Forwarded, Operation
from bronpoort.store.database import Database
from bronpoort.waiting import within

# By the ids of a field's nodes, which the entry keeps alive.
_selected: BoundedCache[tuple[int, ...], tuple[frozenset[str], Any]] = BoundedCache(5000)


class Context:
    """What a resolver finds in `info.context`."""

    def __init__(self, database: Database | None) -> None:
        self._database = database

    async def read(self, statement: Any, parameters: Mapping[str, Any] | None = None) -> Sequence[Any]:
        """The rows of one short, indexed SQLAlchemy query on the source's `database`."""
        if self._database is None:
            raise Unavailable("the source", "a resolver reads a database, but the source names none")
        return await self._database.read(statement, parameters)


def selected_paths(info: strawberry.Info) -> frozenset[str]:
    """The leaf fields asked of the field being resolved, dotted, so that it can read those columns alone."""
    raw = info._raw_info
    key = tuple(map(id, raw.field_nodes))
    if known := _selected.get(key):
        return known[0]

    def leaves(node: Any, prefix: str) -> list[str]:
        found = []
        for child in node.selection_set.selections:
            if isinstance(child, FragmentSpreadNode):
                found += leaves(raw.fragments[child.name.value], prefix)
            elif not isinstance(child, FieldNode):
                found += leaves(child, prefix)
            elif child.selection_set:
                found += leaves(child, f"{prefix}{child.name.value}.")
            else:
                found.append(prefix + child.name.value)
        return found

    paths = [path for node in raw.field_nodes if node.selection_set for path in leaves(node, "")]
    found = frozenset(paths)
    # A node with a location holds on to all the tokens of its document.
    if not any(node.loc for node in raw.field_nodes):
        _selected.put(key, (found, tuple(raw.field_nodes)), 10 + len(paths))
    return found


def import_schema(name: str, folder: Path) -> strawberry.Schema:
    """`name` is `module:attribute`. The module is installed, or lies in `folder`."""
    module_name, _, attribute = name.partition(":")
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
    try:
        schema = getattr(importlib.import_module(module_name), attribute or "schema")
    except Exception as error:
        raise InputError(f"'{name}' cannot be loaded: {type(error).__name__}: {error}") from None
    if not isinstance(schema, strawberry.Schema):
        raise InputError(f"'{name}' is not a strawberry.Schema")
    return schema


class StrawberrySource:
    def __init__(self, schema: strawberry.Schema, database: Database | None, *, timeout: float = 10) -> None:
        self._timeout = timeout
        self._strawberry = schema
        self._database = database
        self._context = Context(database)
        self._plans: WeakKeyDictionary[Forwarded, DirectPlan | None] = WeakKeyDictionary()
        # Strawberry logs each error with its traceback, and those can hold a BSN.
        schema.process_errors = lambda *_args, **_options: None  # type: ignore[method-assign]

    @property
    def schema(self) -> GraphQLSchema:
        return self._strawberry._schema

    async def fetch(self, operation: Operation) -> Mapping[str, Any]:
        try:
            if plan := self._plans.get(operation.forwarded) or self._direct_plan(operation.forwarded):
                try:
                    return await within(self._timeout, plan.run(operation.variables, self._context))
                except NeedsExecutor:
                    self._plans[operation.forwarded] = None
            return await within(self._timeout, self._execute(operation))
        except TimeoutError:
            raise Unavailable(
                "the source", f"its resolvers took more than {self._timeout:g} seconds"
            ) from None
        except Unavailable:
            raise
        except Exception as error:
            raise SourceFailed(f"a resolver raised {without_values(error)}") from None

    def _direct_plan(self, forwarded: Forwarded) -> DirectPlan | None:
        if forwarded not in self._plans:
            self._plans[forwarded] = None
            if not self._strawberry.extensions:
                with suppress(NeedsExecutor):
                    self._plans[forwarded] = DirectPlan(
                        self._strawberry, forwarded.document, forwarded.groups
                    )
        return self._plans[forwarded]

    async def _execute(self, operation: Operation) -> Mapping[str, Any]:
        forwarded = operation.forwarded
        result: Any
        if self._strawberry.extensions:
            result = await self._strawberry.execute(forwarded.text, operation.variables, self._context)
        else:
            # With no extensions to run, there is no need to parse and validate once more.
            result = execute(self.schema, forwarded.document, None, self._context, operation.variables)
            if inspect.isawaitable(result):
                result = await result
        for error in result.errors or ():
            raise error.original_error or error
        return result.data or {}

    async def close(self) -> None:
        if self._database is not None:
            self._database.close()
