"""Asking a person's wallet for attestations, with no call to the source."""

import secrets
import threading
import time
from collections import OrderedDict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import cbor2
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from bronpoort.client._errors import BadPresentation, SetupError
from bronpoort.credentials import cose
from bronpoort.credentials.dcql import Query
from bronpoort.credentials.model import Rejected
from bronpoort.credentials.presentation import Presented, Reply, Store, Verifier
from bronpoort.credentials.status_check import StatusCheck
from bronpoort.credentials.trusted import TrustedList
from bronpoort.errors import InputError
from bronpoort.hosts import LOOPBACK
from bronpoort.keys.signing import SigningKey
from bronpoort.keys.uri import location

File = str | PathLike[str]

_MEMORY_BYTES = 64 << 20
_ENTRY_BYTES = 512


@dataclass(frozen=True, slots=True)
class Attestation:
    """What a trusted issuer signed and its holder disclosed. An mdoc's `claims` are by namespace."""

    format: str
    type: str
    claims: dict[str, Any] = field(repr=False)
    issuer: x509.Certificate
    expires: datetime | None


class RelyingParty:
    """It belongs to no event loop, so a framework without one can call it through `asyncio.run`."""

    def __init__(
        self,
        url: str,
        *,
        key: File,
        certificate: File,
        issuers: File | Sequence[File],
        crls: File | Sequence[File] = (),
        ca: File | None = None,
        store: Store | None = None,
    ) -> None:
        _require_address("url", url, "?#")
        try:
            signing_key = SigningKey.load(location(str(key), Path()), Path(certificate))
            trusted = TrustedList.load(_paths(issuers), _paths(crls))
            statuses = StatusCheck(trusted, Path(ca) if ca else None)
        except InputError as error:
            raise SetupError(str(error)) from None
        self._verifier = Verifier(url, signing_key, trusted, statuses, store or _Memory())

    async def begin(self, query: Mapping[str, Any], *, return_url: str | None = None) -> tuple[str, str]:
        """The link for the wallet, and a secret for this visitor's session. `query` is DCQL."""
        if return_url is not None:
            _require_address("return_url", return_url, "#")
        try:
            asked = Query.read(query)
        except InputError as error:
            raise SetupError(str(error)) from None
        secret = secrets.token_urlsafe(24)
        return await self._verifier.begin(asked, secret, return_url), secret

    async def serve(self, method: str, request_id: str, body: bytes = b"") -> Reply:
        """What to send back to a wallet that came to `url`/`request_id`."""
        if method == "POST":
            return await self._verifier.answer(request_id, body, _packed)
        return await self._verifier.request(request_id)

    async def result(
        self, secret: str, response_code: str | None = None
    ) -> dict[str, list[Attestation]] | None:
        """By the query's ids, and given once. None while the wallet has not answered or come back."""
        try:
            kept = await self._verifier.outcome(secret, response_code)
            return (
                None
                if kept is None
                else {name: list(map(_unpacked, own)) for name, own in cbor2.loads(kept).items()}
            )
        except Rejected as fault:
            raise BadPresentation(str(fault), fault.code) from None


async def _packed(presented: Presented) -> bytes:
    packed: dict[str, list[Any]] = {name: [] for name in presented}
    for name, credentials in presented.items():
        for one in credentials:
            issuer = one.certificates[0].public_bytes(Encoding.DER)
            packed[name].append([one.format, one.type, cbor2.dumps(one.claims), issuer, one.expires])
    return cbor2.dumps(packed)


def _unpacked(packed: list[Any]) -> Attestation:
    form, kind, claims, issuer, expires = packed
    return Attestation(
        form, kind, cose.read(claims, "the claims"), x509.load_der_x509_certificate(issuer), expires
    )


def _paths(given: File | Sequence[File]) -> list[Path]:
    return [Path(given)] if isinstance(given, str | PathLike) else [Path(one) for one in given]


def _require_address(name: str, url: str, without: str) -> None:
    try:
        parts = urlsplit(url)
        is_safe = parts.hostname and (
            parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in LOOPBACK)
        )
    except ValueError:
        is_safe = False
    if not is_safe or any(mark in url for mark in without):
        raise SetupError(f"{name} must be https, or http on loopback, without {' or '.join(without)}")


class _Memory:
    """For one process. What has run out goes with each call, and when it is full the oldest goes too."""

    def __init__(self) -> None:
        self._kept: OrderedDict[tuple[str, str], tuple[bytes, int]] = OrderedDict()
        self._bytes, self._lock = 0, threading.Lock()

    async def put(self, kind: str, secret: str, content: bytes, until: int) -> None:
        with self._lock:
            self._remove((kind, secret))
            self._kept[kind, secret] = content, until
            self._bytes += len(content) + _ENTRY_BYTES
            self._sweep(int(time.time()))

    async def get(self, kind: str, secret: str, now: int) -> bytes | None:
        with self._lock:
            self._sweep(now)
            content, until = self._kept.get((kind, secret), (None, 0))
        return content if until > now else None

    async def take(self, kind: str, secret: str, now: int) -> bytes | None:
        with self._lock:
            content, until = self._remove((kind, secret))
        return content if until > now else None

    def _remove(self, name: tuple[str, str]) -> tuple[bytes | None, int]:
        content, until = self._kept.pop(name, (None, 0))
        self._bytes -= 0 if content is None else len(content) + _ENTRY_BYTES
        return content, until

    def _sweep(self, now: int) -> None:
        while self._kept:
            name, (_, until) = next(iter(self._kept.items()))
            if until > now and self._bytes <= _MEMORY_BYTES:
                break
            self._remove(name)
