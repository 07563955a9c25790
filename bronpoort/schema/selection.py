"""The selection: what a request reads, taken from the very values that will run."""

import asyncio
import gc
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from graphql import (
    GraphQLError,
    GraphQLSchema,
    is_composite_type,
    value_from_ast_untyped,
)

from bronpoort.caching import BoundedCache
from bronpoort.schema import limits
from bronpoort.schema.arguments import Findings, Inputs, flatten, for_source, only_given
from bronpoort.schema.coercion import Arguments, InvalidVariables, Variables
from bronpoort.schema.consumer import PSEUDONYM_FIELD, ConsumerSchema, carries_bsn
from bronpoort.schema.document import Document, invalid, is_included, read_document
from bronpoort.schema.fields import TYPENAME, Field, expand, grouped
from bronpoort.schema.operation import Forwarded, Operation

# A cached document takes up to some hundreds of bytes for each character of its text.
_CACHED_CHARACTERS = 50_000
_CACHED_FIELDS = 10_000


@dataclass(slots=True)
class Request:
    query: str
    variables: dict[str, Any] = field(default_factory=dict)
    operation_name: str | None = None


class Plan:
    """All that follows from the document and its @skip and @include switches, so can be kept."""

    def __init__(self, schema: ConsumerSchema, roots: tuple[Field, ...], variables: Variables) -> None:
        limits.check(len(roots), limits.ROOT_FIELDS, "root fields")
        consumer = schema.graphql
        assert consumer.query_type is not None
        self.groups = grouped(consumer, consumer.query_type, roots)
        self.size = sum(1 for root in roots for _ in root.walk())
        data = [root for root in roots if not root.name.startswith("__")]
        self.roots = [_Root(root, consumer) for root in data]
        self.paths = list(dict.fromkeys(path for root in self.roots for path in root.paths))
        own = PSEUDONYM_FIELD if schema.answers_pseudonym else None
        self.pseudonyms = [group for group in self.groups if group.name == own]
        from_source = [root for root in data if root.name != own]
        self.source = Forwarded(from_source, consumer, schema.source) if from_source else None
        about_schema = [root for root in roots if root.name.startswith("__") and root.name != TYPENAME]
        self.introspection = Forwarded(about_schema, consumer, consumer) if about_schema else None
        called = [call[0] for root in self.roots for call in root.calls]
        called += self.introspection.with_arguments if self.introspection else ()
        self.arguments = {field: Arguments(field.definition, field.node, variables) for field in called}


class _Root:
    def __init__(self, root: Field, schema: GraphQLSchema) -> None:
        self.field = root
        self.paths = root.leaf_paths()
        self.bsn_paths = sorted({field.path for field in root.walk() if _shows_bsn(field, schema)})
        self.calls = [
            (field, field.path.partition(".")[2], Inputs(field.definition.args))
            for field in root.walk()
            if field is root
            or field.definition.args
            or any(definition.args for definition in _definitions(field, schema))
        ]


def _definitions(field: Field, schema: GraphQLSchema) -> list[Any]:
    """The field on each object type that it is fetched for, which may take more than its interface."""
    owners = (schema.type_map[name] for name in field.applies_to)
    return [schema.get_field(owner, field.name) for owner in owners if is_composite_type(owner)]


def _shows_bsn(field: Field, schema: GraphQLSchema) -> bool:
    return any(carries_bsn(definition) for definition in _definitions(field, schema))


@dataclass(slots=True)
class Selection:
    plan: Plan
    arguments: dict[Field, dict[str, Any]] = field(repr=False)
    reads: list[dict[str, Any]]
    """One for each root field with data, as the policy's input has them. They hold no BSN."""
    consent_ids: list[str]
    bsns: list[str] = field(repr=False)

    @property
    def subjects(self) -> int:
        """The persons asked about, and the root fields that find their record in another way."""
        count = len(self.consent_ids) + len(self.bsns)
        for read in self.reads:
            count += not (read["consent_ids"] or read["bsn_arguments"])
        return count

    def operation(
        self, forwarded: Forwarded, bsn_of: Mapping[str, str], traceparent: str | None = None
    ) -> Operation:
        return Operation(
            forwarded,
            {
                field: for_source(self.arguments[field], inputs, bsn_of)
                for field, inputs in forwarded.with_arguments.items()
            },
            traceparent,
        )


