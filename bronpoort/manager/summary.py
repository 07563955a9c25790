"""A contract as the commands show it."""

import time
from collections.abc import Iterator, Mapping
from typing import Any

from bronpoort.fsc.grants import FOR_EVER
from bronpoort.manager.store import Contract, KnownPeer


def summary(contract: Contract, known: Mapping[str, KnownPeer]) -> dict[str, Any]:
    content = contract.content
    return {
        "id": content.iv.lower(),
        "hash": contract.hash,
        "state": contract.state(int(time.time())),
        **content.validity.model_dump(),
        "peers": [
            {
                "oin": peer,
                "name": known[peer].name if peer in known else None,
                "signed": [kind for kind, signers in contract.signatures.items() if peer in signers],
            }
            for peer in content.peers
        ],
        "grants": [
            {
                "hash": content.grant_hash(grant),
                "service": grant.data.service.name,
                "provider": grant.data.service.peer_id,
                "outway": grant.outway and grant.outway.peer_id,
                "public_key_thumbprint": grant.outway and grant.outway.public_key_thumbprint,
                "delegator": grant.delegator if grant.outway else None,
                "offered_for": grant.offered_for,
                "directory": grant.directory,
            }
            for grant in content.grants
        ],
        "undelivered": [{"signature": kind, "peer": peer} for kind, peer in contract.undelivered],
    }


def as_line(shown: dict[str, Any], own: str) -> str:
    services = ", ".join(grant["service"] for grant in shown["grants"])
    others = ", ".join(_named(peer) for peer in shown["peers"] if peer["oin"] != own)
    unanswered = any(peer["oin"] == own and not peer["signed"] for peer in shown["peers"])
    notes = "  [unanswered]" * unanswered + "  [undelivered]" * bool(shown["undelivered"])
    return f"{shown['id']}  {shown['state']:8}  {services}  with {others or 'yourself'}{notes}"


def as_lines(shown: dict[str, Any], own: str) -> Iterator[str]:
    yield f"Contract {shown['id']} is {shown['state']}."
    yield f"  hash    {shown['hash']}"
    yield f"  period  {_moment(shown['not_before'])} to {_moment(shown['not_after'])}"
    for peer in shown["peers"]:
        name = f"{own} (you)" if peer["oin"] == own else _named(peer)
        yield f"  peer    {name}: {', '.join(peer['signed']) or 'has not signed'}"
    for grant in shown["grants"]:
        service = f"{grant['service']} at {grant['provider']}" + _if(", offered for {}", grant["offered_for"])
        if grant["directory"]:
            yield f"  grant   directory {grant['directory']} lists {service}"
        else:
            yield f"  grant   {grant['outway']}{_if(', for {},', grant['delegator'])} may use {service}"
            yield f"          with key {grant['public_key_thumbprint']}"
        yield f"          {grant['hash']}"
    for due in shown["undelivered"]:
        yield f"  unsent  your {due['signature']} signature, to {due['peer']}"


def _if(template: str, value: str | None) -> str:
    return template.format(value) if value else ""


def _named(peer: dict[str, Any]) -> str:
    return str(peer["oin"]) + _if(" ({})", (peer["name"] != peer["oin"] and peer["name"]) or None)


def _moment(seconds: int) -> str:
    return time.strftime("%Y-%m-%d %H:%M UTC", time.gmtime(min(seconds, FOR_EVER - 1)))
