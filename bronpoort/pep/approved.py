"""How the wallet and verification edges ask the gate, under a person's approval."""

import time
from dataclasses import dataclass, replace
from typing import Any

from bronpoort.errors import Refusal
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.pep.gate import Gate
from bronpoort.pep.parties import Call
from bronpoort.schema.catalog_queries import APPROVAL_VARIABLE
from bronpoort.schema.pruning import without_leaves
from bronpoort.schema.selection import Request

_UNKNOWN = "(unknown)"


@dataclass(frozen=True, slots=True)
class Asker:
    """What an edge has established about the party that an approval is for."""

    id: str
    """An OIN, or a QTSP's organizationIdentifier."""
    edge: str
    sectors: tuple[str, ...] = ()
    listed: bool = False
    """Whether it is on the trusted list at this moment."""


async def may_ask(gate: Gate, asker: Asker, service: str, trace: Trace, *, by_anyone: bool = False) -> None:
    """Whether a person may be asked for an approval. On record and counted. Raises `Refusal`."""
    call = await _call(gate, "approval_request", asker, service, trace)
    await gate.allow_approval_request(call, by_anyone=by_anyone)


async def ask(
    gate: Gate,
    asker: Asker,
    service: str,
    approval_id: str,
    query: str,
    trace: Trace,
    *,
    attempt: int | None = None,
) -> dict[str, Any]:
    """The answer's `data`, without the leaves that the person unticked. Raises `Refusal`.

    If they unticked all that the query reads, it goes to the gate whole, and is refused there.
    """
    call = replace(await _call(gate, "request", asker, service, trace), attempt=attempt)
    request = Request(query, {APPROVAL_VARIABLE: approval_id})
    if unticked := await gate.unticked(call, request):
        request.query = without_leaves(query, unticked) or query
    return await gate.answer(call, request)


async def _call(gate: Gate, kind: str, asker: Asker, name: str, trace: Trace) -> Call:
    """A name that the catalog lacks may be anything that a client typed, so it stays out of the record."""
    service = gate.policy.catalog.services.get(name)
    call = Call(
        Peer(asker.id, "", "", "", 0),
        "",
        next((scope.source for scope in service.scopes.values()), "") if service else "",
        name if service else _UNKNOWN,
        trace,
        time.time(),
        sectors=tuple(asker.sectors),
        edge=asker.edge,
        listed=asker.listed,
    )
    if gate.policy.offer(call.source, name) is None:
        refusal = Refusal.because("GRANT_INACTIVE", "This installation offers no service of this name.")
        await gate.turn_away(kind, call, refusal)
    return call
