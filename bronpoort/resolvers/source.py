"""What every kind of source offers the PEP."""

from collections.abc import Mapping
from typing import Any, Protocol

from graphql import GraphQLSchema

from bronpoort.schema.operation import Operation


class Source(Protocol):
    @property
    def schema(self) -> GraphQLSchema:
        """The source's own schema, which takes a BSN."""

    async def fetch(self, operation: Operation) -> Mapping[str, Any]:
        """The operation's data, by response key. Raises `Unavailable` or `SourceFailed`."""

    async def close(self) -> None: ...
