"""Calling a plain Strawberry field without Strawberry's wrapper, which looks at its types on every call."""

from collections.abc import Callable
from dataclasses import MISSING
from operator import attrgetter
from typing import Any

import strawberry
from graphql import GraphQLField, GraphQLResolveInfo
from strawberry.relay import GlobalID
from strawberry.types import has_object_definition
from strawberry.types.base import StrawberryList, StrawberryOptional
from strawberry.types.field import StrawberryField

Convert = Callable[[Any], Any]
Call = Callable[[GraphQLResolveInfo[Any], dict[str, Any]], Any]

_DEFINITION = "strawberry-definition"


class _NotPlain(Exception):
    pass


def attribute_reader(field: GraphQLField) -> Convert | None:
    """None if there is more to the field than an attribute."""
    own = field.extensions.get(_DEFINITION)
    if not (own and own.is_basic_field and getattr(field.resolve, "_is_default", False)):
        return None
    if type(own) is StrawberryField and own.default_resolver is getattr:
        return attrgetter(own.python_name)
    return field.resolve


def root_call(schema: strawberry.Schema, field: GraphQLField) -> Call:
    resolve = field.resolve
    assert resolve is not None
    try:
        return _plain_call(schema, field.extensions.get(_DEFINITION))
    except (_NotPlain, AttributeError):  # The second, if another version of Strawberry is built otherwise.
        return lambda info, arguments: resolve(None, info, **arguments)


def _plain_call(schema: strawberry.Schema, own: Any) -> Call:
    if type(own) is not StrawberryField or own.extensions or schema.schema_converter.exception_handlers:
        raise _NotPlain
    resolver, config = own.base_resolver, schema.config
    if resolver is None or resolver.root_parameter or resolver.parent_parameter:
        raise _NotPlain
    converters = {
        config.name_converter.from_argument(one): (one.python_name, _converter(schema, one.type, ()))
        for one in own.arguments
    }
    first = (None,) if resolver.self_parameter else ()
    info_name = resolver.info_parameter and resolver.info_parameter.name

    def call(info: GraphQLResolveInfo[Any], arguments: dict[str, Any]) -> Any:
        named = _converted(arguments, converters, {})
        if info_name:
            named[info_name] = config.info_class(_raw_info=info, _field=own)
        return resolver(*first, **named)

    return call


def _converted(given: dict[str, Any], converters: dict[str, Any], named: dict[str, Any]) -> dict[str, Any]:
    for name, value in given.items():
        python_name, convert = converters[name]
        named[python_name] = value if convert is None or value is None else convert(value)
    return named


def _converter(schema: strawberry.Schema, type_: Any, within: tuple[type, ...]) -> Convert | None:
    """None for a value that stays as it is."""
    if type(type_) is StrawberryOptional:
        return _converter(schema, type_.of_type, within)
    if type(type_) is StrawberryList:
        item = _converter(schema, type_.of_type, within)
        return list if item is None else lambda values: [None if one is None else item(one) for one in values]
    if not has_object_definition(type_):
        if type_ is GlobalID or not any(type_ is one for one in schema.schema_converter.scalar_registry):
            raise _NotPlain
        return None
    definition = type_.__strawberry_definition__
    if type_ in within or not definition.is_input or definition.from_input or len(within) > 2:
        raise _NotPlain
    converters = {
        schema.config.name_converter.from_field(one): (
            one.python_name,
            _converter(schema, one.resolve_type(type_definition=definition), (*within, type_)),
        )
        for one in definition.fields
    }
    absent = {
        one.python_name: None
        for one in definition.fields
        if one.default_value is MISSING and one.default_factory is MISSING
    }
    return lambda value: type_(**_converted(value, converters, dict(absent)))
