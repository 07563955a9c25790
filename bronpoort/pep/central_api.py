"""What the central installation tells a source's PEP, and what a source tells the portal."""

import base64
import logging
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import ValidationError
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from bronpoort.consent.register import Consent
from bronpoort.errors import BronpoortError, Refusal
from bronpoort.logbook.records import Subject
from bronpoort.pep import central_wire as wire
from bronpoort.pep import http
from bronpoort.pep.consents import OwnConsents
from bronpoort.pep.gate import Gate
from bronpoort.pep.releases import Release
from bronpoort.pep.roles import holder_of, known_peer, record_reading

MAX_BODY_BYTES = 16 << 10

_operator = logging.getLogger("bronpoort")

_Answer = Callable[[str, wire.Question], Awaitable[Any]]
"""Given the OIN of the installation that asks."""


def for_sources(gate: Gate, own: OwnConsents, sources_of: Mapping[str, tuple[str, ...]]) -> list[Route]:
    """`sources_of` says, by OIN, which sources another installation serves."""

    def admitted(scope: Scope, source: str | None) -> str | None:
        peer = known_peer(gate, scope)
        served = sources_of.get(peer.oin, ()) if peer else ()
        return peer.oin if peer and served and source in (None, *served) else None

    async def seen_by(asked: wire.Question) -> list[Consent]:
        """Another party's consent looks like none, and so does an approval. Other sources' scopes go."""
        found = await own.register.find_all(asked.consents) if own.register else {}
        theirs = (one for one in found.values() if one.party == asked.party and not one.approval)
        return [_cut(gate, one, asked.source) for one in theirs]

    async def standing(asked: wire.Question) -> Consent:
        """A source gets no identity on its own word that its policy allowed it."""
        match await seen_by(asked):
            case [one] if one.scopes and one.revoked_at is None and time.time() < one.expires_at:
                return one
        raise Refusal.because("CONSENT_NOT_FOUND", "No standing consent of this party covers this source.")

    async def lookup(_oin: str, asked: wire.Question) -> Any:
        names = wire.Facts.model_fields
        return {"consents": [{name: getattr(one, name) for name in names} for one in await seen_by(asked)]}

    async def identity(oin: str, asked: wire.Question) -> Any:
        value, scheme_key = await own.identity_for(
            await standing(asked), oin, asked.key_set_version, asked.scheme_key_set_version
        )
        return {"value": base64.b64encode(value).decode(), "scheme_key": scheme_key}

    async def pseudonym(_oin: str, asked: wire.Question) -> Any:
        return {"value": base64.b64encode(await own.encrypted_pseudonym(await standing(asked))).decode()}

    answers = {wire.LOOKUP: lookup, wire.IDENTITY: identity, wire.PSEUDONYM: pseudonym}
    return [
        Route(path, _Endpoint(gate, path, admitted, one), methods=["POST"]) for path, one in answers.items()
    ]


def for_portal(gate: Gate, read: Callable[[str], Awaitable[list[Release]]]) -> list[Route]:
    def admitted(scope: Scope, _source: str | None) -> str | None:
        peer = holder_of("portal", gate, scope)
        return peer.oin if peer else None

    async def releases(_oin: str, asked: wire.Question) -> Any:
        return {"releases": [one for one in await read(asked.consents[0]) if one.source == asked.source]}

    return [Route(wire.RELEASES, _Endpoint(gate, wire.RELEASES, admitted, releases), methods=["POST"])]


def _cut(gate: Gate, consent: Consent, source: str) -> Consent:
    service = gate.policy.catalog.services.get(consent.service)
    here = set(service.scope_names(source) if service else ())
    fields = consent.fields and {name: paths for name, paths in consent.fields.items() if name in here}
    return replace(consent, scopes=[name for name in consent.scopes if name in here], fields=fields)


@dataclass(frozen=True)
class _Endpoint:
    """Every question is on record before its answer leaves, a refused one too."""

    gate: Gate
    path: str
    admitted: Callable[[Scope, str | None], str | None]
    answer: _Answer

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        details: dict[str, Any] = {"path": self.path, "verdict": "allowed"}
        subjects: list[Subject] = []
        try:
            status, content = 200, await self._answer(scope, receive, details, subjects)
        except BronpoortError as error:
            refusal = _as_refusal(error)
            details |= {"verdict": "refused", "code": refusal.code}
            status, content = http.status_of(refusal, http.Accepted(None)), http.errors_of(refusal)
        try:
            await record_reading(self.gate, scope, details, tuple(subjects))
        except Refusal as refusal:
            status, content = 503, http.errors_of(refusal)
        await http.send_json(send, status, content, {})

    async def _answer(
        self, scope: Scope, receive: Receive, details: dict[str, Any], subjects: list[Subject]
    ) -> Any:
        if self.admitted(scope, None) is None:
            raise Refusal.because(
                "ROLE_REQUIRED", "The configuration does not name this certificate for this."
            )
        body = await http.read_body(http.headers_of(scope), receive, MAX_BODY_BYTES)
        try:
            asked = wire.Question.model_validate_json(body)
        except ValidationError as error:
            place = ".".join(map(str, error.errors()[0]["loc"])) or "The body"
            raise Refusal.because("BAD_REQUEST", f"{place} is missing or malformed.") from None
        if (oin := self.admitted(scope, asked.source)) is None:
            raise Refusal.because("ROLE_REQUIRED", "The configuration does not list this among your sources.")
        details["party"] = asked.party
        subjects += (self.gate.logbook.subject("consent", consent) for consent in asked.consents)
        return await self.answer(oin, asked)


def _as_refusal(error: BronpoortError) -> Refusal:
    if isinstance(error, Refusal):
        return error
    _operator.error("%s", error)
    return Refusal.because("UNAVAILABLE", "A register, a key or the logbook is unavailable.")
