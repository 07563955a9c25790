"""Scenarios: a request with the facts around it and the verdict that it should get, in YAML."""

import datetime
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from graphql import (
    GraphQLInputObjectType,
    GraphQLList,
    OperationDefinitionNode,
    get_nullable_type,
    type_from_ast,
)
from pydantic import BeforeValidator, Field

from bronpoort.authoring.given_evidence import GivenEvidence
from bronpoort.authoring.given_login import GivenLogin
from bronpoort.catalog.model import Name, Service
from bronpoort.consent.register import Consent
from bronpoort.documents import Model, Oin, OneOrMore, Origin, read_yaml, suggestion, yaml_files
from bronpoort.errors import InputError, Refusal, Unavailable
from bronpoort.pep import assumed, question
from bronpoort.pep.explain import Explanation, explain
from bronpoort.pep.logins import named_in
from bronpoort.pep.parties import Party
from bronpoort.pep.policy import Offer, Policy
from bronpoort.schema.catalog_queries import BSN_VARIABLE, bsn_variables
from bronpoort.schema.consumer import CONSENT_ARGUMENT
from bronpoort.schema.document import parse_within_limits
from bronpoort.schema.selection import Request, SelectionReader

FOLDER = "tests"

Expected = Literal[
    "allowed",
    "refused",
    "FIELD_NOT_PERMITTED",
    "ARGUMENT_NOT_PERMITTED",
    "CONSENT_NOT_FOUND",
    "CONSENT_REVOKED",
    "CONSENT_EXPIRED",
    "PURPOSE_MISMATCH",
    "LOGIN_NOT_FOUND",
    "LOGIN_EXPIRED",
    "LEVEL_TOO_LOW",
    "MANDATE_INVALID",
    "ATTEMPTS_USED",
    "PERSON_NOT_VERIFIED",
    "PREVIEW_REQUIRED",
    "NO_LEGAL_BASIS",
    "GRANT_INACTIVE",
    "RATE_LIMITED",
    "POLICY_DENIED",
]
_READERS: dict[str, Callable[[str], Any]] = {
    "Int": int,
    "Float": float,
    "Boolean": {"true": True, "false": False}.__getitem__,
}
Texts = Annotated[tuple[str, ...], OneOrMore]


def _moment(given: Any) -> datetime.datetime:
    """Pydantic would take a number for Unix seconds, and 20260301 for a day in 1970."""
    text = str(given).strip().upper()
    if len(text) == len("20260301") or not text.replace(".", "").isdigit():
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(text)
    raise ValueError("write a day or a time, such as 2026-03-01 or 2026-03-01T09:00+01:00")


class Caller(Model):
    oin: Oin = assumed.OIN
    sectors: Texts = ()
    claims: dict[str, str | tuple[str, ...]] = {}


class GivenConsent(Model):
    status: Literal["active", "revoked", "expired", "none"] = "active"
    party: Oin | None = None
    service: Name | None = None
    scopes: Texts | None = None
    unticked: Texts = ()


class Scenario(Model):
    """Whatever it leaves out is as good as it can be."""

    name: str
    service: Name
    source: Name | None = None
    caller: Caller | None = None
    grant: Literal["active", "revoked", "none"] = "active"
    consent: GivenConsent = GivenConsent()
    login: GivenLogin = GivenLogin()
    evidence: GivenEvidence = GivenEvidence()
    edge: Literal["etd", "eidas", "koppelpunt", "wallet", "verification", "oots", "fsc"] | None = None
    listed: bool = True
    attempt: Annotated[int, Field(ge=1, le=2**53)] = 1
    time: Annotated[datetime.datetime, BeforeValidator(_moment)] | None = None
    usage: Annotated[int, Field(ge=1, le=2**53)] = 1
    query: str | None = None
    """An evidence type has its own."""
    operation: str | None = None
    variables: dict[str, Any] = {}
    expect: Expected
    fields: Texts | None = None


class ScenarioFile(Model):
    version: Annotated[int, Field(ge=1, le=1)] = 1
    scenarios: tuple[Scenario, ...]


