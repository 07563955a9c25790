"""Building the answer from a source's data: what was judged goes in, and nothing else."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from decimal import Decimal
from typing import Any

from graphql import (
    GraphQLEnumType,
    GraphQLError,
    GraphQLInt,
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLScalarType,
    GraphQLSchema,
    GraphQLString,
    is_specified_scalar_type,
)

from bronpoort.errors import SourceFailed
from bronpoort.identifiers import MASK, is_bsn
from bronpoort.schema.fields import TYPENAME, Group

LONG_NUMBER = re.compile(r"[0-9]{8,}|[0-9]{4}[. ][0-9]{2}[. ][0-9]{3}|[0-9]{3}[. ][0-9]{3}[. ][0-9]{3}")
_SHORT = 10**7


class Answer:
    """With `hide_bsn`, any text loses the BSNs in `known`, and a sentence whatever could be anyone's.

    A caller who has sent long numbers itself could learn a known BSN from which of them comes back
    masked. With `guessing`, therefore, every long number is treated as that BSN.
    """

    def __init__(
        self,
        schema: GraphQLSchema,
        known: Collection[str] = (),
        *,
        hide_bsn: bool = False,
        guessing: bool = False,
    ) -> None:
        self._schema = schema
        self._known = [bsn.lstrip("0") for bsn in known]
        self._hide_bsn = hide_bsn
        self._guessing = guessing and bool(known)

    def roots(self, groups: Sequence[Group], data: Mapping[str, Any]) -> dict[str, Any]:
        return {group.key: self.value(group, data.get(group.key)) for group in groups}

    def value(self, group: Group, value: Any) -> Any:
        if group.build is None:
            group.build = _builder(self._schema, group, group.definition.type)
        return group.build(self, value)

    def scalar(self, group: Group, value: Any, type_: GraphQLScalarType) -> Any:
        if is_specified_scalar_type(type_):
            try:
                plain = (
                    value
                    if not isinstance(value, Decimal)
                    else float(value)
                    if type_.name == "Float"
                    else str(value)
                )
                value = type_.coerce_output_value(plain)
            except GraphQLError:
                raise _misfit(group, f"a value that is no {type_.name}") from None
        if not self._hide_bsn:
            return value
        if isinstance(value, str):
            return LONG_NUMBER.sub(self._masked, value)
        if any(self._holds_known(number) for number in LONG_NUMBER.findall(str(value))):
            raise _misfit(group, "a number that may be the person's BSN")
        return value

    def _masked(self, number: re.Match[str]) -> str:
        # A value on its own may be an RSIN or a document number, which can pass the 11-test too.
        in_sentence = " " in number.string.replace(number[0], "") and is_bsn(_digits(number[0]))
        return MASK if in_sentence or self._holds_known(number[0]) else number[0]

    def _holds_known(self, number: str) -> bool:
        return self._guessing or any(bsn in _digits(number) for bsn in self._known)


Build = Callable[[Answer, Any], Any]


def _builder(schema: GraphQLSchema, group: Group, type_: Any) -> Build:
    """What is done with a value follows from its type, so that is worked out once."""
    required = isinstance(type_, GraphQLNonNull)
    type_ = type_.of_type if required else type_
    inner: Build
    if isinstance(type_, GraphQLScalarType):
        inner = lambda answer, value: answer.scalar(group, value, type_)  # noqa: E731
    elif isinstance(type_, GraphQLList):
        inner = _list_builder(group, _builder(schema, group, type_.of_type))
    elif isinstance(type_, GraphQLEnumType):
        inner = _enum_builder(group, type_)
    else:
        inner = _object_builder(schema, group, type_)
    is_custom = isinstance(type_, GraphQLScalarType) and not is_specified_scalar_type(type_)
    takes_text, takes_int = is_custom or type_ is GraphQLString, is_custom or type_ is GraphQLInt

    def build(answer: Answer, value: Any) -> Any:
        kind = type(value)
        # Values that need no coercion and can hold no BSN.
        if kind is int:
            if takes_int and -_SHORT < value < _SHORT:
                return value
        elif kind is str:
            if takes_text and not LONG_NUMBER.search(value):
                return value
        elif value is None:
            if required:
                raise _misfit(group, "null")
            return None
        return inner(answer, value)

    return build


def _list_builder(group: Group, item: Build) -> Build:
    def build(answer: Answer, values: Any) -> list[Any]:
        if not isinstance(values, list):
            raise _misfit(group, "no list")
        return [item(answer, value) for value in values]

    return build


def _enum_builder(group: Group, type_: GraphQLEnumType) -> Build:
    def build(_answer: Answer, value: Any) -> str:
        if not (isinstance(value, str) and value in type_.values):
            raise _misfit(group, f"a value that is not in {type_.name}")
        return value

    return build


def _object_builder(schema: GraphQLSchema, group: Group, type_: Any) -> Build:
    is_abstract = not isinstance(type_, GraphQLObjectType)
    by_type: dict[str, list[tuple[str, Build]]] = {}

    def members_of(name: str) -> list[tuple[str, Build]]:
        actual = schema.type_map.get(name) if is_abstract else type_
        if not isinstance(actual, GraphQLObjectType) or (
            is_abstract and not schema.is_sub_type(type_, actual)
        ):
            raise _misfit(group, f"a type that is no {type_.name}")
        by_type[name] = [
            (
                one.key,
                (lambda *_: name) if one.name == TYPENAME else _builder(schema, one, one.definition.type),
            )
            for one in group.children(actual)
        ]
        return by_type[name]

    def build(answer: Answer, value: Any) -> dict[str, Any]:
        if not isinstance(value, dict):
            raise _misfit(group, "no object")
        name, get = str(value.get(TYPENAME)) if is_abstract else type_.name, value.get
        return {key: member(answer, get(key)) for key, member in by_type.get(name) or members_of(name)}

    return build


def holds_bsn(text: str, bsn: str) -> bool:
    """In any of the spellings that `Answer` hides."""
    return any(bsn.lstrip("0") in _digits(number) for number in LONG_NUMBER.findall(text))


def _digits(number: str) -> str:
    return number.replace(".", "").replace(" ", "")


def _misfit(group: Group, what: str) -> SourceFailed:
    return SourceFailed(f"the source gave {what} for {group.fields[0].path}")
