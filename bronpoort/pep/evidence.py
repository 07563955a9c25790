"""How the OOTS bridge asks the gate. Every function raises `Refusal`, and has then put it on record."""

import time
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any, Protocol, Self

from bronpoort.catalog.evidence import EDGE, SECTOR, country_code
from bronpoort.catalog.model import Text
from bronpoort.catalog.template import read_template
from bronpoort.errors import Refusal, Unavailable
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.identifiers import without_bsns
from bronpoort.logbook.records import Subject
from bronpoort.pdp.engine import PART
from bronpoort.pep.evidence_facts import EvidenceFacts, Stage
from bronpoort.pep.gate import Gate
from bronpoort.pep.parties import Call
from bronpoort.pep.policy import Offer
from bronpoort.resolvers.matching.matcher import match
from bronpoort.resolvers.matching.stated import Stated
from bronpoort.resolvers.scheme.persons import Persons
from bronpoort.schema.answer import holds_bsn
from bronpoort.schema.catalog_queries import bsn_variables
from bronpoort.schema.selection import Request

_MAX_CHARACTERS = 200
_UNKNOWN = "(unknown)"


@dataclass(frozen=True, slots=True)
class Asked:
    """What a request says, as its sender typed it."""

    service: str
    """The name of the one that `Catalog.evidence_for` found."""
    requester_id: str
    requester_name: str
    country: str
    procedure: str
    level: str
    """Low, Substantial or High, in any case."""
    explicit: bool
    preview_possible: bool
    trace: Trace


class Viewer(Protocol):
    """Who is logged in. The portal's session is one."""

    @property
    def subject(self) -> Subject: ...

    @property
    def level(self) -> str: ...


@dataclass(frozen=True, slots=True)
class Value:
    """One value in a document, in the catalog's words."""

    path: str
    label: Text
    purpose: Text
    position: tuple[int, ...]
    """Which item it is of each list on its way, from 1."""
    text: str = field(repr=False)


@dataclass(frozen=True, slots=True, repr=False)
class Document:
    """Evidence, with what is needed to judge it again. It holds the BSN, so store it sealed."""

    content: bytes
    values: tuple[Value, ...]
    """All that `content` says about the person, in its order. Empty if the source has nothing."""
    conforms_to: str
    valid_days: int | None
    source: str
    query: str
    bsn: str
    seen_at_level: str | None
    """The login under which the person was shown it."""

    def as_json(self) -> dict[str, Any]:
        values = [
            asdict(one) | {"label": one.label.model_dump(), "purpose": one.purpose.model_dump()}
            for one in self.values
        ]
        return asdict(replace(self, values=())) | {"content": self.content.decode(), "values": values}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        values = tuple(
            Value(one["path"], Text(**one["label"]), Text(**one["purpose"]), (*one["position"],), one["text"])
            for one in stored["values"]
        )
        members: dict[str, Any] = stored | {"content": stored["content"].encode(), "values": values}
        return cls(**members)


async def may_ask(gate: Gate, asked: Asked) -> bool:
    """Before any person is looked up. Counted. True if the person must see a preview first."""
    call, _ = await _call(gate, "evidence_request", asked, _facts(asked, "ask"))
    return (await gate.allow_evidence_request(call)).preview


async def identify(gate: Gate, asked: Asked, persons: Persons, stated: Stated) -> str | None:
    """The BSN, if the match is certain. The policy is asked again first."""
    call, _ = await _call(gate, "identification", asked, _facts(asked, "ask"))
    # A request cannot be sent back for more attributes.
    return await gate.match_person(call, partial(match, persons, stated, full_set_requested=True))


async def preview(gate: Gate, asked: Asked, bsn: str | None, viewer: Viewer) -> Document:
    """For the person's eyes. No match and another person's login get one and the same refusal."""
    same = bsn is not None and viewer.subject == gate.logbook.subject("bsn", bsn)
    facts = replace(_facts(asked, "preview"), bsn=bsn, login_level=viewer.level, same_person=same)
    return await _document(gate, "preview", asked, facts)


async def release(gate: Gate, asked: Asked, document: Document) -> None:
    """After the person has accepted what `preview` gave. If this returns, its `content` may be sent."""
    level = document.seen_at_level
    seen = level is not None
    facts = replace(
        _facts(asked, "release"), bsn=document.bsn, login_level=level, same_person=seen, accepted=seen
    )
    call, _ = await _call(gate, "request", asked, facts)
    request = Request(document.query, bsn_variables(document.query, document.bsn))
    shows_bsn = any(holds_bsn(one.text, document.bsn) for one in document.values)
    await gate.release(replace(call, source=document.source), request, shows_bsn=shows_bsn)


async def fetch(gate: Gate, asked: Asked, bsn: str | None) -> Document:
    """Without a preview. It is on record as released."""
    return await _document(gate, "request", asked, replace(_facts(asked, "release"), bsn=bsn))


async def _document(gate: Gate, kind: str, asked: Asked, facts: EvidenceFacts) -> Document:
    call, offer = await _call(gate, kind, asked, facts)
    evidence = offer.service.evidence
    assert evidence is not None
    if facts.bsn is None:
        await gate.allow_evidence_request(call, kind)
        await gate.turn_away(kind, call, Unavailable(PART, "it allowed evidence about nobody"))
    data = await gate.answer(call, Request(evidence.query, bsn_variables(evidence.query, facts.bsn)))
    try:
        content, filled = read_template(evidence.template).render(data)
        values = tuple(Value(*offer.evidence_words[one.keys], one.position, one.text) for one in filled)
    except Exception as fault:  # A second record says that nothing left after all.
        await gate.turn_away(kind, call, fault)
    return Document(
        content,
        values,
        evidence.conforms_to,
        evidence.valid_days,
        offer.source,
        evidence.query,
        facts.bsn,
        facts.login_level,
    )


def _facts(asked: Asked, stage: Stage) -> EvidenceFacts:
    return EvidenceFacts(
        stage,
        _kept(asked.requester_name),
        _kept(country_code(asked.country)),
        _kept(asked.procedure),
        _kept(asked.level.lower()),
        asked.explicit,
        asked.preview_possible,
    )


def _kept(text: str) -> str:
    """A sender can type anything, and this goes on record."""
    return without_bsns(text.strip())[:_MAX_CHARACTERS]


async def _call(gate: Gate, kind: str, asked: Asked, facts: EvidenceFacts) -> tuple[Call, Offer]:
    service = gate.policy.catalog.services.get(asked.service)
    call = Call(
        # With the prefix, no requester can pass for a party that is known by its OIN.
        Peer(f"{EDGE}:{facts.country}:{_kept(asked.requester_id)}", "", "", "", 0),
        "",
        (service and service.only_source) or "",
        asked.service if service else _UNKNOWN,
        asked.trace,
        time.time(),
        sectors=(SECTOR,),
        edge=EDGE,
        evidence=facts,
    )
    offer = gate.policy.offer(call.source, asked.service)
    if offer is None or offer.service.evidence is None:
        refusal = Refusal.because("GRANT_INACTIVE", "This installation offers no evidence of this type.")
        await gate.turn_away(kind, call, refusal)
    return call, offer
