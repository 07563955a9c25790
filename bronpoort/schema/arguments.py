"""Argument values: as the policy sees them, and as the source gets them."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from graphql import GraphQLArgument, GraphQLInputField, GraphQLInputObjectType, Undefined, get_named_type

from bronpoort.catalog.model import join_argument
from bronpoort.errors import Refusal
from bronpoort.identifiers import MASK, is_bsn
from bronpoort.schema import limits
from bronpoort.schema.consumer import carries_bsn, consent_slot

Definitions = Mapping[str, GraphQLArgument | GraphQLInputField]


class Input:
    """What the steps below need to know of an argument, or of a member of an input object."""

    __slots__ = ("holds_bsn", "members", "slot", "source_name")

    def __init__(self, name: str, member: GraphQLArgument | GraphQLInputField) -> None:
        type_ = get_named_type(member.type)
        self.members = Inputs(type_.fields) if isinstance(type_, GraphQLInputObjectType) else None
        self.holds_bsn, self.slot = carries_bsn(member), consent_slot(member)
        self.source_name = source_name(name, member)


class Inputs(dict[str, Input]):
    """Filled as names are asked for. The schema keeps each `Input`, which bounds their number."""

    def __init__(self, definitions: Definitions) -> None:
        self._definitions = definitions

    def __missing__(self, name: str) -> Input:
        member = self._definitions[name]
        if "input" not in member.extensions:
            member.extensions = member.extensions | {"input": Input(name, member)}
        found: Input = member.extensions["input"]
        self[name] = found
        return found


@dataclass(slots=True)
class Findings:
    """Whom the arguments under one root field name."""

    consent_ids: dict[str, None] = field(default_factory=dict)
    bsns: dict[str, None] = field(default_factory=dict, repr=False)
    bsn_arguments: dict[str, None] = field(default_factory=dict)
    values: int = 0


def only_given(coerced: Any, given: Any) -> Any:
    """Drop the defaults that coercion filled in: they are the source's business, and satisfy no binding."""
    if isinstance(coerced, dict) and isinstance(given, dict):
        return {
            name: only_given(value, given[name])
            for name, value in coerced.items()
            if given.get(name, Undefined) is not Undefined
        }
    if isinstance(coerced, list):
        items = given if isinstance(given, list) else [given]
        return [only_given(value, item) for value, item in zip(coerced, items, strict=True)]
    return coerced


def flatten(values: Mapping[str, Any], inputs: Inputs, owner: str, findings: Findings) -> dict[str, Any]:
    """Each leaf value by its name in the catalog. A BSN is noted in `findings` and masked."""
    flat: dict[str, Any] = {}
    for name, value in values.items():
        member = inputs[name]
        _visit(value, member, name, member.holds_bsn, owner, flat, findings)
    return flat


def _visit(
    value: Any,
    member: Input,
    path: str,
    holds_bsn: bool,
    owner: str,
    flat: dict[str, Any],
    findings: Findings,
) -> None:
    if findings.values > limits.VALUES:
        limits.check(findings.values, limits.VALUES, "argument values")
    members = member.members
    if members is not None and value:
        findings.values += 1
        if isinstance(value, list):
            path = path if path.endswith("[]") else f"{path}[]"
            for item in value:
                _visit(item, member, path, holds_bsn, owner, flat, findings)
            return
        for name, inner_value in value.items():
            inner = members[name]
            _visit(inner_value, inner, f"{path}.{name}", holds_bsn or inner.holds_bsn, owner, flat, findings)
        return
    name = join_argument(owner, path.removesuffix("[]"))
    shown = _leaf(value, name, member.slot is not None, holds_bsn and members is None, findings)
    if "[]" in path:
        flat.setdefault(name, []).append(shown)
    else:
        flat[name] = shown


def _leaf(value: Any, name: str, is_consent: bool, holds_bsn: bool, findings: Findings) -> Any:
    findings.values += 1
    if isinstance(value, str):
        findings.values += len(value) // 256
    elif isinstance(value, list):
        return [_leaf(item, name, is_consent, holds_bsn, findings) for item in value]
    elif isinstance(value, dict):
        findings.values += len(str(value)) // 8
    if value is not None and is_consent:
        findings.consent_ids[value] = None
    elif value is not None and holds_bsn:
        findings.bsns[_as_bsn(value, name)] = None
        findings.bsn_arguments[name] = None
        return MASK
    return value


def _as_bsn(value: Any, argument: str) -> str:
    text = f"{value:09}" if isinstance(value, int) else value
    if not (isinstance(text, str) and is_bsn(text)):
        raise Refusal.because(
            "BAD_USER_INPUT", f"Argument '{argument}' takes a BSN: nine digits that pass the 11-test."
        )
    return text


def for_source(values: Mapping[str, Any], inputs: Inputs, bsn_of: Mapping[str, str]) -> dict[str, Any]:
    """The same values, with each consent id turned into the BSN that the source's schema takes."""
    converted = {}
    for name, value in values.items():
        member = inputs[name]
        converted[member.source_name] = _converted(value, member, bsn_of)
    return converted


def _converted(value: Any, member: Input, bsn_of: Mapping[str, str]) -> Any:
    if isinstance(value, list):
        return [_converted(item, member, bsn_of) for item in value]
    if value is not None and (slot := member.slot):
        bsn = int(bsn_of[value]) if slot.as_number else bsn_of[value]
        return {"eq": bsn} if slot.as_filter else bsn
    if isinstance(value, dict):
        # A scalar's object may be the document's own, which a resolver must not change for the next request.
        return copy.deepcopy(value) if member.members is None else for_source(value, member.members, bsn_of)
    return value


def source_name(name: str, member: GraphQLArgument | GraphQLInputField) -> str:
    slot = consent_slot(member)
    return slot.name if slot else name
