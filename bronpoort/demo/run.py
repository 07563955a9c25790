"""`bronpoort demo` from start to end."""

import asyncio
import json
import shlex
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Any

from rich.console import Console
from starlette.routing import BaseRoute, Router

from bronpoort.demo.edges import open_edges
from bronpoort.demo.federation import EXPLORER_PORT, MANIFEST_FILE, OUTSIDE_PORT, PORTAL_PORT, Federation
from bronpoort.demo.lock import alone_in
from bronpoort.demo.procedure.opening import forget_mail, open_procedure
from bronpoort.demo.procedure.site import HOME as PROCEDURE_PAGE
from bronpoort.demo.tour import BUYING, Tour, income_query
from bronpoort.errors import BronpoortError
from bronpoort.server.installation import serving
from bronpoort.server.listeners import Listener, interrupted, listening
from bronpoort.store.database import Database
from bronpoort.textfiles import write_file
from bronpoort.wallet.paths import HOME as WALLET_PAGE


async def run_demo(folder: Path, port: int, *, stay: bool) -> None:
    with alone_in(folder):
        await _run(folder, port, stay)


async def _run(folder: Path, port: int, stay: bool) -> None:
    console = Console(markup=False, highlight=False)
    console.print("Bronpoort demo", style="bold")
    console.print("Made-up people and parties, a test CA and a local stand-in for BSNk.")
    console.print("The TLS, the policy, the cryptography and the logbook are real.")
    federation = Federation(folder, port)
    manifest = await federation.manifest()
    federation.write_client_files(manifest)
    async with AsyncExitStack() as stack:
        if federation.config.portal:
            open_edges(federation, lasting=stay)
        pages, outside = await _open_pages(federation, stack) if stay else ({}, None)
        # A demo that stays should idle, and one that does not should not keep its reader waiting.
        if procedure := open_procedure(federation, poll_seconds=0.5 if stay else 0.05):
            stack.callback(forget_mail, federation)
            if outside is None:
                listener = Listener(outside := Router(), "127.0.0.1", port + OUTSIDE_PORT, None)
                await stack.enter_async_context(listening([listener]))
            outside.routes += procedure.routes()
            pages["procedure_url"] = procedure.origin + PROCEDURE_PAGE
        gate = await stack.enter_async_context(serving(federation.config))
        tour = Tour(federation, manifest, console)
        await tour.run(gate.policy.catalog.services, procedure)
        if tour.surprises and federation.is_new:
            raise BronpoortError("the tour did not go as it should")
        console.print(
            f"\nThe federation is in {folder}; its catalog is in {folder / 'policy'}.", soft_wrap=True
        )
        if stay:
            await _stay(federation, manifest | pages, port + EXPLORER_PORT)
        else:
            console.print(
                "Run this again with --serve to click through it in a browser, or to ask it yourself."
            )
            _write_manifest(federation, manifest)


async def _open_pages(federation: Federation, stack: AsyncExitStack) -> tuple[dict[str, str], Router | None]:
    """Gives their addresses, for demo.json, and the routes of the parties outside."""
    from bronpoort.demo.borders import Borders
    from bronpoort.demo.logins import Logins

    pages: dict[str, str] = {}
    outside = None
    if "login" in federation.config.sources:
        logins, borders = Logins(federation), Borders(federation)

        def abroad(database: Database) -> list[BaseRoute]:
            state = borders.member_state(logins.origin, database)
            pages["abroad_url"] = state.service_url
            return state.routes()

        outside = Router()
        await stack.enter_async_context(listening(stack.enter_context(logins.outside(abroad, outside))))
        pages["town_url"] = logins.url
    if portal_url := federation.open_on_loopback("portal", federation.port + PORTAL_PORT):
        pages["portal_url"] = f"{portal_url}/"
        pages["wallet_url"] = portal_url + WALLET_PAGE
    return pages, outside


async def _stay(federation: Federation, manifest: dict[str, Any], explorer_port: int) -> None:
    # Imported here, so that a demo that does not stay need not wait for them.
    from bronpoort.demo.explorer import Explorer
    from bronpoort.demo.lender.site import LenderSite

    manifest = manifest | {"explorer_url": f"http://localhost:{explorer_port}/"}
    async with AsyncExitStack() as stack:
        explorer = Explorer(federation.folder, manifest, explorer_port)
        stack.push_async_callback(explorer.aclose)
        # Plain HTTP on loopback, because a browser does not know the test CA.
        listeners = [Listener(explorer.app, "127.0.0.1", explorer_port, None)]
        if "portal_url" in manifest and (
            client_file := manifest["parties"]["hypotheekverlener"].get("client")
        ):
            lender = LenderSite(federation.folder / client_file)
            stack.push_async_callback(lender.aclose)
            listeners.append(Listener(lender.app, "127.0.0.1", lender.port, None))
            manifest |= {"lender_url": lender.url}
        await stack.enter_async_context(listening(listeners))
        if "lender_url" in manifest:
            print(f"\nStart here, and apply for a mortgage: {manifest['lender_url']}")
            print(f"Log in at the portal with Jan Voorbeeld's test BSN, {manifest['person']['bsn']}.\n")
        if "wallet_url" in manifest:
            print(f"Ask for an income statement for a wallet: {manifest['wallet_url']}")
        if "procedure_url" in manifest:
            print(f"Send proof of income to another member state: {manifest['procedure_url']}")
        if "town_url" in manifest:
            print(f"Log in at a gemeente that speaks eHerkenning: {manifest['town_url']}")
            print(f"Log in from the Netherlands at a service abroad: {manifest['abroad_url']}\n")
        print(f"Try queries in a browser at {manifest['explorer_url']} or from another terminal:\n")
        print(_curl_line(federation.folder, manifest))
        print(f"\n`bronpoort query` and bronpoort.client take a file from {federation.folder / 'clients'}")
        print(f"\nServing at {manifest['graphql_url']}. Stop with Ctrl+C.", flush=True)
        stopped = asyncio.create_task(interrupted())
        await asyncio.sleep(0)  # Whoever sees demo.json may stop us at once.
        _write_manifest(federation, manifest)
        await stopped


def _write_manifest(federation: Federation, manifest: dict[str, Any]) -> None:
    write_file(federation.folder / MANIFEST_FILE, json.dumps(manifest, indent=2) + "\n")


def _curl_line(folder: Path, manifest: dict[str, Any]) -> str:
    """One line that gets a fresh token and asks with it, so it works for as long as the demo is up."""
    party = manifest["parties"]["hypotheekverlener"]
    files = {"--cacert": manifest["ca"], "--cert": party["cert"], "--key": party["key"]}
    curl = shlex.join(
        ["curl", "-sS", *(word for flag, file in files.items() for word in (flag, str(folder / file)))]
    )
    form = f"grant_type=client_credentials&client_id={party['oin']}&scope={party['grants'].get(BUYING)}"
    token = f"{curl} {manifest['token_url']} -d {shlex.quote(form)} | cut -d '\"' -f 4"
    query = " ".join(
        income_query(manifest["consents"]["valid"], [2025], "belastingjaar verzamelinkomen").split()
    )
    return (
        f'{curl} {manifest["graphql_url"]} -H "Fsc-Authorization: Bearer $({token})" '
        f"-H 'Content-Type: application/json' -d {shlex.quote(json.dumps({'query': query}))}"
    )
