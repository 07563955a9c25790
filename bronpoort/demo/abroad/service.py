"""A service in the test member state. It sends a person to the Dutch node, and shows all that it is told."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from pydantic import TypeAdapter
from starlette.responses import Response

from bronpoort.demo.abroad.login import WAIT_SECONDS, refused
from bronpoort.pages.routing import Handler
from bronpoort.pages.secrets import new_secret
from bronpoort.pages.visit import Stop, Visit
from bronpoort.saml.eidas.model import LEGAL, NATURAL, Answer, Connector, Question
from bronpoort.saml.eidas.wire import paths
from bronpoort.saml.eidas.wire.handoff import handoff_page
from bronpoort.saml.eidas.wire.names import DEFINITIONS, LEVELS, MANDATORY, OPTIONAL
from bronpoort.saml.etd.browser import arrival
from bronpoort.saml.etd.model import Failure
from bronpoort.store.once import Once
from bronpoort.xmldoc.document import Rejected

HOME_COUNTRY = "NL"
MAX_NAME_CHARACTERS = 200

_PERSONS = {"natural": NATURAL, "legal": LEGAL}
_OUTCOME = TypeAdapter[Answer | Failure](Answer | Failure)


@dataclass(frozen=True, slots=True)
class Service:
    prefix: str
    country: str
    connector: Connector
    kept: Once

    def handlers(self) -> dict[str, dict[str, Handler[Visit]]]:
        return {
            f"{self.prefix}/": {"GET": self._home, "POST": self._start},
            self.prefix + paths.RETURN: {"POST": self._back},
            self.prefix + "/uitkomst/{secret}": {"GET": self._result},
        }

    async def _home(self, visit: Visit) -> Response:
        # The Dutch node redirects onward, and a browser holds each step against this page's policy.
        visit.leaves_to += [f"{urlsplit(url).scheme}:" for url in self.connector.addresses()]
        optional = {kind: OPTIONAL[person] for kind, person in _PERSONS.items()}
        return visit.page("service", f"{self.prefix}/", optional=optional, longest=MAX_NAME_CHARACTERS)

    async def _start(self, visit: Visit) -> Response:
        form = await visit.form()
        person, name = _PERSONS.get(form.get("person", "")), " ".join(form.get("provider", "").split())
        level = next((each for each in LEVELS if each == form.get("level")), None)
        if person is None or level is None or len(name) > MAX_NAME_CHARACTERS or not name.isprintable():
            raise Stop(400, "malformed")
        ticked = [word for word in OPTIONAL[person] if word in form.getlist("optional")]
        question = Question(
            citizen_country=HOME_COUNTRY,
            provider_country=self.country,
            level=level,
            is_public=form.get("sector") != "private",
            attributes={person + word: word not in ticked for word in (*MANDATORY[person], *ticked)},
            provider_name=name or None,
        )
        handoff, sent = await self.connector.start(question, secret := new_secret())
        await self.kept.put(f"{self.prefix} sent", secret, sent.encode(), visit.now + WAIT_SECONDS)
        return handoff_page(visit, handoff)

    async def _back(self, visit: Visit) -> Response:
        try:
            came = await arrival(visit)
            secret = await self.connector.relay_state_in(came) or ""
            if (sent := await self.kept.get(f"{self.prefix} sent", secret, visit.now)) is None:
                raise Rejected("no login is waiting for this answer")
            outcome = await self.connector.finish(came, country=HOME_COUNTRY, request_id=sent.decode())
        except Rejected as error:
            raise refused(visit, error) from None
        await self.kept.put(
            self.prefix, shown := new_secret(), _OUTCOME.dump_json(outcome), visit.now + WAIT_SECONDS
        )
        return visit.redirect(visit.link(f"{self.prefix}/uitkomst/{shown}"))

    async def _result(self, visit: Visit) -> Response:
        if (
            content := await self.kept.get(self.prefix, visit.request.path_params["secret"], visit.now)
        ) is None:
            raise Stop(410, "refused", f"{self.prefix}/")
        outcome = _OUTCOME.validate_json(content)
        return visit.page(
            "result",
            visit.request.url.path,
            outcome=outcome,
            failed=isinstance(outcome, Failure),
            labels={name: kind.friendly_name for name, kind in DEFINITIONS.items()},
            home=f"{self.prefix}/",
        )
