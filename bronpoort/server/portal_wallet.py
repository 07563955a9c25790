"""The portal's login with the PID in a wallet, on the same device or by a QR code."""

import asyncio
import logging
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import partial
from typing import Any
from urllib.parse import urlencode

import cbor2
import segno
from markupsafe import Markup
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from bronpoort.catalog.assurance import Level
from bronpoort.consent.register import Person
from bronpoort.credentials.dcql import Query
from bronpoort.credentials.model import Rejected
from bronpoort.credentials.presentation import (
    MAX_ANSWER_BYTES,
    OUTCOME_SECONDS,
    REQUEST_SECONDS,
    Presented,
    Reply,
    Verifier,
)
from bronpoort.credentials.status_check import StatusCheck
from bronpoort.credentials.trusted import TrustedList
from bronpoort.errors import Refusal, Unavailable
from bronpoort.identifiers import is_bsn
from bronpoort.keys.signing import SigningKey
from bronpoort.logbook.records import Subject
from bronpoort.pages.hosted import Session
from bronpoort.pages.routing import page_routes
from bronpoort.pages.secrets import SECRET, digest, new_secret
from bronpoort.pages.visit import Stop
from bronpoort.pep import http
from bronpoort.portal import entrance, paths
from bronpoort.portal.login import Attempt, Failed, Identified
from bronpoort.portal.parts import Portal
from bronpoort.portal.rendering import render
from bronpoort.portal.visit import Visit
from bronpoort.server.portal_settings import PortalWallet
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate
from bronpoort.store.once import MIGRATIONS, Once

BASE = f"{paths.LOGIN}/wallet"
REQUESTS = f"{BASE}/verzoek"
LEVEL: Level = "high"

_AWAY = "portal wallet login 1"
_PROBLEMS = {"declined": "wallet_declined", "unknown_request": "wallet_late"}
_operator = logging.getLogger("bronpoort")