@dataclass(frozen=True)
class Placed:
    scenario: Scenario
    origin: Origin
    index: int

    def fault(self, problem: str) -> InputError:
        return self.origin.fault(("scenarios", self.index), f"{self.scenario.name}: {problem}")

    def miss(self, explanation: Explanation) -> InputError | None:
        """How the verdict differs from the expected one, if it does."""
        expect, got = self.scenario.expect, explanation.code or "allowed"
        reasons = [reason for found in explanation.reasons.values() for reason in found if reason.code == got]
        if expect != got and (expect != "refused" or got == "allowed"):
            return self.fault(f"expected {expect}, got {got}. {' '.join(r.message for r in reasons)}".strip())
        named = sorted({field for reason in reasons for field in reason.fields})
        if self.scenario.fields is not None and named != sorted(self.scenario.fields):
            return self.fault(f"the refusal names other fields: {', '.join(named) or 'none'}")
        return None


def read_scenarios(policy_folder: Path) -> Iterator[Placed]:
    for path in yaml_files(policy_folder / FOLDER):
        content, origin = read_yaml(path)
        for index, scenario in enumerate(origin.validate(ScenarioFile, content).scenarios):
            yield Placed(scenario, origin, index)


def offer_for(policy: Policy, service_name: str, source: str | None) -> Offer:
    service = policy.catalog.service(service_name)
    sources = sorted({scope.source for scope in service.scopes.values()})
    if source is None and len(sources) != 1:
        raise InputError(f"name the source; service '{service_name}' has {', '.join(sources) or 'none'}")
    offer = policy.offer(source or sources[0], service_name)
    if offer is None:
        raise InputError(
            f"there is no schema for source '{source or sources[0]}'.{suggestion(source or '', sources)}"
        )
    return offer


async def play(policy: Policy, placed: Placed) -> Explanation:
    """A query that is not valid is a fault in the scenario, not a refusal by the policy."""
    scenario = placed.scenario
    try:
        offer = offer_for(policy, scenario.service, scenario.source)
        query = scenario.query or (offer.service.evidence and offer.service.evidence.query)
        if not query:
            raise InputError("'query' is missing")
        request = Request(query, _typed_variables(offer, scenario, query), scenario.operation)
        selection = await SelectionReader().read(offer.schema, request)
        now = _seconds(scenario.time)
        service = offer.service
        oin, party = _caller(scenario.caller or Caller(), service)
        _check_scopes(scenario.consent, service, policy)
        given_for = policy.catalog.services.get(scenario.consent.service or "", service)
        consents = _consents(scenario.consent, service, given_for, selection.consent_ids, oin, now)
        edge = scenario.edge or assumed.edge_of(service) or "fsc"
        if edge != "verification" and scenario.model_fields_set & {"listed", "attempt"}:
            raise InputError("'listed' and 'attempt' have an effect only at the edge 'verification'")
        if "evidence" in scenario.model_fields_set and not service.evidence:
            raise InputError("'evidence' has no effect here: it takes a service that has 'evidence'")
        logins = scenario.login.applied_to(assumed.logins_for(selection.reads, oin, service, now))
        if "login" in scenario.model_fields_set and not (service.login_scope and named_in(selection.reads)):
            raise InputError("'login' has no effect here: it takes a service and a query that read one")
    except (InputError, Refusal) as error:
        raise placed.fault(str(error)) from None
    call, directory = assumed.call_by(oin, party, offer.source, service.service, now)
    standing = directory.grants if scenario.grant != "none" else {}
    grants = {key: replace(grant, revoked=scenario.grant == "revoked") for key, grant in standing.items()}
    directory = replace(directory, grants=grants)
    call = call if edge == "fsc" else assumed.through(edge, call)
    if edge == "verification":
        call = replace(call, listed=scenario.listed, attempt=scenario.attempt)
    if service.evidence:
        call = replace(call, evidence=scenario.evidence.applied_to(assumed.evidence_for(service)))
    asked = question.about_query(call, directory, service, selection.reads, consents, scenario.usage, logins)
    try:
        return await explain(policy.engine, service, asked, for_caller=False)
    except Unavailable as error:
        raise placed.fault(f"the Rego fails on this request: {error.detail}") from None


