"""Each exchange with a gate, written once as a flow of steps."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from decimal import Decimal
from functools import partial
from typing import Any, Literal

import orjson

from bronpoort.client._consent import consent_in, token_in
from bronpoort.client._credentials import AccessToken, PublishedKeys, Tokens
from bronpoort.client._errors import BadConsentToken, BadSeal, SetupError
from bronpoort.client._opening import Opened, check_outside, decrypted, open_seal
from bronpoort.client._steps import Blocking, Flow, Reply, Send, json_object, refusal_in
from bronpoort.client._values import (
    Answer,
    Central,
    Consent,
    ConsentRequest,
    DryRun,
    Question,
    Sealed,
    Source,
)
from bronpoort.fsc.errors import TOKEN_EXPIRED, TOKEN_INVALID
from bronpoort.fsc.seals import ASKING_HEADER, SIGNATURE_HEADER
from bronpoort.fsc.tracing import new_transaction_id
from bronpoort.keys.jose import BadSignature
from bronpoort.keys.signing import SigningKey

SealMode = Literal["sign", "encrypt", "none"]

_JSON = {"content-type": "application/json", "accept": "application/graphql-response+json"}


@dataclass
class Core:
    oin: str
    decryption_key: SigningKey
    sources: Mapping[str, Source]
    central: Central | None
    service: str | None
    seal: SealMode
    _keys: PublishedKeys = field(default_factory=PublishedKeys)

    def __post_init__(self) -> None:
        if self.seal not in ("sign", "encrypt", "none"):
            raise SetupError("seal is 'sign', 'encrypt' or 'none'")
        self._tokens = Tokens(self.oin)

    def prepare(
        self,
        source: str,
        query: str,
        variables: Mapping[str, Any] | None,
        service: str | None,
        operation: str | None,
    ) -> Question:
        if not isinstance(variables, Mapping | None):
            raise SetupError("variables must be a dict, not its JSON text or anything else")
        members = {"query": query, "variables": dict(variables or {}), "operationName": operation}
        body = _as_json({name: value for name, value in members.items() if value or name == "query"})
        return Question(source, self._service(source, service), new_transaction_id(), body.decode())

    def query(self, question: Question) -> Flow[Answer]:
        reply = yield from self._post(question, "/graphql", self.seal, may_relay=False)
        if self.seal == "none":
            data, text = reply.content(200, data=dict)["data"], reply.body.decode()
            return Answer(data, text, question.transaction_id, reply.trace_id, None, None)
        return (yield from self.open(question, _sealed(reply), encrypted=self.seal == "encrypt"))

    def dry_run(self, question: Question) -> Flow[DryRun]:
        reply = yield from self._post(question, "/graphql/explain", "none", may_relay=True)
        found = reply.content(200, allowed=bool, revision=str, concerns=list)
        return DryRun(found["allowed"], found.get("code"), found["revision"], found["concerns"])

    def relay(self, question: Question) -> Flow[Sealed]:
        return _sealed((yield from self._post(question, "/graphql", "encrypt", may_relay=True)))

    def open(self, question: Question, sealed: Sealed, *, encrypted: bool = True) -> Flow[Answer]:
        if not (isinstance(question, Question) and isinstance(sealed, Sealed)):
            raise SetupError("give a Question and a Sealed; make them from JSON with Sealed(**members)")
        source = self._source(question.source)
        inside: Callable[[], str | None] = partial(decrypted, sealed, self.decryption_key)
        try:
            if self.decryption_key.in_token:
                # The token sees only what the bronhouder signed.
                outside = partial(check_outside, question, sealed, issuer=source.oin, party=self.oin)
                yield from self._keys.verified(_manager(source), outside)
                signed = yield Blocking(inside)
                inside = lambda: signed  # noqa: E731
            check = partial(open_seal, question, sealed, issuer=source.oin, party=self.oin, inside=inside)
            opened: Opened = yield from self._keys.verified(_manager(source), check)
        except BadSignature as error:
            raise BadSeal(str(error)) from None
        content = json_object(opened.body)
        if not isinstance(content.get("data"), dict):
            refusal = refusal_in(content, opened.status, sealed.trace_id, sealed.retry_after)
            raise refusal or BadSeal("what is sealed is neither data nor a refusal")
        if encrypted and not opened.was_encrypted:
            raise BadSeal("the answer should have been encrypted, and was readable on its way")
        text = opened.body.decode()
        return Answer(
            content["data"], text, question.transaction_id, sealed.trace_id, opened.signed_at, sealed
        )

    def access_token(self, source: str, service: str | None) -> Flow[str]:
        return (yield from self._token(source, self._service(source, service))).text

    def request_consent(
        self,
        service: str | None,
        return_url: str | None,
        state: str | None,
        scopes: Sequence[str] | None,
        language: str | None,
    ) -> Flow[ConsentRequest]:
        central, state = self._central(), state or secrets.token_urlsafe(32)
        asked = {"service": service or self.service, "return_url": return_url or central.return_url}
        for name, value in asked.items():
            if not value:
                raise SetupError(
                    f"a consent request needs a {name}, in this call or in the client's settings"
                )
        listed = [scopes] if isinstance(scopes, str) else None if scopes is None else list(scopes)
        members = asked | {"state": state, "scopes": listed, "language": language}
        body = _as_json({name: value for name, value in members.items() if value is not None})
        headers = {"content-type": "application/json", "fsc-transaction-id": new_transaction_id()}
        reply: Reply = yield Send("POST", f"{central.url.rstrip('/')}/consent-requests", headers, body)
        made = reply.content(201, url=str, expires_at=int)
        return ConsentRequest(made["url"], state, datetime.fromtimestamp(made["expires_at"], UTC))

    def finish_consent(self, returned: str | Mapping[str, str], state: str) -> Flow[Consent]:
        central = self._central()
        check = partial(
            consent_in, token_in(returned, state), issuer=central.oin, party=self.oin, state=state
        )
        try:
            return (yield from self._keys.verified(central.url.rstrip("/"), check))
        except BadSignature as error:
            raise BadConsentToken(str(error)) from None

    def _post(self, question: Question, path: str, seal: SealMode, *, may_relay: bool) -> Flow[Reply]:
        url, token = self._source(question.source).url.rstrip("/") + path, None
        headers = _JSON | {"fsc-transaction-id": question.transaction_id}
        headers |= {} if seal == "none" else {ASKING_HEADER: seal}
        for _ in range(2):
            token = yield from self._token(question.source, question.service, token)
            if token.delegated and not may_relay:
                raise SetupError("this grant is delegated: only the dienstverlener can read, so use relay()")
            authorization = {"fsc-authorization": f"Bearer {token.text}"}
            reply: Reply = yield Send("POST", url, headers | authorization, question.body.encode())
            # A token also turns invalid when the bronhouder takes a new key.
            if reply.headers.get("fsc-error-code") not in (TOKEN_EXPIRED, TOKEN_INVALID):
                break
        return reply

    def _token(self, name: str, service: str, refused: AccessToken | None = None) -> Flow[AccessToken]:
        source = self._source(name)
        if service not in source.grants:
            held = ", ".join(source.grants) or "none"
            raise SetupError(f"the client has no grant for '{service}' at '{name}'; it has: {held}")
        return self._tokens.get(_manager(source), source.grants[service], refused)

    def _source(self, name: str) -> Source:
        if name not in self.sources:
            raise SetupError(f"the client has no such source; it has: {', '.join(self.sources) or 'none'}")
        return self.sources[name]

    def _service(self, source: str, service: str | None) -> str:
        grants = self._source(source).grants
        if chosen := service or self.service or (len(grants) == 1 and next(iter(grants))):
            return chosen
        raise SetupError(
            f"name the service to ask '{source}' for: {' or '.join(grants) or 'it has no grant'}"
        )

    def _central(self) -> Central:
        if self.central is None:
            raise SetupError("consent needs the central installation: give the client its 'central'")
        return self.central


def _manager(source: Source) -> str:
    return (source.manager_url or source.url).rstrip("/")


def _sealed(reply: Reply) -> Sealed:
    if SIGNATURE_HEADER not in reply.headers:
        # What is stopped before the gate, such as a bad token, is refused without a seal.
        raise reply.fault() if reply.status != 200 else BadSeal("the answer has no seal")
    body = reply.body.decode(errors="replace")
    return Sealed(body, reply.headers[SIGNATURE_HEADER], reply.trace_id, reply.retry_after)


def _exact_number(value: object) -> orjson.Fragment:
    if not isinstance(value, Decimal) or not value.is_finite():
        raise TypeError
    return orjson.Fragment(str(value))


def _as_json(members: Mapping[str, Any]) -> bytes:
    try:
        return orjson.dumps(members, default=_exact_number)
    except TypeError as error:
        raise SetupError(f"the request cannot be written as JSON: {error}") from None
