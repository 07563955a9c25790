"""A query as a policy author has it: in a file, without values for its variables."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from graphql import GraphQLSchema, OperationDefinitionNode, OperationType

from bronpoort.errors import InputError, InputErrors, Refusal
from bronpoort.schema.consumer import CONSENT_ARGUMENT, PSEUDONYM_FIELD, ConsumerSchema
from bronpoort.schema.document import is_included, parse_within_limits, read_document
from bronpoort.schema.fields import Field, expand
from bronpoort.textfiles import read_text


@dataclass(frozen=True)
class QueryFile:
    schema: ConsumerSchema
    marked: Collection[str]
    roots: list[Field]
    """Those that read data. A field behind a variable's @skip or @include may run, so it is among them."""

    def leaf_paths(self) -> list[str]:
        paths = (path for root in self.roots for path in root.leaf_paths())
        return list(dict.fromkeys(path for path in paths if not path.endswith(".__typename")))


def read_query_file(
    path: Path, source: GraphQLSchema, operation: str | None = None, marked: Collection[str] = ()
) -> QueryFile:
    """It may be written for the source's own schema or the consumer's. By default all its queries count."""
    text = read_text(path)
    try:
        try:
            return _read(text, ConsumerSchema(source, takes_bsn=True, marked=marked), operation, marked)
        except Refusal:
            if CONSENT_ARGUMENT not in text and PSEUDONYM_FIELD not in text:
                raise
            return _read(text, ConsumerSchema(source, takes_bsn=False, marked=marked), operation, marked)
    except Refusal as refusal:
        raise InputErrors(
            [
                InputError(
                    reason.message, path=path, line=reason.locations[0][0] if reason.locations else None
                )
                for reason in refusal.reasons
            ]
        ) from None


def _read(text: str, schema: ConsumerSchema, operation: str | None, marked: Collection[str]) -> QueryFile:
    names = [
        node.name.value if node.name else None
        for node in parse_within_limits(text).definitions
        if isinstance(node, OperationDefinitionNode) and node.operation is OperationType.QUERY
    ]
    roots: list[Field] = []
    for name in [operation] if operation or not names else names:
        document = read_document(schema.graphql, text, name)
        selections = document.operation.selection_set
        roots += expand(schema.graphql, selections, document.fragments, lambda node: is_included(node, None))
    return QueryFile(schema, marked, [root for root in roots if not root.name.startswith("__")])
