"""Explaining a request from the command line: a scenario's, or one with an installation's real facts."""

import time

from bronpoort.authoring.scenarios import offer_for, play, read_scenarios
from bronpoort.documents import suggestion
from bronpoort.errors import InputError
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.pep import question
from bronpoort.pep.explain import Explanation, explain
from bronpoort.pep.parties import Call
from bronpoort.pep.policy import Policy
from bronpoort.pep.registers import Registers
from bronpoort.schema.selection import Request, SelectionReader
from bronpoort.server.authors import Workspace
from bronpoort.server.federation import open_consents
from bronpoort.server.logins import find_logins
from bronpoort.server.manager import directory_with_contracts
from bronpoort.server.parts import open_logbook, record_command
from bronpoort.server.policy import open_engine
from bronpoort.server.trust import open_sector_registers


async def explain_scenario(workspace: Workspace, name: str) -> Explanation:
    by_name = (
        {placed.scenario.name: placed for placed in read_scenarios(workspace.folder)}
        if workspace.folder
        else {}
    )
    if name not in by_name:
        raise InputError(f"there is no scenario '{name}'.{suggestion(name, by_name)}")
    engine = WasmEngine(workspace.bundle)
    try:
        return await play(Policy(workspace.bundle, engine, workspace.schemas), by_name[name])
    finally:
        await engine.close()


async def explain_request(
    workspace: Workspace, party: str, service: str, source: str | None, request: Request
) -> Explanation:
    """With the party's real grant, consents, logins and usage. It reads no register's data."""
    config = workspace.config
    if config is None:
        raise InputError("a real party's request needs --config; without one, explain a --scenario")
    oin, directory, now = config.party(party).oin, directory_with_contracts(config), time.time()
    policy = Policy(workspace.bundle, open_engine(config, workspace.bundle), workspace.schemas)
    try:
        offer = offer_for(policy, service, source)
        selection = await SelectionReader().read(offer.schema, request)
        held = [
            g
            for g in directory.grants.values()
            if (g.source, g.service) == (offer.source, service)
            and (g.sector or (g.peer == oin and not g.delegator))
        ]
        best = max(
            held,
            key=lambda g: (not g.revoked and g.not_before <= now < g.not_after, not g.sector),
            default=None,
        )
        peer = Peer(oin, party, "", directory.parties[oin].public_key_thumbprint, int(now) + 1)
        call = Call(peer, best.hash if best else "", offer.source, service, Trace.continuing(None), now)
        async with open_sector_registers(config) as sector_registers:
            wanted = (best.sector,) if best and best.sector else offer.service.providers.sector
            call.sectors = await Registers(directory, None, sector_registers).sectors(oin, wanted)
        record_command(
            config, "policy explain", {"party": oin, "service": service, "consents": selection.consent_ids}
        )
        usage = await open_logbook(config).usage.take(oin, service, int(now), 0) + max(1, selection.subjects)
        async with open_consents(config) as register:
            consents = await register.find_all(selection.consent_ids, call)
            logins = await find_logins(config, offer.source, register, selection.reads)
        asked = question.about_query(call, directory, offer.service, selection.reads, consents, usage, logins)
        return await explain(policy.engine, offer.service, asked, for_caller=False)
    finally:
        await policy.engine.close()
