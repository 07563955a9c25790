"""The schema that a caller's query is validated against, derived from the source's own."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from graphql import (
    GraphQLArgument,
    GraphQLField,
    GraphQLInputField,
    GraphQLInputObjectType,
    GraphQLInterfaceType,
    GraphQLList,
    GraphQLNamedType,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLScalarType,
    GraphQLSchema,
    GraphQLString,
    Undefined,
    build_schema,
    get_named_type,
    is_specified_scalar_type,
    print_schema,
    validate_schema,
)

from bronpoort.errors import InputError
from bronpoort.schema.marks import bsn_coordinates, members
from bronpoort.schema.scalars import check_as

PSEUDONYM_FIELD = "pseudoniem"
CONSENT_ARGUMENT = "consentId"


@dataclass(frozen=True, slots=True)
class ConsentSlot:
    """An argument that takes a consent id where the source's own, `name`, takes a BSN."""

    name: str
    as_number: bool
    as_filter: bool


def carries_bsn(member: GraphQLField | GraphQLArgument | GraphQLInputField) -> bool:
    return "bsn" in member.extensions


def consent_slot(member: GraphQLArgument | GraphQLInputField) -> ConsentSlot | None:
    return member.extensions.get("consent")


class ConsumerSchema:
    """With `takes_bsn` it is the source's query side as it is.

    Without, each BSN argument, wherever it sits, takes a consent id, and `pseudoniem` is added.
    """

    def __init__(self, source: GraphQLSchema, *, takes_bsn: bool, marked: Collection[str] = ()) -> None:
        self.source = source
        self._takes_bsn = takes_bsn
        self._bsn_coordinates = bsn_coordinates(source, marked)
        self._sdl = print_schema(source)
        self.graphql = self.copy()
        self.answers_pseudonym = not takes_bsn
        self.has_defaults = any(
            getattr(member, "default", None) is not None
            or getattr(member, "default_value", Undefined) is not Undefined
            for _, _, member in members(self.graphql)
        )
        for error in validate_schema(self.graphql):
            raise InputError(f"no consumer's schema can be derived: {error.message}")

    def copy(self) -> GraphQLSchema:
        """A schema that shares nothing with any other, so that it can be edited."""
        schema = build_schema(self._sdl)
        assert schema.query_type is not None
        for coordinate, _, member in members(schema):
            if coordinate in self._bsn_coordinates:
                member.extensions = {"bsn": True}
        if not self._takes_bsn:
            _take_consents(schema)
        schema = reachable_from(schema.query_type, schema.type_map.values())
        for type_ in schema.type_map.values():
            if isinstance(type_, GraphQLScalarType) and not is_specified_scalar_type(type_):
                original = self.source.type_map.get(type_.name)
                check_as(type_, original if isinstance(original, GraphQLScalarType) else None)
        return schema


def reachable_from(query: GraphQLObjectType, candidates: Iterable[GraphQLNamedType]) -> GraphQLSchema:
    """The schema of `query` alone: no mutations, no directives of the source, no unused types."""
    objects = [type_ for type_ in candidates if isinstance(type_, GraphQLObjectType)]
    implementations: list[GraphQLObjectType] = []
    while True:
        schema = GraphQLSchema(query, types=implementations)
        returned = {get_named_type(member.type).name for _, _, member in members(schema)}
        absent = [
            type_
            for type_ in objects
            if type_.name not in schema.type_map and any(face.name in returned for face in type_.interfaces)
        ]
        if not absent:
            return schema
        implementations += absent


def _take_consents(schema: GraphQLSchema) -> None:
    uuid = schema.type_map.get("UUID") or GraphQLScalarType("UUID")
    query = schema.query_type
    assert query is not None
    if (
        not isinstance(uuid, GraphQLScalarType)
        or PSEUDONYM_FIELD in query.fields
        or "Pseudoniem" in schema.type_map
    ):
        raise InputError(
            "the scalar UUID, the field pseudoniem and the type Pseudoniem are Bronpoort's; rename yours"
        )
    for type_ in schema.type_map.values():
        if isinstance(type_, GraphQLInputObjectType):
            _replace_subjects(type_.fields, uuid)
        elif isinstance(type_, GraphQLObjectType | GraphQLInterfaceType) and not type_.name.startswith("__"):
            for field in type_.fields.values():
                _replace_subjects(field.args, uuid)
    encrypted = GraphQLField(
        GraphQLNonNull(GraphQLString), description="Base64 of a signed encrypted pseudonym for the caller."
    )
    slot = ConsentSlot(CONSENT_ARGUMENT, as_number=False, as_filter=False)
    query.fields[PSEUDONYM_FIELD] = GraphQLField(
        GraphQLNonNull(GraphQLObjectType("Pseudoniem", {"versleuteld": encrypted})),
        {CONSENT_ARGUMENT: GraphQLArgument(GraphQLNonNull(uuid), extensions={"consent": slot})},
        description="The caller's own pseudonym for the person who gave the consent.",
    )


def _replace_subjects(inputs: dict[str, Any], uuid: GraphQLScalarType) -> None:
    before = dict(inputs)
    inputs.clear()
    for name, member in before.items():
        if not carries_bsn(member):
            inputs[name] = member
            continue
        type_ = get_named_type(member.type)
        comparison = type_.fields.get("eq") if isinstance(type_, GraphQLInputObjectType) else None
        as_number = get_named_type(comparison.type if comparison else type_).name == "Int"
        taken = CONSENT_ARGUMENT in inputs or CONSENT_ARGUMENT in before
        inputs[f"{name}ConsentId" if taken else CONSENT_ARGUMENT] = type(member)(
            _wrapped_like(member.type, uuid),
            description="The consent that names the person.",
            extensions={"consent": ConsentSlot(name, as_number, as_filter=comparison is not None)},
        )


def _wrapped_like(example: Any, named: GraphQLScalarType) -> Any:
    if isinstance(example, GraphQLNonNull | GraphQLList):
        return type(example)(_wrapped_like(example.of_type, named))
    return named
