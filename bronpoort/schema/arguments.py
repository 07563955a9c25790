"""Argument values: as the policy sees them, and as the source gets them."""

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


def flatten(
    values: Mapping[str, Any], definitions: Definitions, owner: str, findings: Findings
) -> dict[str, Any]:
    """Each leaf value by its name in the catalog. A BSN is noted in `findings` and masked."""
    flat: dict[str, Any] = {}

    def leaf(value: Any, name: str, is_consent: bool, holds_bsn: bool) -> Any:
        findings.values += 1
        if isinstance(value, list):
            return [leaf(item, name, is_consent, holds_bsn) for item in value]
        if isinstance(value, dict):
            findings.values += len(str(value)) // 8
        elif isinstance(value, str):
            findings.values += len(value) // 256
        if value is not None and is_consent:
            findings.consent_ids[value] = None
        elif value is not None and holds_bsn:
            findings.bsns[_as_bsn(value, name)] = None
            findings.bsn_arguments[name] = None
            return MASK
        return value

    def visit(value: Any, member: GraphQLArgument | GraphQLInputField, path: str, holds_bsn: bool) -> None:
        limits.check(findings.values, limits.VALUES, "argument values")
        type_ = get_named_type(member.type)
        if isinstance(type_, GraphQLInputObjectType) and value:
            findings.values += 1
            if isinstance(value, list):
                for item in value:
                    visit(item, member, path if path.endswith("[]") else f"{path}[]", holds_bsn)
                return
            for inner_name, inner_value in value.items():
                inner = type_.fields[inner_name]
                visit(inner_value, inner, f"{path}.{inner_name}", holds_bsn or carries_bsn(inner))
            return
        name = join_argument(owner, path.removesuffix("[]"))
        holds_bsn = holds_bsn and not isinstance(type_, GraphQLInputObjectType)
        shown = leaf(value, name, consent_slot(member) is not None, holds_bsn)
        if "[]" in path:
            flat.setdefault(name, []).append(shown)
        else:
            flat[name] = shown

    for name, value in values.items():
        visit(value, definitions[name], name, carries_bsn(definitions[name]))
    return flat


def _as_bsn(value: Any, argument: str) -> str:
    text = f"{value:09}" if isinstance(value, int) else value
    if not (isinstance(text, str) and is_bsn(text)):
        raise Refusal.because(
            "BAD_USER_INPUT", f"Argument '{argument}' takes a BSN: nine digits that pass the 11-test."
        )
    return text


def for_source(
    values: Mapping[str, Any], definitions: Definitions, bsn_of: Mapping[str, str]
) -> dict[str, Any]:
    """The same values, with each consent id turned into the BSN that the source's schema takes."""

    def convert(value: Any, member: GraphQLArgument | GraphQLInputField) -> Any:
        if isinstance(value, list):
            return [convert(item, member) for item in value]
        if value is not None and (slot := consent_slot(member)):
            bsn = int(bsn_of[value]) if slot.as_number else bsn_of[value]
            return {"eq": bsn} if slot.as_filter else bsn
        if isinstance(value, dict) and isinstance(
            type_ := get_named_type(member.type), GraphQLInputObjectType
        ):
            return for_source(value, type_.fields, bsn_of)
        return value

    return {
        source_name(name, definitions[name]): convert(value, definitions[name])
        for name, value in values.items()
    }


def source_name(name: str, member: GraphQLArgument | GraphQLInputField) -> str:
    slot = consent_slot(member)
    return slot.name if slot else name
