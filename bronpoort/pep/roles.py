"""Routes that are not for dienstverleners, but for a party with a role in the configuration."""

import time
from typing import Any

from starlette.types import Scope

from bronpoort.errors import Refusal, Unavailable
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.peers import Peer, peer_of
from bronpoort.fsc.tracing import Trace
from bronpoort.logbook.records import Record, Subject
from bronpoort.pep.gate import Gate
from bronpoort.pep.http import headers_of
from bronpoort.pep.parties import Role


def known_peer(gate: Gate, scope: Scope) -> Peer | None:
    """The caller, if it uses the very key that the configuration names for its OIN."""
    try:
        peer = peer_of(scope)
    except FscError:
        return None
    party = gate.directory.parties.get(peer.oin)
    return peer if party and party.public_key_thumbprint == peer.public_key_thumbprint else None


def holder_of(role: Role, gate: Gate, scope: Scope) -> Peer | None:
    peer = known_peer(gate, scope)
    return peer if peer and role in gate.directory.parties[peer.oin].roles else None


async def admit_reader(
    role: Role, gate: Gate, scope: Scope, details: dict[str, Any], subjects: tuple[Subject, ...] = ()
) -> None:
    """Puts the reading on record, also a refused one. Raises a `Refusal`: ROLE_REQUIRED or UNAVAILABLE."""
    allowed = holder_of(role, gate, scope) is not None
    verdict = {"role": role, "verdict": "allowed" if allowed and "code" not in details else "refused"}
    await record_reading(gate, scope, details | verdict, subjects)
    if not allowed:
        raise Refusal.because(
            "ROLE_REQUIRED", f"This is for a party with the role '{role}', by its own certificate."
        )


async def record_reading(
    gate: Gate, scope: Scope, details: dict[str, Any], subjects: tuple[Subject, ...]
) -> None:
    try:
        caller = peer_of(scope).oin
    except FscError:
        caller = None
    trace, now = Trace.continuing(headers_of(scope).get("traceparent")), int(time.time() * 1000)
    try:
        await gate.logbook.append(
            Record("reading", *trace.ids, now, now, None, subjects, details | {"caller": caller})
        )
    except Unavailable as error:
        raise Refusal.because("UNAVAILABLE", f"Nothing was released: {error.part} is unavailable.") from None
