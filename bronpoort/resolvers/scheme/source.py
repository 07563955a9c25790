"""The scheme authority's services as a source behind the PEP."""

import asyncio
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from graphql import GraphQLObjectType, get_named_type

from bronpoort.errors import Refusal, Unavailable
from bronpoort.pseudonyms.authority import MissingRole, SchemeAuthority
from bronpoort.resolvers.scheme.persons import Persons
from bronpoort.resolvers.scheme.services import Asked, Services
from bronpoort.resolvers.scheme.state import State
from bronpoort.schema.operation import Operation, SchemeCaller
from bronpoort.schema.sdl import read_sdl

SCHEMA_FILE = Path(__file__).with_name("schema.graphql")

# Curve arithmetic is slow, and must leave the process's other threads to the other sources.
_AT_ONCE = 4


class SchemeSource:
    def __init__(self, authority: SchemeAuthority, persons: Persons, state: State) -> None:
        self.schema = read_sdl(SCHEMA_FILE)
        self._persons, self._state = persons, state
        self._services = Services(authority, persons, state)
        self._turns = asyncio.Semaphore(_AT_ONCE)

    async def fetch(self, operation: Operation) -> Mapping[str, Any]:
        """Raises a `Refusal` for the caller's own mistakes."""
        if operation.caller is None:
            raise Unavailable(
                "the scheme authority", "the decision does not say that the scheme's rules held"
            )
        for group in operation.groups:
            # Otherwise a later field could be refused after this one had taken effect.
            if group.name in self._services.storing and len(operation.groups) > 1:
                raise Refusal.because("BAD_USER_INPUT", f"Ask {group.name} in a request of its own.")
        try:
            async with self._turns:
                return await asyncio.to_thread(self._answer, operation, operation.caller)
        except MissingRole as error:
            raise Unavailable("the scheme authority", error.problem) from None

    async def close(self) -> None:
        self._persons.close()
        self._state.database.close()

    def _answer(self, operation: Operation, caller: SchemeCaller) -> dict[str, Any]:
        data = {}
        for group in operation.groups:
            type_ = get_named_type(group.definition.type)
            assert isinstance(type_, GraphQLObjectType)
            children = group.children(type_)
            given = {
                name: value for name, value in operation.arguments_of(group).items() if value is not None
            }
            found = self._services.by_field[group.name](Asked(caller, given, {one.name for one in children}))
            data[group.key] = {child.key: found.get(child.name) for child in children}
        return data
