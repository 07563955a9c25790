"""The portal's login through an eTD broker, of which it is a dienstverlener."""

import asyncio
import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from time import time
from urllib.parse import urlencode

from markupsafe import Markup
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from bronpoort.catalog.assurance import LEVELS, Level, reaches
from bronpoort.catalog.attributes import BSN, LOWEST_LOA, Loa
from bronpoort.errors import InputError, Unavailable
from bronpoort.pages.routing import page_routes
from bronpoort.pages.secrets import new_secret
from bronpoort.pages.visit import Stop
from bronpoort.portal import entrance
from bronpoort.portal.login import Attempt, Failed, Identified
from bronpoort.portal.parts import Portal
from bronpoort.portal.rendering import render
from bronpoort.portal.visit import Visit
from bronpoort.pseudonyms.authority import Role, SchemeAuthority
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import load_key, parse_key
from bronpoort.saml.bindings import MAX_RELAY_STATE_BYTES
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.back_channel import PART
from bronpoort.saml.etd.entity import Entity, own_metadata
from bronpoort.saml.etd.model import ConsumingService, Failure, Question, Statement
from bronpoort.saml.etd.names import oin_of
from bronpoort.saml.etd.requester import Requester
from bronpoort.server.config import Config
from bronpoort.server.portal_settings import PortalSaml
from bronpoort.server.saml_entity import load_entity, load_keys
from bronpoort.store.database import Database
from bronpoort.store.once import Once
from bronpoort.xmldoc.document import Rejected, decode

BASE = "/saml"
LEAVE = f"{BASE}/start"
AWAY_SECONDS = 30 * 60

_AWAY = "portal login"
_LEVEL_OF: dict[Loa, Level] = {"loa2": "low", "loa2plus": "low", "loa3": "substantial", "loa4": "high"}
_operator = logging.getLogger("bronpoort")


def portal_metadata(config: Config) -> bytes:
    if config.portal is None or (settings := config.portal.saml) is None:
        raise InputError("this installation's portal is no dienstverlener: it has no [portal.saml]")
    return own_metadata(
        settings.entity_id,
        *_addresses(config),
        *load_keys(settings),
        requester=True,
        services=[ConsumingService(_index(level), service) for level, service in settings.services.items()],
        names={language: name for language, name in settings.name if name},
    )