def _caller(given: Caller, service: Service) -> tuple[str, Party]:
    """Claims alone do not say who it is."""
    if given.model_fields_set & {"oin", "sectors"}:
        return given.oin, Party(given.sectors, given.claims)
    oin, party = assumed.provider_of(service)
    return oin, Party(party.sectors, given.claims)


def _check_scopes(given: GivenConsent, asked: Service, policy: Policy) -> None:
    service = policy.catalog.services.get(given.service or "", asked)
    known = service.scope_names()
    for scope in given.scopes or ():
        if scope not in known:
            raise InputError(f"service '{service.service}' has no scope '{scope}'.{suggestion(scope, known)}")
    paths = _paths(service)
    for path in given.unticked:
        if path not in paths:
            raise InputError(f"service '{service.service}' has no field '{path}'.{suggestion(path, paths)}")


def _paths(service: Service) -> list[str]:
    return [scope.full_path(field) for scope in service.scopes.values() for field in scope.fields]


def _seconds(moment: datetime.datetime | None) -> float:
    return moment.replace(tzinfo=moment.tzinfo or datetime.UTC).timestamp() if moment else time.time()


def _consents(
    given: GivenConsent, service: Service, given_for: Service, ids: list[str], oin: str, now: float
) -> dict[str, Consent]:
    if given.status == "none":
        return {}
    good = assumed.consents_for(ids, given.party or oin, service, now)
    ticked = [path for path in _paths(service) if path not in given.unticked]
    return {
        key: replace(
            consent,
            service=given.service or consent.service,
            scopes=consent.scopes if given.scopes is None else list(given.scopes),
            expires_at=consent.given_at if given.status == "expired" else consent.expires_at,
            revoked_at=consent.given_at if given.status == "revoked" else None,
            fields=dict.fromkeys(consent.scopes, ticked) if given.unticked else None,
            approval=given_for.basis.approval,
        )
        for key, consent in good.items()
    }


def _typed_variables(offer: Offer, scenario: Scenario, query: str) -> dict[str, Any]:
    """YAML's values are text, so the query types them. A consent id, or evidence's BSN, may be left out."""
    typed = {}
    for operation in parse_within_limits(query).definitions:
        for definition in (
            operation.variable_definitions or () if isinstance(operation, OperationDefinitionNode) else ()
        ):
            name, type_ = definition.variable.name.value, type_from_ast(offer.schema.graphql, definition.type)
            if name in scenario.variables:
                typed[name] = _typed(scenario.variables[name], type_)
            elif str(type_) == "UUID!":
                typed[name] = assumed.CONSENT_ID
            elif name == BSN_VARIABLE and offer.service.evidence:
                typed |= bsn_variables(query, assumed.BSN)
    for name in scenario.variables.keys() - typed.keys():
        raise InputError(f"the query has no variable '{name}'.{suggestion(name, typed)}")
    return typed


def _typed(value: Any, type_: Any) -> Any:
    type_ = get_nullable_type(type_)
    if isinstance(type_, GraphQLList):
        return (
            [_typed(item, type_.of_type) for item in value]
            if isinstance(value, list)
            else _typed(value, type_.of_type)
        )
    if isinstance(type_, GraphQLInputObjectType) and isinstance(value, dict):
        value = ({CONSENT_ARGUMENT: assumed.CONSENT_ID} if CONSENT_ARGUMENT in type_.fields else {}) | value
        return {
            key: _typed(item, type_.fields[key].type) if key in type_.fields else item
            for key, item in value.items()
        }
    read = _READERS.get(str(type_))
    if read is None or not isinstance(value, str):
        return value
    try:
        return None if value == "null" else read(value.lower())
    except (ValueError, KeyError):
        return value  # GraphQL's own coercion then says what is wrong with it.
