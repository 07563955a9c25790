"""Putting the answer together from the source, the pseudonyms and the schema."""

import asyncio
import base64
import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from graphql import GraphQLObjectType, execute_sync, get_named_type

from bronpoort.consent.register import Consent
from bronpoort.errors import Refusal
from bronpoort.pep.consents import Consents
from bronpoort.pep.parties import Call
from bronpoort.pep.policy import Offer
from bronpoort.resolvers.source import Source
from bronpoort.schema import limits
from bronpoort.schema.answer import LONG_NUMBER, Answer
from bronpoort.schema.consumer import CONSENT_ARGUMENT
from bronpoort.schema.document import invalid
from bronpoort.schema.fields import TYPENAME
from bronpoort.schema.operation import Forwarded, SchemeCaller
from bronpoort.schema.selection import Selection


async def from_source(
    source: Source,
    offer: Offer,
    selection: Selection,
    bsn_of: Mapping[str, str],
    *,
    hide_bsn: bool,
    call: Call,
    caller: SchemeCaller | None = None,
) -> dict[str, Any]:
    forwarded = selection.plan.source
    if forwarded is None:
        return {}
    operation = selection.operation(forwarded, bsn_of, call.trace.traceparent)
    data = await source.fetch(replace(operation, caller=caller) if caller else operation)
    guessing = hide_bsn and _sent_long_numbers(selection, call.caller)
    known = selection.bsns if call.evidence else bsn_of.values()
    answer = Answer(offer.schema.graphql, known, hide_bsn=hide_bsn, guessing=guessing)
    return answer.roots(forwarded.groups, data)


def _sent_long_numbers(selection: Selection, caller: str) -> bool:
    return any(
        value != caller and value not in read["consent_ids"] and LONG_NUMBER.search(str(value))
        for read in selection.reads
        for call in read["calls"]
        for given in call["arguments"].values()
        for value in (given if isinstance(given, list) else [given])
    )


async def pseudonyms(
    register: Consents, call: Call, offer: Offer, selection: Selection, consents: Mapping[str, Consent]
) -> dict[str, Any]:
    found: dict[str, Any] = {}
    encrypted: dict[str, str] = {}
    for group in selection.plan.pseudonyms:
        consent_id = selection.arguments[group.fields[0]][CONSENT_ARGUMENT]
        if consent_id not in encrypted:
            value = await register.encrypted_pseudonym(consents[consent_id], call)
            encrypted[consent_id] = base64.b64encode(value).decode()
        type_ = get_named_type(group.definition.type)
        assert isinstance(type_, GraphQLObjectType)
        members = {child.key: encrypted[consent_id] for child in group.children(type_)}
        found[group.key] = Answer(offer.schema.graphql).value(group, members)
    return found


async def about_schema(offer: Offer, selection: Selection) -> dict[str, Any]:
    query = offer.schema.graphql.query_type
    assert query is not None
    found: dict[str, Any] = {
        group.key: query.name for group in selection.plan.groups if group.name == TYPENAME
    }
    if forwarded := selection.plan.introspection:
        variables = selection.operation(forwarded, {}).variables
        found |= await asyncio.to_thread(_introspect, offer, forwarded, variables)
    return found


def _introspect(offer: Offer, forwarded: Forwarded, variables: dict[str, Any]) -> dict[str, Any]:
    resolved = itertools.count(1)

    def counted(resolve: Callable[..., Any], *arguments: Any, **named: Any) -> Any:
        limits.check(next(resolved), limits.INTROSPECTED, "values in its answer about the schema")
        return resolve(*arguments, **named)

    result = execute_sync(offer.shown, forwarded.document, variable_values=variables, middleware=[counted])
    for error in result.errors or ():
        cause = error.original_error
        raise cause if isinstance(cause, Refusal) else invalid("BAD_USER_INPUT", [error])
    return result.data or {}
