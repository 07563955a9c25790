"""The AuthZEN evaluation request: every fact that the Rego decides on. See docs/reference/policy.md."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from bronpoort.catalog.model import Service
from bronpoort.clock import utc_text
from bronpoort.consent.register import Consent
from bronpoort.fsc.grants import Grant
from bronpoort.pep.logins import facts_of
from bronpoort.pep.parties import Call, Directory, Party
from bronpoort.resolvers.login.source import Established

_UNKNOWN = Party()


def about_token(call: Call, directory: Directory, client_id: str) -> dict[str, Any]:
    question = _question(call, directory, "token")
    question["action"]["properties"]["client_id"] = client_id
    return question


def about_consent_request(call: Call, directory: Directory, scopes: list[str], usage: int) -> dict[str, Any]:
    question = _question(call, directory, "consent_request")
    question["action"]["properties"]["scopes"] = scopes
    question["resource"] = {"type": "portal", "id": "portal"}
    question["context"]["usage"] = usage
    return question


def about_approval_request(call: Call, directory: Directory, usage: int) -> dict[str, Any]:
    question = _question(call, directory, "approval_request")
    question["context"]["usage"] = usage
    return question


def about_evidence_request(call: Call, directory: Directory, usage: int) -> dict[str, Any]:
    question = _question(call, directory, "evidence_request")
    question["context"]["usage"] = usage
    return question


def about_login_request(
    call: Call, directory: Directory, required: list[str], optional: list[str], usage: int
) -> dict[str, Any]:
    question = _question(call, directory, "login_request")
    question["action"]["properties"] |= {"required": required, "optional": optional}
    question["context"]["usage"] = usage
    return question


def about_query(
    call: Call,
    directory: Directory,
    service: Service,
    reads: list[dict[str, Any]],
    consents: Mapping[str, Consent],
    usage: int,
    logins: Mapping[str, Established] | None = None,
) -> dict[str, Any]:
    question = _question(call, directory, "query")
    question["action"]["properties"]["processing_activity_id"] = service.processing_activity
    question["resource"]["properties"] = {"reads": reads}
    question["context"]["usage"] = usage
    question["context"]["consents"] = {
        consent.id: {
            "party": consent.party,
            "service": consent.service,
            "scopes": consent.scopes,
            "status": "active" if consent.revoked_at is None else "revoked",
            "given_at": consent.given_at,
            "expires_at": consent.expires_at,
        }
        | ({} if consent.fields is None else {"fields": consent.fields})
        | ({} if consent.approval is None else {"basis": consent.approval})
        for consent in consents.values()
    }
    if call.attempt is not None:
        question["context"]["attempt"] = call.attempt
    if logins:
        question["context"]["logins"] = {key: facts_of(one) for key, one in logins.items()}
    return question


def _question(call: Call, directory: Directory, action: str) -> dict[str, Any]:
    party = directory.parties.get(call.caller, _UNKNOWN)
    context: dict[str, Any] = {
        "now": int(call.started),
        "time": _written(int(call.started)),
        "traceparent": call.trace.traceparent,
    }
    if grant := call.grant or directory.grants.get(call.grant_hash):
        context["grant"] = _grant(grant)
    if call.evidence:
        context["evidence"] = call.evidence.for_policy()
    return {
        "subject": {
            "type": "organization",
            "id": call.caller,
            "properties": {
                "sectors": [*party.sectors, *call.sectors],
                "claims": party.claims,
                "public_key_thumbprint": call.peer.public_key_thumbprint,
            }
            | ({"integrator": call.peer.oin} if call.delegator else {})
            | (_at_edge(call) if call.edge else {}),
        },
        "action": {"name": action, "properties": {"service": call.service}},
        "resource": {"type": "source", "id": call.source},
        "context": context,
    }


def _at_edge(call: Call) -> dict[str, Any]:
    return {"edge": call.edge} | ({"listed": True} if call.listed else {})


@lru_cache(maxsize=4)
def _written(second: int) -> str:
    return utc_text(second)


def _grant(grant: Grant) -> dict[str, Any]:
    facts: dict[str, Any] = {
        "status": "revoked" if grant.revoked else "active",
        "source": grant.source,
        "service": grant.service,
        "not_before": grant.not_before,
        "not_after": grant.not_after,
    }
    if grant.sector:
        return facts | {"sector": grant.sector}
    facts |= {"peer": grant.peer, "public_key_thumbprint": grant.public_key_thumbprint}
    return facts | {"delegator": grant.delegator} if grant.delegator else facts
