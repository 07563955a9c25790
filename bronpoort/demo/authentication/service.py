"""The service's pages. It asks no consent: the broker does."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from pydantic import TypeAdapter
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from bronpoort.catalog.attributes import ATTRIBUTES, BSN, LOAS, Loa
from bronpoort.demo.authentication.persons import Person, demo_persons
from bronpoort.demo.authentication.sessions import IDLE_SECONDS, Session, Sessions
from bronpoort.demo.authentication.words import WORDS
from bronpoort.keys.signing import SigningKey
from bronpoort.pages.rendering import Templates
from bronpoort.pages.routing import Handler, page_routes
from bronpoort.pages.secrets import new_secret
from bronpoort.pages.visit import Site, Stop, Visit
from bronpoort.pages.words import LANGUAGES
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.browser import arrival
from bronpoort.saml.etd.entity import Entity, own_metadata
from bronpoort.saml.etd.model import Failure, Request, Statement
from bronpoort.saml.etd.responder import Responder
from bronpoort.store.once import Once
from bronpoort.xmldoc.document import Rejected, encode, new_id

CHOOSE = "/kies/{secret}"
CHOOSE_SECONDS = 15 * 60

_LEVELS: dict[Loa, str] = {"loa2": "2", "loa2plus": "2+", "loa3": "3", "loa4": "4"}
_TEMPLATES = Templates(Path(__file__).parent / "templates", WORDS, levels=_LEVELS, minutes=IDLE_SECONDS // 60)
_REQUEST, _WAITING = TypeAdapter(Request), "trial request"
_operator = logging.getLogger("bronpoort")


def service_metadata(entity_id: str, url: str, back_url: str, signing_key: SigningKey) -> bytes:
    return own_metadata(
        entity_id,
        url,
        back_url,
        signing_key,
        responder=True,
        artifact_only=True,
        names=dict(zip(LANGUAGES, WORDS["site"], strict=True)),
        highest_level="loa4",
        identifier_types=[BSN],
    )


class AuthenticationService:
    """Its routes have the paths of the entity's `url` and `back_url` before them.

    `encrypt_bsn` makes the encrypted identity that the broker can open.
    """

    def __init__(
        self, entity: Entity, kept: Once, encrypt_bsn: Callable[[str], bytes], persons: Sequence[Person] = ()
    ) -> None:
        self._entity, self._kept, self._encrypt_bsn = entity, kept, encrypt_bsn
        self._responder, self._sessions = Responder(entity, artifact_only=True), Sessions(kept)
        self._persons = {person.bsn: person for person in persons or demo_persons()}
        self._prefix = urlsplit(entity.url).path.rstrip("/")

    def page_routes(self) -> list[BaseRoute]:
        entity = self._entity
        origin = entity.url.rstrip("/").removesuffix(self._prefix)
        site = Site("the test login service", origin, "bronpoort-test-login", _TEMPLATES, is_test=True)
        handlers: dict[str, dict[str, Handler[Visit]]] = {
            paths.SIGN_ON: {"GET": self._sign_on, "POST": self._sign_on},
            CHOOSE: {"GET": self._show, "POST": self._choose},
            paths.LOGOUT: {"GET": self._log_out, "POST": self._log_out},
        }
        metadata = service_metadata(entity.entity_id, entity.url, entity.back_url, entity.signing_key)
        return [
            *page_routes(
                partial(Visit, site), {self._prefix + path: each for path, each in handlers.items()}
            ),
            Route(
                self._prefix + paths.METADATA,
                Response(metadata, media_type=paths.METADATA_TYPE),
                methods=["GET"],
            ),
        ]

    def artifact_route(self) -> BaseRoute:
        """For the port with mutual TLS."""
        return self._entity.artifact_route(urlsplit(self._entity.address(paths.ARTIFACT)).path)

    async def _sign_on(self, visit: Visit) -> Response:
        try:
            request, failure = await self._responder.read_request(*await arrival(visit))
        except Rejected as error:
            raise _refused(visit, error) from None
        if not failure and not request.question.attributes.keys() <= ATTRIBUTES.keys():
            failure = self._entity.wire.failure("unknown_attribute", "An attribute is not in the catalog.")
        if failure:
            return visit.redirect(await self._responder.answer(request, failure, role="service"))
        secret = new_secret()
        await self._kept.put(_WAITING, secret, _REQUEST.dump_json(request), visit.now + CHOOSE_SECONDS)
        # Also for single sign-on, since a POST from another site comes without the cookie.
        return visit.redirect(visit.link(self._prefix + CHOOSE.format(secret=secret)))

    async def _show(self, visit: Visit) -> Response:
        request = await self._waiting(visit, end=False)
        needed = max(request.question.level or "loa2", "loa2", key=LOAS.index)
        if request.question.force_authn:
            await self._sessions.end(visit.cookie, visit.now)
        session = await self._sessions.find(visit.cookie, visit.now)
        if session and session.bsn in self._persons and LOAS.index(session.level) >= LOAS.index(needed):
            return await self._log_in(visit, session, visit.cookie)
        visit.leaves_to.append(request.return_url)
        party = self._party(visit, request.issuer, request.question.provider_name)
        return visit.page(
            "choose", visit.request.url.path, party=party, needed=needed, persons=self._persons.values()
        )

    async def _choose(self, visit: Visit) -> Response:
        """The secret in the path is the form's token, so that a browser without cookies can log in too."""
        visit.require_own_page()
        form = await visit.body()
        if form.get("answer") == "cancel":
            request, cancelled = await self._waiting(visit, end=True), Failure("Responder", "AuthnFailed")
            return visit.redirect(await self._responder.answer(request, cancelled, role="service"))
        level = next((each for each in _LEVELS if each == form.get("level")), None)
        if level is None or form.get("bsn") not in self._persons:
            raise Stop(400, "malformed")
        await self._sessions.end(visit.cookie, visit.now)
        # A login at level 4 is never kept, so a service that needs that level never finds one.
        stays = "stay" in form and level != "loa4"
        return await self._log_in(
            visit, Session(form["bsn"], level, visit.now), new_secret() if stays else None
        )

    async def _log_in(self, visit: Visit, session: Session, cookie: str | None) -> Response:
        """With `cookie`, the login is kept under it."""
        request = await self._waiting(visit, end=True)
        question, known = request.question, self._persons[session.bsn].attributes
        statement = Statement(
            name_id=new_id(),
            authority=self._entity.entity_id,
            level=session.level,
            authenticated_at=session.authenticated_at,
            service_id=question.service_id,
            service_uuid=question.service_uuid,
            user={BSN: encode(self._encrypt_bsn(session.bsn))},
            attributes={name: known[name] for name in question.attributes if name in known},
        )
        broker = self._entity.directory.peer(request.issuer, "spsso")
        url = await self._responder.answer(request, statement, recipients=[broker], role="service")
        if cookie:
            await self._sessions.keep(cookie, session, request.issuer, statement.name_id, visit.now)
        return visit.redirect(url, cookie=cookie)

    async def _log_out(self, visit: Visit) -> Response:
        try:
            logout = await self._responder.read_logout(*await arrival(visit))
        except Rejected as error:
            raise _refused(visit, error) from None
        await self._sessions.end(visit.cookie, visit.now)
        await self._sessions.end_named(logout.issuer, logout.name_id, visit.now)
        return visit.page("logged_out", None, party=self._party(visit, logout.issuer, logout.provider_name))

    async def _waiting(self, visit: Visit, *, end: bool) -> Request:
        read = self._kept.take if end else self._kept.get
        if (content := await read(_WAITING, visit.request.path_params["secret"], visit.now)) is None:
            raise Stop(410, "refused")
        return _REQUEST.validate_json(content)

    def _party(self, visit: Visit, broker: str, provider_name: str | None) -> str:
        return provider_name or self._entity.directory.name(broker, visit.language) or broker


def _refused(visit: Visit, error: Rejected) -> Stop:
    _operator.warning("%s refused a message: %s", visit.site.name, error)
    return Stop(400, "refused")
