"""Which fields and arguments of a source's schema carry a BSN."""

from collections.abc import Collection, Iterator

from graphql import (
    GraphQLArgument,
    GraphQLField,
    GraphQLInputField,
    GraphQLInputObjectType,
    GraphQLInterfaceType,
    GraphQLNamedType,
    GraphQLObjectType,
    GraphQLSchema,
    get_named_type,
    is_composite_type,
)

from bronpoort.documents import suggestion
from bronpoort.errors import InputError

Member = GraphQLField | GraphQLArgument | GraphQLInputField

_BSN_NAMES = ("bsn", "burgerservicenummer")


def members(schema: GraphQLSchema) -> Iterator[tuple[str, str, Member]]:
    """Each field, argument and input field: its schema coordinate, its name, and itself."""
    for type_ in schema.type_map.values():
        if type_.name.startswith("__"):
            continue
        if isinstance(type_, GraphQLObjectType | GraphQLInterfaceType | GraphQLInputObjectType):
            for name, field in type_.fields.items():
                yield f"{type_.name}.{name}", name, field
                for argument_name, argument in getattr(field, "args", {}).items():
                    yield f"{type_.name}.{name}({argument_name}:)", argument_name, argument


def bsn_coordinates(schema: GraphQLSchema, marked: Collection[str]) -> frozenset[str]:
    """Known by the scalar BSN, by name, by the directive @bsn, or by being listed in `marked`."""
    everything = {coordinate: (name, member) for coordinate, name, member in members(schema)}
    for coordinate in marked:
        if coordinate not in everything:
            raise InputError(f"the schema has no '{coordinate}'.{suggestion(coordinate, everything)}")
    found = {*marked, *(coordinate for coordinate, member in everything.items() if _shows_it(*member))}
    # A mark holds for an interface and all that implement it, whichever of them got it.
    families = [
        (type_.name, interface.name)
        for type_ in schema.type_map.values()
        for interface in getattr(type_, "interfaces", ())
    ]
    waiting = list(found)
    while waiting:
        owner, _, rest = waiting.pop().partition(".")
        for family in families:
            relatives = {f"{name}.{rest}" for name in family} if owner in family else set()
            fresh = (relatives & everything.keys()) - found
            found |= fresh
            waiting += fresh
    return frozenset(found)


def _shows_it(name: str, member: Member) -> bool:
    type_ = get_named_type(member.type)
    if _is_bsn_scalar(type_) or _has_directive(member):
        return True
    if isinstance(type_, GraphQLInputObjectType):
        comparison = type_.fields.get("eq")
        return comparison is not None and (
            name.lower() in _BSN_NAMES or _is_bsn_scalar(get_named_type(comparison.type))
        )
    return name.lower() in _BSN_NAMES and not is_composite_type(type_)


def _is_bsn_scalar(type_: GraphQLNamedType) -> bool:
    return (type_.name.lower() in _BSN_NAMES and not is_composite_type(type_)) or _has_directive(type_)


def _has_directive(element: Member | GraphQLNamedType) -> bool:
    written = element.ast_node.directives if element.ast_node else None
    names = [directive.name.value for directive in written or ()]
    # Strawberry builds its schema without an AST, and keeps directives with its own definitions.
    for directive in getattr(element.extensions.get("strawberry-definition"), "directives", None) or ():
        definition = directive.__strawberry_directive__
        names.append(definition.graphql_name or definition.python_name)
    return any(name.lower() == "bsn" for name in names)
