"""A credential request: from a token and key proofs, through the gate, to sealed credentials."""

import asyncio
import time
from collections.abc import Mapping
from dataclasses import asdict
from datetime import datetime
from typing import Any

from bronpoort.credentials import mdoc, sdjwt
from bronpoort.credentials.model import StatusReference
from bronpoort.errors import Unavailable
from bronpoort.fsc.tracing import Trace
from bronpoort.logbook.records import Record
from bronpoort.oauth.errors import OAuthError
from bronpoort.oauth.model import Access
from bronpoort.pep import approved
from bronpoort.wallet import content
from bronpoort.wallet.attestations import Configuration
from bronpoort.wallet.parts import Provider
from bronpoort.wallet.proofs import proven_keys

MAX_REQUESTS = 6


async def issue(provider: Provider, access: Access, request: Mapping[str, Any], trace: Trace) -> list[str]:
    """One for each proven key. Raises `OAuthError`, or the gate's `Refusal`."""
    started_ms = time.time_ns() // 1_000_000
    now, configuration = started_ms // 1000, _asked_for(provider, access, request)
    service, entry = configuration.attestation.service.service, configuration.attestation.credential
    start, end = content.term(now, entry.valid_days, provider.key.certificates[0])
    if not start.timestamp() <= now < end.timestamp():
        raise Unavailable("the issuer's seal", "the certificate in [wallet] is not valid now")
    keys = await proven_keys(provider, request.get("proofs"), access.client_id, now)
    # The hourly limit is shared by all wallets, so one approval must not be able to use it up.
    if await provider.once.count("wallet requests", access.approval_id, access.expires_at) > MAX_REQUESTS:
        raise OAuthError("credential_request_denied", f"This approval has had its {MAX_REQUESTS} requests.")
    if await asyncio.to_thread(provider.register.has_revoked, access.approval_id):
        raise OAuthError("credential_request_denied", "A credential under this approval has been revoked.")
    answer = await approved.ask(provider.gate, access.asker, service, access.approval_id, entry.query, trace)
    if not content.says_anything(claims := content.plain(answer)):
        raise OAuthError("credential_request_denied", "The source holds nothing to attest for this person.")
    entered = await asyncio.to_thread(
        provider.register.enter,
        len(keys),
        approval=access.approval_id,
        service=service,
        format=configuration.format,
        now=now,
        expires_at=int(end.timestamp()),
    )
    try:
        credentials = []
        for key, row in zip(keys, entered, strict=True):
            status = StatusReference(provider.status_uri(row.status_list), row.status_index)
            sealing = provider, configuration, claims, key, (start, end), status
            credentials.append(await provider.key.use(_sealed, *sealing))
        # A restore needs this record to know of a credential that is younger than its backup.
        details = {"command": "wallet issue", "wallet": access.client_id, "issued": [*map(asdict, entered)]}
        subjects = (provider.gate.logbook.subject("consent", access.approval_id),)
        span = trace.trace_id, Trace.continuing(trace.traceparent).span_id, trace.span_id
        times = started_ms, time.time_ns() // 1_000_000
        await provider.gate.logbook.append(Record("wallet", *span, *times, service, subjects, details))
    except Exception:
        await asyncio.to_thread(provider.register.forget, [row.id for row in entered])
        raise
    return credentials


def _asked_for(provider: Provider, access: Access, request: Mapping[str, Any]) -> Configuration:
    if "credential_response_encryption" in request:
        raise OAuthError("invalid_encryption_parameters", "This issuer does not encrypt its responses.")
    members = [name for name in ("credential_configuration_id", "credential_identifier") if name in request]
    if len(members) != 1 or not isinstance(name := request[members[0]], str):
        problem = "Send one string as credential_configuration_id or as credential_identifier."
        raise OAuthError("invalid_credential_request", problem)
    configuration = provider.offered.configurations.get(name)
    given = [one for detail in access.wanted.details for one in detail["credential_identifiers"]]
    if members == ["credential_identifier"] and name not in given:
        raise OAuthError("unknown_credential_identifier", "The token response gave no such identifier.")
    if configuration is None:
        raise OAuthError("unknown_credential_configuration", "This issuer has no such credential.")
    if name not in (*access.wanted.scope.split(), *given):
        challenge = {"www-authenticate": 'DPoP error="insufficient_scope"'}
        raise OAuthError("insufficient_scope", "The token is for another credential.", 403, challenge)
    return configuration


def _sealed(
    provider: Provider,
    configuration: Configuration,
    claims: dict[str, Any],
    holder_key: dict[str, Any],
    term: tuple[datetime, datetime],
    status: StatusReference,
) -> str:
    shared: dict[str, Any] = {
        "holder_key": holder_key,
        "issued": term[0],
        "expires": term[1],
        "status": status,
    }
    if configuration.format == "dc+sd-jwt":
        return sdjwt.issue(provider.key, issuer=provider.url, vct=configuration.type, claims=claims, **shared)
    elements = content.elements(claims, configuration.attestation.claims)
    return mdoc.issue(
        provider.key, doctype=configuration.type, claims={configuration.type: elements}, **shared
    )
