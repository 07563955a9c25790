"""It sends a person to the broker for one of its services, and shows all that it is told."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from starlette.responses import Response
from starlette.routing import Route

from bronpoort.catalog.attributes import ATTRIBUTES, ATTRIBUTES_BY_FIELD, BSN, PSEUDO_ID
from bronpoort.catalog.model import Service, Text
from bronpoort.catalog.reader import Catalog
from bronpoort.demo.town.words import WORDS
from bronpoort.logins.stored import Stored
from bronpoort.pages.rendering import Templates
from bronpoort.pages.routing import page_routes
from bronpoort.pages.secrets import new_secret
from bronpoort.pages.visit import Site, Stop, Visit
from bronpoort.pseudonyms import Decryptor
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.entity import Entity
from bronpoort.saml.etd.model import ConsumingService, Failure, Question, Statement
from bronpoort.saml.etd.requester import Requester
from bronpoort.store.once import Once
from bronpoort.xmldoc.document import Rejected

BASE = "/gemeente"

_HOME, _START, _RESULT, _LOGOUT = (f"{BASE}/{name}" for name in ("", "inloggen", "ingelogd", "uitloggen"))
_TEMPLATES = Templates(Path(__file__).parent, WORDS, start=_START, logout=_LOGOUT, home=_HOME)
_KIND, _SECONDS = "town", 3600


class _Session(Stored):
    sent: str = ""
    statement: Statement | None = None
    failure: Failure | None = None


def services_of(catalog: Catalog, oin: str) -> list[tuple[Service, ConsumingService]]:
    """For its metadata: each of its services, asking every attribute that the catalog has for it."""
    found = []
    for service in catalog.services.values():
        fields = service.login_scope[1].fields if service.login_scope else {}
        wanted = {ATTRIBUTES_BY_FIELD[path].name: False for path in fields if path in ATTRIBUTES_BY_FIELD}
        for instance in service.etd.instances if service.etd else ():
            if instance.provider == oin:
                number = int(instance.id.rpartition(":")[2]) % 0x10000
                found.append((service, ConsumingService(number, instance.id, wanted)))
    return sorted(found, key=lambda pair: pair[1].index)


@dataclass(frozen=True)
class Town:
    origin: str
    entity: Entity
    broker: str
    kept: Once
    services: list[tuple[Service, ConsumingService]]
    decryptor: Decryptor

    def routes(self) -> list[Route]:
        site = Site("the demo's gemeente", self.origin, "gemeente", _TEMPLATES, is_test=True)
        handlers = {
            _HOME: {"GET": self._home},
            _START: {"POST": self._start},
            BASE + paths.RETURN: {"GET": self._back},
            _RESULT: {"GET": self._result},
            _LOGOUT: {"POST": self._log_out},
        }
        return page_routes(partial(Visit, site), handlers)

    async def _home(self, visit: Visit) -> Response:
        visit.leaves_to += self._broker_addresses()
        return visit.page("home", _HOME, services=self.services)

    async def _start(self, visit: Visit) -> Response:
        form = await visit.form()
        if (
            index := {str(one.index): one.index for _, one in self.services}.get(form.get("service", ""))
        ) is None:
            raise Stop(400, "malformed")
        question = Question(force_authn="force" in form)
        url, sent = await Requester(self.entity).start(
            self.broker, question, None, as_broker=False, service_index=index
        )
        await self._keep(visit, _Session(sent=sent))
        return visit.redirect(url)

    async def _back(self, visit: Visit) -> Response:
        sent, query = (await self._session(visit)).sent, visit.request.scope["query_string"]
        try:
            outcome = await Requester(self.entity).finish(
                "GET", query, b"", peer_id=self.broker, request_id=sent
            )
        except Rejected:
            raise Stop(400, "malformed", _HOME) from None
        visit.cookie = new_secret()
        await self._keep(
            visit, _Session(failure=outcome) if isinstance(outcome, Failure) else _Session(statement=outcome)
        )
        return visit.redirect(visit.link(_RESULT), cookie=visit.cookie)

    async def _result(self, visit: Visit) -> Response:
        session = await self._session(visit)
        if (statement := session.statement) is None:
            return (
                visit.page("failed", _RESULT, failure=session.failure)
                if session.failure
                else visit.redirect(_HOME)
            )
        visit.leaves_to += self._broker_addresses()
        mandate = statement.representation
        return visit.page(
            "result",
            _RESULT,
            statement=statement,
            user=await asyncio.to_thread(self._opened, statement.user),
            concerned=await asyncio.to_thread(self._opened, mandate.concerned if mandate else {}),
            through=self._opened(mandate.intermediary if mandate else {}),
            attributes=[
                (Text(nl=ATTRIBUTES[name].nl, en=ATTRIBUTES[name].en), one)
                for name, one in statement.attributes.items()
                if name in ATTRIBUTES
            ],
        )

    async def _log_out(self, visit: Visit) -> Response:
        await visit.form()
        statement = (await self._session(visit)).statement
        await self._keep(visit, _Session())
        url = (
            await Requester(self.entity).logout_url(self.broker, statement.name_id, None)
            if statement
            else None
        )
        return visit.redirect(url or _HOME)

    def _opened(self, identifiers: Mapping[str, str]) -> dict[str, str]:
        """By the last word of each type. Only the gemeente's own BSNk keys open these two."""
        opened = dict(identifiers)
        if BSN in opened:
            opened[BSN] = self.decryptor.identity(opened[BSN])
        if PSEUDO_ID in opened:
            opened[PSEUDO_ID] = self.decryptor.pseudonym(opened[PSEUDO_ID]).point.hex()
        return {name.rpartition(":")[2]: value for name, value in opened.items()}

    def _broker_addresses(self) -> list[str]:
        """A browser holds every redirect after a form against the first page's policy."""
        return [
            self.origin,
            *(way.location for way in self.entity.directory.listing(self.broker, "idpsso").sign_on),
        ]

    async def _session(self, visit: Visit) -> _Session:
        stored = await self.kept.get(_KIND, visit.cookie, visit.now)
        return _Session.model_validate_json(stored) if stored else _Session()

    async def _keep(self, visit: Visit, session: _Session) -> None:
        await self.kept.put(_KIND, visit.cookie, session.model_dump_json().encode(), visit.now + _SECONDS)
