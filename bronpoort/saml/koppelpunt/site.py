"""The koppelpunt's addresses. A person sees a page only when there is no link."""

import json
import logging
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

from starlette.responses import Response
from starlette.routing import Route

from bronpoort.catalog.model import Text
from bronpoort.pages.rendering import Templates
from bronpoort.pages.routing import Page, page_routes
from bronpoort.pages.secrets import new_secret
from bronpoort.pages.visit import Site, Stop, Visit
from bronpoort.saml.eidas.linking import Verdict
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.browser import arrival
from bronpoort.saml.koppelpunt.asking import Asker
from bronpoort.saml.koppelpunt.counter import Counter, Ticket
from bronpoort.saml.koppelpunt.words import WORDS
from bronpoort.store.once import Once
from bronpoort.xmldoc.document import Rejected

BASE = "/koppelpunt"
TEMPLATES = Templates(Path(__file__).parent / "templates", WORDS)

_CASE, _ONWARD = f"{BASE}/zaak", "/verder"
_KIND, _SECONDS = "koppelpunt case", 1800
_operator = logging.getLogger("bronpoort")


@dataclass(frozen=True, slots=True)
class Koppelpunt:
    site: Site
    counter: Counter
    asker: Asker
    kept: Once
    contact: Text | None

    def routes(self) -> list[Route]:
        return page_routes(
            partial(Visit, self.site),
            {
                BASE + paths.SIGN_ON: {"GET": self._validate, "POST": self._validate},
                _CASE + "/{secret}": {"GET": self._show_case},
                _CASE + "/{secret}" + _ONWARD: {"GET": self._go_on},
            },
        )

    def not_found(self) -> Page[Visit]:
        return Page(partial(Visit, self.site), {})

    async def _validate(self, visit: Visit) -> Response:
        try:
            ticket, validation = await self.counter.receive(await arrival(visit))
        except Rejected as error:
            _operator.warning("%s: a message is refused: %s", self.site.name, error)
            raise Stop(400, "expired") from None
        outcome = await self.asker.ask(validation)
        if outcome.verdict.status != "Pending":
            return visit.redirect(await self.counter.answer(ticket, outcome.verdict))
        secret, held = new_secret(), {"ticket": asdict(ticket), "case": outcome.case}
        content = json.dumps(held | {"rejected": outcome.rejected}).encode()
        await self.kept.put(_KIND, secret, content, visit.now + _SECONDS)
        return visit.redirect(visit.link(f"{_CASE}/{secret}"))

    async def _show_case(self, visit: Visit) -> Response:
        held, here = await self._held(visit), visit.request.url.path
        state = "rejected" if held["rejected"] else "pending"
        return visit.page(
            "case", here, case=held["case"], state=state, contact=self.contact, onward=here + _ONWARD
        )

    async def _go_on(self, visit: Visit) -> Response:
        """By a link: after a form, Chromium would hold each later party's redirect to our form-action."""
        ticket = Ticket(**(await self._held(visit))["ticket"])
        return visit.redirect(await self.counter.answer(ticket, Verdict("Pending")))

    async def _held(self, visit: Visit) -> Any:
        if (content := await self.kept.get(_KIND, visit.request.path_params["secret"], visit.now)) is None:
            raise Stop(404, "expired")
        return json.loads(content)