@dataclass(frozen=True, slots=True)
class SamlLogin:
    settings: PortalSaml
    entity: Entity
    kept: Once
    metadata: bytes
    open_bsn: Callable[[bytes], str]

    returns_from_elsewhere = True

    @classmethod
    def open(
        cls, config: Config, settings: PortalSaml, database: Database, authority: SchemeAuthority
    ) -> "SamlLogin":
        entity = load_entity(settings, config, *_addresses(config), database)
        # No fault: the broker's operator may want our metadata before handing over its own.
        if settings.broker not in entity.directory.entity_ids("idpsso"):
            _operator.warning("nobody can log in to the portal until its 'metadata' has %s", settings.broker)
        open_bsn = _opener(settings, authority, oin_of(settings.entity_id) or config.fsc.oin)
        return cls(settings, entity, Once(database), portal_metadata(config), open_bsn)

    @property
    def is_test(self) -> bool:
        return self.settings.is_test

    def pages(self, portal: Portal) -> list[BaseRoute]:
        handlers = {
            LEAVE: {"GET": self._leave},
            BASE + paths.RETURN: {"GET": entrance.finish_login, "POST": entrance.finish_login},
        }
        published = Response(self.metadata, media_type=paths.METADATA_TYPE)
        return [
            *page_routes(partial(Visit, portal), handlers),
            Route(BASE + paths.METADATA, published, methods=["GET"]),
        ]

    def artifact_route(self) -> BaseRoute:
        return self.entity.artifact_route(BASE + paths.ARTIFACT)

    async def start(self, attempt: Attempt) -> Markup:
        """A link to `LEAVE`, since a request's artifact would run out while the page is read."""
        query = urlencode({"taal": attempt.language, "niveau": attempt.needed, "relay": attempt.relay})
        return Markup(render("broker_login", attempt.language, attempt=attempt, link=f"{LEAVE}?{query}"))

    async def _leave(self, visit: Visit) -> Response:
        relay, services = visit.query.get("relay", ""), self.settings.services
        needed = next((each for each in LEVELS if each == visit.query.get("niveau")), None)
        if needed is None or len(relay) > MAX_RELAY_STATE_BYTES:
            raise Stop(400, "malformed")
        offered = sorted(services, key=LEVELS.index)
        level = next((each for each in offered if reaches(each, needed)), offered[-1])
        # Always anew: otherwise the next person at this browser could undo a logout with one click.
        question = Question(
            level=self.entity.wire.low_level if level == "low" else LOWEST_LOA[level], force_authn=True
        )
        secret = new_secret()
        try:
            url, sent = await Requester(self.entity).start(
                self.settings.broker, question, secret, as_broker=False, service_index=_index(level)
            )
        except Rejected as error:
            raise Unavailable(PART, f"{self.settings.broker}: {error}") from None
        await self.kept.put(
            _AWAY, secret, json.dumps([relay, sent, services[level]]).encode(), visit.now + AWAY_SECONDS
        )
        return visit.redirect(url)

    async def finish(self, answer: Mapping[str, str]) -> Identified | Failed:
        if (away := await self.kept.take(_AWAY, answer.get("RelayState", ""), int(time()))) is None:
            raise Stop(410, "login_gone")
        relay, sent, service_id = json.loads(away)
        query = urlencode({"SAMLart": answer.get("SAMLart", "")}).encode()
        try:
            outcome = await Requester(self.entity).finish(
                "GET", query, b"", peer_id=self.settings.broker, request_id=sent
            )
            if isinstance(outcome, Statement):
                return await asyncio.to_thread(self._identified, outcome, relay, service_id)
            if (outcome.code, outcome.reason) == ("Responder", "AuthnFailed"):
                return Failed(relay, "cancelled")
            problem = _status(outcome)
        except (InputError, Unavailable) as error:
            problem = str(error)
        _operator.warning("a login to the portal failed: %s", problem)
        return Failed(relay, "failed")

    def _identified(self, statement: Statement, relay: str, service_id: str) -> Identified:
        for is_wrong, problem in (
            (statement.service_id != service_id, "is for another service"),
            (statement.representation is not None, "is on behalf of another party"),
            (statement.level not in _LEVEL_OF, "is of a level that no longer counts"),
            (BSN not in statement.user, "has no BSN for the portal"),
        ):
            if is_wrong:
                raise Rejected(f"the broker's answer {problem}")
        bsn = self.open_bsn(decode(statement.user[BSN], "the encrypted BSN"))
        return Identified(relay, bsn, _LEVEL_OF[statement.level], self.is_test)


def _opener(settings: PortalSaml, authority: SchemeAuthority, oin: str) -> Callable[[bytes], str]:
    if settings.identity_key:
        return Decryptor([load_key(settings.identity_key)], settings.scheme_key).identity
    if Role.KEY_ISSUE not in authority.roles:
        raise InputError("[scheme] cannot issue keys here, so give 'identity_key' in [portal.saml]")
    files = authority.key_files(oin, identity=True)
    keys = [parse_key(text) for name, text in files.items() if name.startswith("identity")]
    return Decryptor(keys, [authority.scheme_keys(each)["Y"] for each in authority.key_set_versions]).identity


def _addresses(config: Config) -> tuple[str, str]:
    assert config.portal is not None
    return config.portal.address(config.server.public_port) + BASE, config.server.address + BASE


def _index(level: Level) -> int:
    return LEVELS.index(level) + 1


def _status(failure: Failure) -> str:
    return f"the broker answered {failure.code}, {failure.reason}: {failure.message!a}"
