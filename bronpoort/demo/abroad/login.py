"""The test member state's node, where its own people log in for a Dutch service."""

import logging
from dataclasses import dataclass

from pydantic import TypeAdapter
from starlette.responses import Response

from bronpoort.demo.abroad.identities import IDENTITIES
from bronpoort.pages.routing import Handler
from bronpoort.pages.secrets import new_secret
from bronpoort.pages.visit import Stop, Visit
from bronpoort.saml.eidas.model import Answer, Proxy, Request
from bronpoort.saml.eidas.wire import paths
from bronpoort.saml.eidas.wire.handoff import handoff_page
from bronpoort.saml.eidas.wire.names import LEVELS
from bronpoort.saml.etd.browser import arrival
from bronpoort.saml.etd.model import Failure
from bronpoort.store.once import Once
from bronpoort.xmldoc.document import Rejected

WAIT_SECONDS = 30 * 60

_REQUEST = TypeAdapter(Request)
_operator = logging.getLogger("bronpoort")


def refused(visit: Visit, error: Rejected) -> Stop:
    _operator.warning("%s refused a message: %s", visit.site.name, error)
    return Stop(400, "refused")


@dataclass(frozen=True, slots=True)
class Login:
    prefix: str
    proxy: Proxy
    kept: Once

    def handlers(self) -> dict[str, dict[str, Handler[Visit]]]:
        return {
            self.prefix + paths.SIGN_ON: {"GET": self._sign_on, "POST": self._sign_on},
            self.prefix + "/kies/{secret}": {"GET": self._show, "POST": self._choose},
        }

    async def _sign_on(self, visit: Visit) -> Response:
        try:
            request, failure = await self.proxy.read_request(await arrival(visit))
        except Rejected as error:
            raise refused(visit, error) from None
        if failure:
            return handoff_page(visit, await self.proxy.answer(request, failure))
        await self.kept.put(
            self.prefix, secret := new_secret(), _REQUEST.dump_json(request), visit.now + WAIT_SECONDS
        )
        return visit.redirect(visit.link(f"{self.prefix}/kies/{secret}"))

    async def _show(self, visit: Visit) -> Response:
        question = (await self._waiting(visit, end=False)).question
        return visit.page("login", visit.request.url.path, question=question, identities=IDENTITIES)

    async def _choose(self, visit: Visit) -> Response:
        """It gives the level and the identity that were chosen, also when others were asked for."""
        visit.require_own_page()
        form = await visit.body()
        if form.get("answer") == "cancel":
            cancelled = Failure("Responder", "AuthnFailed", "The user cancelled.")
            return handoff_page(
                visit, await self.proxy.answer(await self._waiting(visit, end=True), cancelled)
            )
        level = next((each for each in LEVELS if each == form.get("level")), None)
        if level is None or (identity := IDENTITIES.get(form.get("identity", ""))) is None:
            raise Stop(400, "malformed")
        request = await self._waiting(visit, end=True)
        attributes = identity.attributes(request.question)
        subject = next(iter(attributes.values()))[0].text
        answer = Answer(level=level, subject=subject, authenticated_at=visit.now, attributes=attributes)
        return handoff_page(visit, await self.proxy.answer(request, answer))

    async def _waiting(self, visit: Visit, *, end: bool) -> Request:
        secret = visit.request.path_params["secret"]
        if content := await (self.kept.take if end else self.kept.get)(self.prefix, secret, visit.now):
            return _REQUEST.validate_json(content)
        raise Stop(410, "refused")