@dataclass(frozen=True, slots=True)
class WalletLogin:
    """An attempt's secret comes from the browser's cookie, so its address is of no use to another."""

    settings: PortalWallet
    verifier: Verifier
    query: Query
    kept: Once

    returns_from_elsewhere = False

    @classmethod
    def open(cls, url: str, settings: PortalWallet, database: Database) -> "WalletLogin":
        key, issuers = (
            SigningKey.load(settings.key, settings.certificate),
            TrustedList.load(settings.issuers, settings.crls),
        )
        migrate(database, MIGRATIONS)
        verifier = Verifier(
            url + REQUESTS, key, issuers, StatusCheck(issuers, settings.ca), kept := Once(database)
        )
        return cls(settings, verifier, _query(settings), kept)

    @property
    def is_test(self) -> bool:
        return self.settings.is_test

    def pages(self, portal: Portal) -> list[BaseRoute]:
        handlers = {BASE: {"GET": self._begin}, BASE + "/{attempt}": {"GET": self._follow}}
        for_wallet = Route(REQUESTS + "/{id}", partial(self._serve, portal), methods=["GET", "POST"])
        return [*page_routes(partial(Visit, portal), handlers), for_wallet]

    async def start(self, attempt: Attempt) -> Markup:
        """Links, since a request would run out while the page is read."""
        link = f"{BASE}?{urlencode({'taal': attempt.language, 'relay': attempt.relay})}"
        return Markup(
            render(
                "wallet_login", attempt.language, attempt=attempt, link=link, qr_code=self.settings.qr_code
            )
        )

    async def finish(self, answer: Mapping[str, str]) -> Identified | Failed:
        """This login ends on its own page, which has the cookie."""
        raise Stop(400, "malformed")

    async def _begin(self, visit: Visit) -> Response:
        relay, by_qr = visit.query.get("relay", ""), "qr" in visit.query
        if by_qr and not self.settings.qr_code:
            raise Stop(404, "not_found")
        if not entrance.is_from_here(visit, relay):
            return visit.redirect(visit.link(paths.OVERVIEW, melding="not_finished"))
        attempt = new_secret()
        here, secret = visit.link(f"{BASE}/{attempt}"), _secret(visit, attempt)
        link = await self.verifier.begin(self.query, secret, None if by_qr else visit.portal.url + here)
        until = visit.now + REQUEST_SECONDS + OUTCOME_SECONDS
        await self.kept.put(_AWAY, secret, cbor2.dumps([relay, link, by_qr]), until)
        return visit.redirect(here)

    async def _follow(self, visit: Visit) -> Response:
        attempt = visit.request.path_params["attempt"]
        secret = _secret(visit, attempt)
        away = await self.kept.get(_AWAY, secret, visit.now) if SECRET.fullmatch(attempt) else None
        if away is None:
            raise Stop(410, "wallet_gone")
        relay, link, by_qr = cbor2.loads(away)
        try:
            kept = await self.verifier.outcome(secret, visit.query.get("response_code"))
        except Rejected as fault:
            return await entrance.conclude(visit, relay, _PROBLEMS.get(fault.code, "wallet_failed"))
        if kept is not None:
            reference, identity, pseudonym, subject = cbor2.loads(kept)
            session = Session(
                Person(reference, identity, pseudonym), Subject("bsn", subject), LEVEL, self.is_test
            )
            return await entrance.conclude(visit, relay, session)
        return visit.page(
            "wallet_waiting",
            f"{BASE}/{attempt}",
            link=link,
            qr_code=segno.make(link, error="m").svg_data_uri(omitsize=True, light="#fff") if by_qr else None,
            too_early="verder" in visit.query,
            back=entrance.destination_of(relay),
        )

    async def _serve(self, portal: Portal, request: Request) -> Response:
        request_id = request.path_params["id"]
        try:
            if request.method == "POST":
                body = await http.read_body(http.headers_of(request.scope), request.receive, MAX_ANSWER_BYTES)
                reply = await self.verifier.answer(request_id, body, partial(self._keep, portal))
            else:
                reply = await self.verifier.request(request_id)
        except Refusal as refusal:
            status = 413 if isinstance(refusal, http.BodyTooLarge) else 400
            reply = Reply.refusing(Rejected("malformed", str(refusal)), status)
        except Unavailable as error:
            _operator.error("the portal: %s", error)
            reply = Reply.of(503, {"error": "temporarily_unavailable"})
        if reply.status == 400:
            _operator.warning("a wallet's answer to the portal was refused: %s", reply.body.decode())
        return Response(reply.body, reply.status, reply.headers)

    async def _keep(self, portal: Portal, presented: Presented) -> bytes:
        """The person as a session knows them, so that no BSN waits in the database."""
        numbers: list[Any] = []
        for asked in self.query.credentials:
            assert asked.claims
            for credential in presented.get(asked.id, []):
                value: Any = credential.claims
                for step in asked.claims[0].path:
                    value = value[step]
                numbers.append(value)
        bsn = numbers[0]
        if not isinstance(bsn, str) or not is_bsn(bsn) or numbers.count(bsn) != len(numbers):
            raise Rejected("query_not_met", "the answer does not have one valid BSN")
        session = await asyncio.to_thread(entrance.session_of, portal, bsn, LEVEL, self.is_test)
        return cbor2.dumps([*astuple(session.person), session.subject.reference])


def _secret(visit: Visit, attempt: str) -> str:
    return digest("wallet login", visit.cookie + attempt)


def _query(settings: PortalWallet) -> Query:
    """Either format will do. The BSN is the first claim."""

    def claims(of_bsn: list[str], of_pid: list[str]) -> list[dict[str, Any]]:
        # Another country's personal number may well pass for a BSN.
        country = {"path": [*of_pid, "issuing_country"], "values": [settings.issuing_country]}
        return [{"path": [*of_bsn, settings.bsn_claim]}, *([country] if settings.issuing_country else [])]

    asked: list[dict[str, Any]] = []
    if settings.vct:
        meta: dict[str, Any] = {"vct_values": list(settings.vct)}
        asked.append({"id": "pid-sd-jwt", "format": "dc+sd-jwt", "meta": meta, "claims": claims([], [])})
    if doctype := settings.doctype:
        wanted = claims([settings.bsn_namespace or doctype], [doctype])
        asked.append(
            {"id": "pid-mdoc", "format": "mso_mdoc", "meta": {"doctype_value": doctype}, "claims": wanted}
        )
    return Query.read(
        {"credentials": asked, "credential_sets": [{"options": [[one["id"]] for one in asked]}]}
    )
