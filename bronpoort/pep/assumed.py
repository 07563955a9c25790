"""Facts that are as good as they can be, for asking the policy "what if"."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from bronpoort.catalog import evidence
from bronpoort.catalog.attributes import LOAS, LOGIN_QUERY
from bronpoort.catalog.model import Service
from bronpoort.consent.register import Consent, Person
from bronpoort.fsc.grants import Grant
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.logbook.records import Subject
from bronpoort.logins.model import Login
from bronpoort.mandates.model import Citizen
from bronpoort.pep import question
from bronpoort.pep.evidence_facts import EvidenceFacts
from bronpoort.pep.logins import named_in
from bronpoort.pep.parties import Call, Directory, Party
from bronpoort.resolvers.login.source import Established

OIN = "00000099999999999999"
CONSENT_ID = "00000000-0000-4000-8000-000000000000"
BSN = "999999990"

_EDGE_OF = {"own_request": "wallet", "verification": "verification"}
_KEY = "assumed"
_CITIZEN = Citizen(Person(_KEY, b"", b""), Subject("bsn", _KEY))


def edge_of(service: Service) -> str | None:
    """Where a request comes in, for a service that no grant opens."""
    return evidence.EDGE if service.evidence else _EDGE_OF.get(service.basis.kind)


def evidence_for(service: Service) -> EvidenceFacts:
    """The person has logged in at the highest level, has seen it and has accepted it."""
    offered = service.evidence
    country = ((offered and offered.countries) or evidence.COUNTRIES)[0]
    procedure = ((offered and offered.procedures) or ("00",))[0]
    asked = EvidenceFacts("release", _KEY, country, procedure, "high", explicit=True, preview_possible=True)
    return replace(asked, bsn=BSN, login_level="high", same_person=True, accepted=True)


def provider_of(service: Service) -> tuple[str, Party]:
    """Someone whom the catalog lists, if it lists anyone."""
    return next(iter(service.providers.oin), OIN), Party(service.providers.sector[:1])


def call_by(oin: str, party: Party, source: str, service: str, now: float) -> tuple[Call, Directory]:
    """A caller with a standing grant."""
    grant = Grant(_KEY, oin, _KEY, source, service, 0, int(now) + 3600, False)
    peer = Peer(oin, "", "", _KEY, grant.not_after)
    return Call(peer, grant.hash, source, service, Trace.continuing(None), now), Directory(
        {oin: party}, {_KEY: grant}
    )


def through(edge: str, call: Call) -> Call:
    """The same call as an edge makes it, which has no grant."""
    verifies = edge == "verification"
    return replace(call, edge=edge, grant_hash="", listed=verifies, attempt=1 if verifies else None)


def consents_for(ids: Iterable[str], oin: str, service: Service, now: float) -> dict[str, Consent]:
    """Just given, for all the service's scopes."""
    scopes, until = service.scope_names(), int(now) + service.consent_days * 86_400
    approval = service.basis.approval
    return {
        key: Consent(key, oin, service.service, scopes, int(now), until, None, approval=approval)
        for key in ids
    }


def logins_for(reads: list[dict[str, Any]], oin: str, service: Service, now: float) -> dict[str, Established]:
    """Just made, at the highest level, by someone who acts for themselves and agreed to all that is read."""
    if not service.login_scope:
        return {}
    paths = (path for read in reads if read["query"] == LOGIN_QUERY for path in read["fields"])
    agreed = tuple(dict.fromkeys(path.partition(".")[2] for path in paths))
    return {
        key: Established(
            Login(
                id=key,
                party=oin,
                service=service.service,
                service_id=_KEY,
                service_uuid=_KEY,
                level=LOAS[-1],
                authenticated_at=int(now),
                expires_at=int(now) + 3600,
                user=_CITIZEN,
                agreed=agreed,
            )
        )
        for key in named_in(reads)
    }


def best_question(
    service: Service,
    source: str,
    reads: list[dict[str, Any]],
    now: float,
    caller: tuple[str, Party] | None = None,
    edge: str | None = None,
) -> dict[str, Any]:
    """Only the catalog and the house rules can refuse it."""
    oin, party = caller or provider_of(service)
    call, directory = call_by(oin, party, source, service.service, now)
    consents = consents_for((key for read in reads for key in read["consent_ids"]), oin, service, now)
    logins = logins_for(reads, oin, service, now)
    edge = edge or edge_of(service)
    call = through(edge, call) if edge else call
    call = replace(call, evidence=evidence_for(service)) if service.evidence else call
    return question.about_query(call, directory, service, reads, consents, 1, logins)
