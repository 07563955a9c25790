"""The tour: real calls over TLS, printed as they are answered."""

import asyncio
import json
from collections.abc import Awaitable, Callable, Collection
from contextlib import closing
from functools import partial
from typing import Any

import httpx
from rich.console import Console
from rich.padding import Padding
from rich.text import Text

from bronpoort.demo.approvals import ATTESTATION, SHOWN, VERIFICATION, Approvals
from bronpoort.demo.caller import Caller
from bronpoort.demo.federation import Federation
from bronpoort.demo.procedure.requester import SERVICE as EVIDENCE
from bronpoort.demo.procedure.site import Procedure
from bronpoort.errors import BronpoortError
from bronpoort.logbook.verify import verify
from bronpoort.server.parts import open_logbook_store

BUYING = "belastingdienst/aankoop-woning"


def income_query(consent: str, years: list[int], fields: str) -> str:
    arguments = f'input: {{consentId: "{consent}",\n    belastingjaren: {years}}}'
    return f"{{ inkomensgegevens({arguments}) {{ {fields} }} }}"


class Tour:
    def __init__(self, federation: Federation, manifest: dict[str, Any], console: Console) -> None:
        self._federation, self._manifest, self._console = federation, manifest, console
        self._callers = {name: Caller(federation.folder, manifest, name) for name in manifest["parties"]}
        self._steps = 0
        self.surprises = 0

    async def run(self, services: Collection[str], procedure: Procedure | None) -> None:
        try:
            await self._income()
            await self._pseudonyms()
            await self._address()
            await self._approvals(services, procedure)
            await self._logbook()
        finally:
            for caller in self._callers.values():
                await caller.close()

    async def _income(self) -> None:
        # Its own consent, because the tour withdraws it.
        consent = self._federation.give_consent("hypotheekverlener")
        allowed = income_query(consent, [2024, 2025], "belastingjaar verzamelinkomen")
        self._step(
            "An allowed query", "Jan Voorbeeld gave a lender consent. It asks by consent id, not by BSN."
        )
        await self._ask("hypotheekverlener", BUYING, allowed, None)
        self._step("A refused field", "The catalog does not allow box 3 for buying a home.")
        query = income_query(consent, [2025], "verzamelinkomen inkomenUitBox3")
        await self._ask("hypotheekverlener", BUYING, query, "FIELD_NOT_PERMITTED")
        self._step("A wrong year", "The register holds 2023, but the consent covers 2024 and 2025.")
        query = income_query(consent, [2023], "verzamelinkomen")
        await self._ask("hypotheekverlener", BUYING, query, "ARGUMENT_NOT_PERMITTED")
        self._step("A wrong purpose", "The query of step 1, with a token for managing a mortgage.")
        await self._ask(
            "hypotheekverlener", "belastingdienst/hypotheekbeheer", allowed, "PURPOSE_MISMATCH", show=False
        )
        self._step("A revoked consent", "Jan withdraws his consent. The lender repeats step 1.")
        self._federation.revoke(consent)
        await self._ask("hypotheekverlener", BUYING, allowed, "CONSENT_REVOKED", show=False)

    async def _pseudonyms(self) -> None:
        self._step("One person, two pseudonyms", "Each party decrypts its own, and they cannot be linked.")
        seen = set()
        for name in ("hypotheekverlener", "adviseur"):
            consent = self._federation.give_consent(name)
            caller = self._callers[name]
            response = await caller.ask(
                BUYING, {"query": f'{{ pseudoniem(consentId: "{consent}") {{ versleuteld }} }}'}
            )
            self._federation.revoke(consent)
            if response.is_error:
                self._show_refusal(response.status_code, response.json())
                continue
            pseudonym = caller.pseudonym(response.json()["data"]["pseudoniem"]["versleuteld"])
            seen.add(pseudonym)
            self._line(f"{name:<18} {pseudonym[2:42]}...", "green")
        self._expect(len(seen) == 2)

    async def _address(self) -> None:
        self._step("A legal basis", "A gemeente asks the BRP for an address. It may use the BSN.")
        oin = self._callers["gemeente"].party["oin"]
        query = (
            f'{{ adresgegevens(input: {{burgerservicenummer: "{self._manifest["person"]["bsn"]}",\n'
            f'    oin: "{oin}", wettelijkeGrondslag: "Wet BRP art. 3.5"}})\n'
            "    { straat huisnummer woonplaats } }"
        )
        await self._ask("gemeente", "brp/adresonderzoek", query, None)

    async def _approvals(self, services: Collection[str], procedure: Procedure | None) -> None:
        """A folder from an earlier release lacks these services, and only the test login lets Jan in."""
        if (portal := self._federation.config.portal) is None or portal.login != "test":
            return
        earlier = await self._federation.approvals()
        steps: dict[str, Callable[[Approvals], Awaitable[None]]] = {
            ATTESTATION: self._wallet,
            VERIFICATION: self._qtsp,
        }
        if procedure:
            steps[EVIDENCE] = partial(self._abroad, procedure)
        with closing(Approvals(self._federation)) as approvals:
            for service, step in steps.items():
                try:
                    if service in services:
                        await step(approvals)
                except (BronpoortError, httpx.HTTPError) as error:
                    self._line(str(error), "red")
                    self._expect(False)
        for approval in await self._federation.approvals() - earlier:
            self._federation.revoke(approval)

    async def _wallet(self, approvals: Approvals) -> None:
        self._step("A wallet", "Jan puts an income statement in his wallet, and shows the lender two fields.")
        self._line(f"The wallet holds {', '.join(await approvals.collect())}.", "cyan")
        shown = await approvals.present()
        self._line(f"The lender verifies {json.dumps(shown, sort_keys=True)}", "green")
        self._expect(shown.keys() == set(SHOWN))

    async def _qtsp(self, approvals: Approvals) -> None:
        self._step("A verification", "With Jan's approval a QTSP has two incomes checked. It gets no value.")
        checked = await approvals.verify([56_240, 60_000])
        for one in checked:
            self._line(
                f"verzamelinkomen {one.claimed}: {one.outcome}", "green" if one.outcome == "Match" else "red"
            )
        self._expect([one.outcome for one in checked] == ["Match", "NoMatch"])

    async def _abroad(self, procedure: Procedure, approvals: Approvals) -> None:
        self._step(
            "Another member state",
            "An office abroad asks over OOTS, through a stand-in for Domibus. Jan previews and accepts.",
        )
        reply = await approvals.send_abroad(procedure)
        if reply.failure:
            self._line(f"{reply.failure.fault.code} {reply.failure.detail}", "red")
        for line in (reply.document or "").splitlines()[1:]:
            self._line(line, "green")
        self._expect(reply.document is not None)

    async def _logbook(self) -> None:
        self._step("The logbook", "Every request is on record, refused ones too, without a BSN or a value.")
        database, key = open_logbook_store(self._federation.config)
        result = await asyncio.to_thread(verify, database, key)
        database.close()
        if result.fault:
            self._line(f"Broken: {result.fault.message}", "red")
        else:
            self._line(f"The hash chain is intact. Requests on record: {result.requests}.", "green")
        self._expect(result.intact)

    async def _ask(
        self, party: str, grant: str, query: str, expected: str | None, *, show: bool = True
    ) -> None:
        if show:
            self._line(query, "cyan")
        response = await self._callers[party].ask(grant, {"query": query})
        answer = response.json()
        if "data" in answer:
            self._line(f"{response.status_code} allowed", "bold green")
            for value in answer["data"].values():
                for item in value if isinstance(value, list) else [value]:
                    self._line(json.dumps(item, ensure_ascii=False), "green")
            self._expect(expected is None)
        else:
            self._expect(self._show_refusal(response.status_code, answer) == expected)

    def _show_refusal(self, status: int, answer: dict[str, Any]) -> str:
        if "errors" in answer:
            code, message = answer["errors"][0]["extensions"]["code"], answer["errors"][0]["message"]
        else:
            code, message = answer.get("error", answer.get("code")), answer.get("error_description", "")
        self._line(f"{status} {code}", "bold red")
        self._line(message, "red")
        return str(code)

    def _expect(self, as_told: bool) -> None:
        if not as_told:
            self.surprises += 1
            self._line("That is not what this step should show. Were the demo's files changed?", "yellow")

    def _step(self, title: str, story: str) -> None:
        self._steps += 1
        self._console.print(Text(f"\n{self._steps}. {title}", "bold"))
        self._line(story, "")

    def _line(self, text: str, style: str) -> None:
        self._console.print(Padding(Text(text, style), (0, 0, 0, 3), expand=False))