class SelectionReader:
    def __init__(self) -> None:
        self._documents: BoundedCache[tuple[Any, ...], Document] = BoundedCache(_CACHED_CHARACTERS)
        self._plans: BoundedCache[tuple[Any, ...], Plan] = BoundedCache(_CACHED_FIELDS)

    async def read(self, schema: ConsumerSchema, request: Request) -> Selection:
        """Raises a `Refusal` for a request that is not a valid query within the limits."""
        limits.check_variables(request.variables)
        key: tuple[Any, ...] = (schema, request.query, request.operation_name)
        document = self._documents.get(key)
        if document is None:
            # Validating a large document takes long enough to hold up other callers.
            document = await asyncio.to_thread(
                read_document, schema.graphql, request.query, request.operation_name
            )
            self._documents.put(key, document, len(request.query))
        try:
            variables = document.variables.coerced(request.variables)
        except InvalidVariables as fault:
            raise invalid("BAD_USER_INPUT", fault.errors) from None

        if document.switches:
            key += tuple(variables.get(name) for name in document.switches)
        plan = self._plans.get(key)
        if plan is None:
            plan = await asyncio.to_thread(_plan, schema, document, variables)
            # A plan keeps its document alive.
            self._plans.put(key, plan, plan.size + len(request.query) // 5)
            if self._plans.dropped > _CACHED_FIELDS // 2:
                # Old plans hold cycles, and requests make too little garbage to start the collector.
                self._plans.dropped = 0
                gc.collect()
        given = _given_variables(document, request.variables) if schema.has_defaults else None
        return _select(plan, lambda field: _argument_values(plan, field, variables, request.variables, given))


def _plan(schema: ConsumerSchema, document: Document, variables: Mapping[str, Any]) -> Plan:
    selections = document.operation.selection_set
    return Plan(
        schema,
        expand(schema.graphql, selections, document.fragments, lambda node: is_included(node, variables)),
        document.variables,
    )


def _given_variables(document: Document, sent: dict[str, Any]) -> dict[str, Any]:
    return {
        definition.variable.name.value: value_from_ast_untyped(definition.default_value)
        for definition in document.operation.variable_definitions or ()
        if definition.default_value
    } | sent


def _argument_values(
    plan: Plan, field: Field, variables: dict[str, Any], sent: dict[str, Any], given: dict[str, Any] | None
) -> dict[str, Any]:
    try:
        values = plan.arguments[field].values(variables, sent)
    except GraphQLError as error:
        raise invalid("BAD_USER_INPUT", [error]) from None
    if given is None:
        return values
    written = {
        node.name.value: value_from_ast_untyped(node.value, given) for node in field.node.arguments or ()
    }
    return dict(only_given(values, written))


def _select(plan: Plan, values_of: Callable[[Field], dict[str, Any]]) -> Selection:
    """Values are counted as they are coerced, so one large variable cannot be multiplied unseen."""
    arguments = (
        {field: values_of(field) for field in plan.introspection.with_arguments} if plan.introspection else {}
    )
    reads = []
    consent_ids: dict[str, None] = {}
    bsns: dict[str, None] = {}
    values = 0
    for root in plan.roots:
        findings = Findings(values=values)
        calls = []
        for called, owner, inputs in root.calls:
            arguments[called] = values_of(called)
            flat = flatten(arguments[called], inputs, owner, findings)
            calls.append({"field": called.path, "arguments": flat})
        values = findings.values
        limits.check(values, limits.VALUES, "argument values")
        consent_ids |= findings.consent_ids
        bsns |= findings.bsns
        reads.append(
            {
                "query": root.field.name,
                "fields": root.paths,
                "calls": calls,
                "consent_ids": list(findings.consent_ids),
                "bsn_arguments": list(findings.bsn_arguments),
                "bsn_fields": root.bsn_paths,
            }
        )
    limits.check(len(consent_ids) + len(bsns), limits.PERSONS, "persons")
    return Selection(plan, arguments, reads, list(consent_ids), list(bsns))
