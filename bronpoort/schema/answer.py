"""Building the answer from a source's data: what was judged goes in, and nothing else."""

import re
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from typing import Any

from graphql import (
    GraphQLEnumType,
    GraphQLError,
    GraphQLList,
    GraphQLNonNull,
    GraphQLObjectType,
    GraphQLScalarType,
    GraphQLSchema,
    is_specified_scalar_type,
)

from bronpoort.errors import SourceFailed
from bronpoort.identifiers import MASK, is_bsn
from bronpoort.schema.fields import TYPENAME, Group

LONG_NUMBER = re.compile(r"[0-9]{8,}|[0-9]{4}[. ][0-9]{2}[. ][0-9]{3}|[0-9]{3}[. ][0-9]{3}[. ][0-9]{3}")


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

    def object(
        self, groups: Sequence[Group], owner: GraphQLObjectType, data: Mapping[str, Any]
    ) -> dict[str, Any]:
        return {
            group.key: owner.name if group.name == TYPENAME else self.value(group, data.get(group.key))
            for group in groups
        }

    def value(self, group: Group, value: Any, type_: Any = None) -> Any:
        type_ = type_ or group.definition.type
        if isinstance(type_, GraphQLNonNull):
            if value is None:
                raise _misfit(group, "null")
            type_ = type_.of_type
        if value is None:
            return None
        if isinstance(type_, GraphQLScalarType):
            return self._scalar(group, value, type_)
        if isinstance(type_, GraphQLList):
            if not isinstance(value, list):
                raise _misfit(group, "no list")
            return [self.value(group, item, type_.of_type) for item in value]
        if isinstance(type_, GraphQLEnumType):
            if not (isinstance(value, str) and value in type_.values):
                raise _misfit(group, f"a value that is not in {type_.name}")
            return value
        if not isinstance(value, dict):
            raise _misfit(group, "no object")
        if not isinstance(type_, GraphQLObjectType):
            actual = self._schema.type_map.get(str(value.get(TYPENAME)))
            if not (isinstance(actual, GraphQLObjectType) and self._schema.is_sub_type(type_, actual)):
                raise _misfit(group, f"a type that is no {type_.name}")
            type_ = actual
        return self.object(group.children(type_), type_, value)

    def _scalar(self, group: Group, value: Any, type_: GraphQLScalarType) -> Any:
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


def _digits(number: str) -> str:
    return number.replace(".", "").replace(" ", "")


def _misfit(group: Group, what: str) -> SourceFailed:
    return SourceFailed(f"the source gave {what} for {group.fields[0].path}")
