"""The FSC door, over mutual TLS: a token for a grant, and queries with that token."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from bronpoort.errors import Refusal, Unavailable
from bronpoort.fsc.errors import FscError, TokenRequestError
from bronpoort.fsc.forwarded import Vouched
from bronpoort.fsc.inway import Inway
from bronpoort.fsc.peers import peer_of
from bronpoort.fsc.seals import ENCRYPTED, SIGNATURE_HEADER, Sealer
from bronpoort.fsc.tokens import MAX_REQUEST_BYTES, TokenIssuer, read_token_request
from bronpoort.fsc.tracing import Trace
from bronpoort.pep import http
from bronpoort.pep.gate import Confirmation, Gate
from bronpoort.pep.guard import TRUST, VOUCHED
from bronpoort.pep.parties import Call
from bronpoort.pep.registers import Registers
from bronpoort.pep.sealing import Seal
from bronpoort.schema.selection import Request


def routes(
    gate: Gate, registers: Registers, inway: Inway, issuer: TokenIssuer, sealer: Sealer
) -> list[Route]:
    return [
        Route("/graphql", _Queries(gate, registers, inway, sealer)),
        Route("/graphql/explain", _Queries(gate, registers, inway, sealer, dry_run=True)),
        Route("/v1/token", _Tokens(gate, registers, issuer), methods=["POST"]),
        Route("/v1/.well-known/jwks.json", _Keys(issuer), methods=["GET"]),
    ]


@dataclass(frozen=True)
class _Queries:
    gate: Gate
    registers: Registers
    inway: Inway
    sealer: Sealer
    dry_run: bool = False

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        now, headers = time.time(), http.headers_of(scope)
        trace = Trace.continuing(headers.get("traceparent"), headers.get("tracestate"))
        reply = {"traceparent": trace.traceparent} | (
            {"tracestate": trace.tracestate} if trace.tracestate else {}
        )
        peer = None
        vouched: Vouched | None = scope.get(VOUCHED)
        try:
            peer = vouched.peer if vouched else peer_of(scope)
            token = (
                vouched.token
                if vouched
                else self.inway.admit(headers.get("fsc-authorization"), peer, int(now))
            )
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

        delegator = token.subject if token.actor else None
        call = Call(
            peer,
            token.grant_hash,
            token.source,
            token.service,
            trace,
            now,
            transaction,
            delegator,
            token.sectors,
            vouched.grant if vouched else None,
        )
        accepted, seal = http.negotiate(headers.get("accept", "")), Seal()
        after_sealing: list[Confirmation] = []
        try:
            request = await self._read(call, seal, scope, headers, receive)
            if self.dry_run:
                status, content = 200, (await self.gate.dry_run(call, request)).as_json()
                accepted = http.Accepted(http.JSON)
            else:
                data = await self.gate.answer(call, request, after_sealing if seal.signed else None)
                status, content = 200, {"data": data}
        except Refusal as refusal:
            status, content = http.status_of(refusal, accepted), http.errors_of(refusal)
            reply |= http.headers_for(refusal)
        body, content_type = http.as_json(content), f"{accepted.media_type or http.JSON}; charset=utf-8"
        if seal.signed:
            sealing = partial(seal.apply, self.sealer, call, status, body, data="data" in content)
            try:
                sealed = await self.sealer.key.use(sealing)
                for confirm in after_sealing:  # A token can take longer than a withdrawal does.
                    await confirm()
                body, reply[SIGNATURE_HEADER] = sealed
                content_type = ENCRYPTED if call.encrypted and "data" in content else content_type
            except (Refusal, Unavailable) as fault:
                # A refusal can go without its seal. Data cannot.
                if "errors" not in content:
                    withheld = fault if isinstance(fault, Refusal) else await self._withheld(call, fault)
                    status, body = http.status_of(withheld, accepted), http.as_json(http.errors_of(withheld))
                    reply |= http.headers_for(withheld)
                    if withheld is fault:
                        with suppress(Unavailable):
                            sealing = partial(seal.apply, self.sealer, call, status, body, data=False)
                            body, reply[SIGNATURE_HEADER] = await self.sealer.key.use(sealing)
        await http.send_body(send, status, body, reply, content_type)

    async def _withheld(self, call: Call, fault: Unavailable) -> Refusal:
        """The token went while the source answered. A second record of the same trace says so."""
        try:
            await self.gate.turn_away("dry_run" if self.dry_run else "request", call, fault)
        except Refusal as refusal:
            return refusal

    async def _read(
        self, call: Call, seal: Seal, scope: Scope, headers: dict[str, str], receive: Receive
    ) -> Request:
        """Completes the call and the seal. The grant is read anew, so a revocation stops a live token."""
        try:
            call.grant = call.grant or await self.registers.grant(call.grant_hash)
            if VOUCHED in scope:  # Another Manager issued the token, so no register has been asked yet.
                call.sectors = await _memberships(self.gate, self.registers, call)
            seal.choose(headers, call, self.registers.directory, scope.get(TRUST))
            call.encrypted = seal.recipient is not None
            seal.request = await http.read_request_body(scope["method"], headers, receive)
            if seal.signed and (key := self.sealer.key).in_token:
                # Before the gate, which would put an answer on record that cannot be sent.
                await key.use(key.require_present)
            return http.request_in(seal.request)
        except (Refusal, Unavailable) as fault:
            await self.gate.turn_away("dry_run" if self.dry_run else "request", call, fault)


@dataclass(frozen=True)
class _Tokens:
    gate: Gate
    registers: Registers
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
        try:
            call = await self._under_grant(stranger, asked.grant_hash)
            # A key in a token signs before the decision, so that no record tells of an issue that failed.
            key, early = self.issuer.key, None
            if key.in_token and call.grant:
                early = await key.use(self.issuer.issue, call.grant, peer, int(now), call.sectors)
        except Unavailable as fault:
            await self.gate.turn_away("token", stranger, fault)
        client_id = asked.client_id if asked.client_id == peer.oin else "(another)"
        try:
            await self.gate.allow_token(call, client_id)
        except Refusal as refusal:
            if refusal.code not in ("GRANT_INACTIVE", "POLICY_DENIED"):
                raise
            raise TokenRequestError(
                "invalid_grant" if client_id == peer.oin else "invalid_client", str(refusal)
            ) from None
        assert call.grant is not None
        return early or self.issuer.issue(call.grant, peer, int(now), call.sectors)

    async def _under_grant(self, stranger: Call, grant_hash: str) -> Call:
        """What a caller typed stays out of the record unless it is something that we know."""
        grant = await self.registers.grant(grant_hash)
        if grant is None:
            return stranger
        call = replace(
            stranger, grant_hash=grant.hash, source=grant.source, service=grant.service, grant=grant
        )
        # Only the grant's own integrator goes on record under the dienstverlener's name.
        call.delegator = grant.delegator if grant.peer == call.peer.oin else None
        call.sectors = await _memberships(self.gate, self.registers, call)
        return call


async def _memberships(gate: Gate, registers: Registers, call: Call) -> tuple[str, ...]:
    """A register may charge for a question, so it gets none whose answer cannot matter."""
    grant, service = call.grant, gate.policy.catalog.services.get(call.service)
    if not (grant and service) or grant.revoked:
        return ()
    if grant.sector:
        return await registers.sectors(call.caller, (grant.sector,))
    if grant.peer != call.peer.oin or call.caller in service.providers.oin:
        return ()
    return await registers.sectors(call.caller, service.providers.sector)


@dataclass(frozen=True)
class _Keys:
    issuer: TokenIssuer

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await http.send_json(send, 200, self.issuer.jwks(), {})
