"""Parsing and validating a caller's document, and choosing its operation."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from graphql import (
    BooleanValueNode,
    DocumentNode,
    FragmentDefinitionNode,
    GraphQLError,
    GraphQLSchema,
    OperationDefinitionNode,
    OperationType,
    SelectionNode,
    SelectionSetNode,
    VariableNode,
    parse,
    validate,
)

from bronpoort.errors import Reason, Refusal
from bronpoort.identifiers import redact
from bronpoort.schema import limits
from bronpoort.schema.coercion import Variables

MAX_ERRORS = 10
_MAX_MESSAGE = 500


@dataclass(frozen=True)
class Document:
    """A valid document, with the query that is to run."""

    operation: OperationDefinitionNode
    fragments: dict[str, FragmentDefinitionNode]
    variables: Variables
    switches: tuple[str, ...]
    """The variables that @skip and @include read."""


def invalid(code: str, errors: Iterable[GraphQLError]) -> Refusal:
    """graphql-core repeats the values that it rejects, and one may be a BSN."""
    return Refusal(
        *(
            Reason(
                code,
                redact(error.message)[:_MAX_MESSAGE],
                locations=tuple((place.line, place.column) for place in (error.locations or ())[:MAX_ERRORS]),
            )
            for error in errors
        )
    )


def parse_within_limits(query: str) -> DocumentNode:
    try:
        limits.check_text(query)
        parsed = parse(query)
    except GraphQLError as error:
        raise invalid("GRAPHQL_PARSE_FAILED", [error]) from None
    limits.check_document(parsed)
    return parsed


def read_document(schema: GraphQLSchema, query: str, operation_name: str | None) -> Document:
    parsed = parse_within_limits(query)
    operation = _choose(parsed, operation_name)
    if operation.operation is not OperationType.QUERY:
        raise Refusal.because(
            "OPERATION_NOT_SUPPORTED", f"Only queries run here, not a {operation.operation.value}."
        )
    if errors := validate(schema, parsed, max_errors=MAX_ERRORS, hide_suggestions=True):
        if len(errors) == 1 and "Validation aborted" in errors[0].message:
            raise Refusal.because(
                "LIMIT_EXCEEDED", "The document is too costly to validate. Repeat fewer fields."
            )
        raise invalid("GRAPHQL_VALIDATION_FAILED", errors)
    fragments = {
        node.name.value: node for node in parsed.definitions if isinstance(node, FragmentDefinitionNode)
    }
    switches = {
        condition.name.value
        for definition in (operation, *fragments.values())
        for node in _selections(definition.selection_set)
        for _, condition in _conditions(node)
        if isinstance(condition, VariableNode)
    }
    variables = Variables(schema, operation.variable_definitions or (), MAX_ERRORS)
    return Document(operation, fragments, variables, tuple(sorted(switches)))


def is_included(node: SelectionNode, variables: Mapping[str, Any] | None) -> bool:
    """Without `variables`, whatever could run counts as included."""
    for directive, condition in _conditions(node):
        if isinstance(condition, BooleanValueNode):
            value: bool | None = condition.value
        elif variables is None:
            continue
        elif (value := variables.get(condition.name.value)) is None:
            message = f"Variable '${condition.name.value}' of @{directive} must be true or false."
            raise Refusal.because("BAD_USER_INPUT", redact(message))
        if value == (directive == "skip"):
            return False
    return True


def _choose(parsed: DocumentNode, name: str | None) -> OperationDefinitionNode:
    operations = [node for node in parsed.definitions if isinstance(node, OperationDefinitionNode)]
    if name:
        operations = [node for node in operations if node.name and node.name.value == name]
        problem = "The document has no operation by the name in operationName."
    elif len(operations) > 1:
        raise Refusal.because("GRAPHQL_VALIDATION_FAILED", "Name one of the operations in operationName.")
    else:
        problem = "The document has no operation."
    if not operations:
        raise Refusal.because("GRAPHQL_VALIDATION_FAILED", problem)
    return operations[0]


def _selections(selections: SelectionSetNode | None) -> Iterator[SelectionNode]:
    for node in selections.selections if selections else ():
        yield node
        yield from _selections(getattr(node, "selection_set", None))


def _conditions(node: SelectionNode) -> Iterator[tuple[str, Any]]:
    for directive in node.directives or ():
        if directive.name.value in ("skip", "include") and directive.arguments:
            yield directive.name.value, directive.arguments[0].value
