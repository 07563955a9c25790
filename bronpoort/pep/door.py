"""The FSC door, over mutual TLS: a token for a grant, and queries with that token."""

import time
from contextlib import suppress
from dataclasses import dataclass

from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from bronpoort.errors import Refusal
from bronpoort.fsc.errors import FscError, TokenRequestError
from bronpoort.fsc.inway import Inway
from bronpoort.fsc.peers import peer_of
from bronpoort.fsc.tokens import MAX_REQUEST_BYTES, TokenIssuer, read_token_request
from bronpoort.fsc.tracing import Trace
from bronpoort.pep import http
from bronpoort.pep.gate import Gate
from bronpoort.pep.parties import Call


def routes(gate: Gate, inway: Inway, issuer: TokenIssuer) -> list[Route]:
    return [
        Route("/graphql", _Queries(gate, inway)),
        Route("/graphql/explain", _Queries(gate, inway, dry_run=True)),
        Route("/v1/token", _Tokens(gate, issuer), methods=["POST"]),
        Route("/v1/.well-known/jwks.json", _Keys(issuer), methods=["GET"]),
    ]


@dataclass(frozen=True)
class _Queries:
    gate: Gate
    inway: Inway
    dry_run: bool = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        now, headers = time.time(), http.headers_of(scope)
        trace = Trace.continuing(headers.get("traceparent"), headers.get("tracestate"))
        reply = {"traceparent": trace.traceparent} | (
            {"tracestate": trace.tracestate} if trace.tracestate else {}
        )
        peer = None
        try:
            peer = peer_of(scope)
            token = self.inway.admit(headers.get("fsc-authorization"), peer, int(now))
            transaction = reply["fsc-transaction-id"] = self.inway.transaction_id(
                headers.get("fsc-transaction-id")
            )
        except FscError as error:
            if peer is not None:
                with suppress(Refusal):
                    stranger = Call(peer, "", "", "", trace, now)
                    await self.gate.turn_away("door", stranger, Refusal.because(error.code, str(error)))
            await http.send_json(send, error.status, error.body(), reply | error.headers())
            return

        call = Call(peer, token.grant_hash, token.source, token.service, trace, now, transaction)
        accepted = http.negotiate(headers.get("accept", ""))
        try:
            try:
                request = await http.read_request(scope["method"], headers, receive)
            except Refusal as unreadable:
                await self.gate.turn_away("dry_run" if self.dry_run else "request", call, unreadable)
            if self.dry_run:
                status, content = 200, (await self.gate.dry_run(call, request)).as_json()
                accepted = http.Accepted(http.JSON)
            else:
                status, content = 200, {"data": await self.gate.answer(call, request)}
        except Refusal as refusal:
            status, content = http.status_of(refusal, accepted), http.errors_of(refusal)
            reply |= http.headers_for(refusal)
        await http.send_json(send, status, content, reply, accepted.media_type or http.JSON)


@dataclass(frozen=True)
class _Tokens:
    gate: Gate
    issuer: TokenIssuer

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            status, content = 200, {"access_token": await self._issue(scope, receive), "token_type": "bearer"}
        except FscError as error:
            status, content = 400, TokenRequestError("invalid_client", str(error)).body()
        except TokenRequestError as error:
            status, content = 400, error.body()
        except Refusal as refusal:
            status, content = 503, {"error": "temporarily_unavailable", "error_description": str(refusal)}
        await http.send_json(send, status, content, {})

    async def _issue(self, scope: Scope, receive: Receive) -> str:
        now, headers, peer = time.time(), http.headers_of(scope), peer_of(scope)
        trace = Trace.continuing(headers.get("traceparent"))
        stranger = Call(peer, "", "", "", trace, now)
        try:
            body = await http.read_body(headers, receive, MAX_REQUEST_BYTES)
            asked = read_token_request(headers.get("content-type", ""), body)
        except (Refusal, TokenRequestError) as error:
            with suppress(Refusal):
                await self.gate.turn_away("token", stranger, Refusal.because("BAD_REQUEST", str(error)))
            raise (
                error
                if isinstance(error, TokenRequestError)
                else TokenRequestError("invalid_request", str(error))
            ) from None
        grant = self.gate.directory.grants.get(asked.grant_hash)
        # What a caller typed stays out of the record unless it is something that we know.
        call = Call(peer, grant.hash, grant.source, grant.service, trace, now) if grant else stranger
        client_id = asked.client_id if asked.client_id == peer.oin else "(another)"
        try:
            await self.gate.allow_token(call, client_id)
        except Refusal as refusal:
            if refusal.code not in ("GRANT_INACTIVE", "POLICY_DENIED"):
                raise
            raise TokenRequestError(
                "invalid_grant" if client_id == peer.oin else "invalid_client", str(refusal)
            ) from None
        assert grant is not None
        return self.issuer.issue(grant, peer, int(now))


@dataclass(frozen=True)
class _Keys:
    issuer: TokenIssuer

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await http.send_json(send, 200, self.issuer.jwks(), {})
