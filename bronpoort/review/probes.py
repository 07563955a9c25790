"""The smallest request that would read one field, as the policy's input has it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from graphql import (
    GraphQLInputObjectType,
    GraphQLList,
    GraphQLSchema,
    get_named_type,
    get_nullable_type,
)

from bronpoort.catalog.model import Binding, Scope, Service, split_argument
from bronpoort.catalog.vocabulary import SchemeLists
from bronpoort.identifiers import MASK
from bronpoort.pep.assumed import CONSENT_ID, OIN, provider_of
from bronpoort.pep.parties import Party
from bronpoort.schema.consumer import carries_bsn
from bronpoort.schema.paths import NoSuchPath, Step, follow

MAX_VALUES = 25
"""Of a scope's parameter, tried before a field is called refused."""

_ANY_VALUE = "1"


@dataclass(frozen=True, slots=True)
class Caller:
    sector: str | None
    """Set for an imagined member of a sector; otherwise the OIN is a real one."""
    oin: str
    party: Party

    @property
    def label(self) -> str:
        return self.sector or f"OIN {self.oin}"


def is_provider(service: Service, oin: str, party: Party) -> bool:
    return oin in service.providers.oin or any(sector in service.providers.sector for sector in party.sectors)


def callers_of(service: Service, holders: dict[str, Party]) -> list[Caller]:
    """One of each listed sector, each OIN that the service names, and each provider that holds a grant."""
    bindings = (binding for scope in service.scopes.values() for binding in scope.arguments.values())
    imagined = Party(claims={each.name or "": _ANY_VALUE for each in bindings if each.kind == "claim"})
    known = dict.fromkeys(service.providers.oin, imagined)
    instances = service.etd.instances if service.etd else ()
    in_sectors = replace(imagined, sectors=service.providers.sector)
    known = {one.provider: in_sectors for one in instances if not one.intermediates} | known
    known |= {oin: party for oin, party in holders.items() if is_provider(service, oin, party)}
    return [
        *(Caller(name, OIN, replace(imagined, sectors=(name,))) for name in service.providers.sector),
        *(Caller(None, oin, party) for oin, party in known.items()),
    ] or [Caller(None, *provider_of(service))]


def shows_bsn(schema: GraphQLSchema | None, path: str) -> bool:
    return any(carries_bsn(field) for step in _steps(schema, path) for _, field in step)


def reads_of(
    service: Service,
    scope: Scope | None,
    paths: list[str],
    caller: Caller,
    schema: GraphQLSchema | None,
    scheme: SchemeLists | None = None,
) -> Iterator[dict[str, Any]]:
    """Reads that keep to the scope's bindings, one for each value of its parameters."""
    query = paths[0].partition(".")[0]
    listed = _on_the_lists(scheme, caller) if scheme and scope and scheme.source == scope.source else {}
    longest = max(map(len, scope.parameters.values()), default=1) if scope else 1
    for turn in range(min(longest, MAX_VALUES)):
        calls: dict[str, dict[str, Any]] = {query: {}}
        bsn_arguments = []
        for name, binding in scope.arguments.items() if scope else ():
            assert scope is not None
            nested, inner = split_argument(name)
            owner = scope.full_path(nested)
            if not any(f"{path}.".startswith(f"{owner}.") for path in paths):
                continue
            arguments = calls.setdefault(owner, {})
            if binding.kind == "free" and name in listed:
                arguments[name] = listed[name]
            elif binding.kind != "free":
                value = (binding.kind == "given" and listed.get(name)) or _value(
                    binding, service, scope, caller, turn
                )
                arguments[name] = _shaped(value, binding, inner, _steps(schema, owner))
            if binding.kind == "bsn":
                bsn_arguments.append(name)
        yield {
            "query": query,
            "fields": paths,
            "calls": [{"field": field, "arguments": arguments} for field, arguments in calls.items()],
            "consent_ids": [] if service.basis.law or (scope and scope.reads_login) else [CONSENT_ID],
            "bsn_arguments": bsn_arguments,
            "bsn_fields": [path for path in paths if shows_bsn(schema, path)],
        }


def _on_the_lists(scheme: SchemeLists, caller: Caller) -> dict[str, str]:
    """Arguments that the scheme's own rules judge, each with a value that they accept if there is one."""
    own_sectors = [sector for sector in scheme.sector_ids if sector in caller.party.sectors]
    accepted = {"ontvanger": scheme.bsn_list, "sector": own_sectors or scheme.sector_ids}
    return {name: values[0] for name, values in accepted.items() if values}


def _value(binding: Binding, service: Service, scope: Scope, caller: Caller, turn: int) -> Any:
    if binding.kind == "within":
        values = scope.parameters.get(binding.name or "", (_ANY_VALUE,))
        return values[turn % len(values)]
    if binding.kind == "claim":
        claim = caller.party.claims.get(binding.name or "")
        return next(iter(claim), None) if isinstance(claim, list | tuple) else claim
    fixed = {
        "consent": CONSENT_ID,
        "login": CONSENT_ID,
        "bsn": MASK,
        "oin": caller.oin,
        "legal_basis": service.basis.law,
    }
    return fixed.get(binding.kind, _ANY_VALUE)


def _shaped(value: Any, binding: Binding, argument: str, steps: list[Step]) -> Any:
    """As the type that a real request would give it, since a house rule may rely on that."""
    members: Any = steps[-1][0][1].args if steps else {}
    type_ = None
    for name in argument.replace("[]", "").split("."):
        if name not in members:
            return value
        type_ = members[name].type
        named = get_named_type(type_)
        members = named.fields if isinstance(named, GraphQLInputObjectType) else {}
    assert type_ is not None
    if binding.kind in ("within", "given"):
        scalar = get_named_type(type_).name
        if scalar == "Int" and re.fullmatch(r"0|-?[1-9][0-9]{0,14}", value):
            value = int(value)
        elif scalar == "Boolean":
            value = value == "true"
    return [value] if isinstance(get_nullable_type(type_), GraphQLList) or "[]" in argument else value


def _steps(schema: GraphQLSchema | None, path: str) -> list[Step]:
    try:
        return follow(schema, path) if schema else []
    except NoSuchPath:
        return []
