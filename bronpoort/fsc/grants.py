"""A grant: one peer, with one key, may call one service at one source."""

import base64
import hashlib
import re
import struct
import uuid
from dataclasses import dataclass

from bronpoort.errors import InputError

MAX_SERVICE_NAME = 100

_NAME_PART = re.compile(r"[A-Za-z0-9_-]+")
_SHA3_CONNECTION_PREFIX = "$1$3$"
_GRANT_TYPE_SERVICE_CONNECTION = struct.pack("<i", 2)
_SERVICE_TYPE_SERVICE = struct.pack("<i", 1)


@dataclass(frozen=True, slots=True)
class Grant:
    hash: str
    peer: str
    public_key_thumbprint: str
    source: str
    service: str
    not_before: int
    not_after: int
    revoked: bool


def service_name(source: str, service: str) -> str:
    """The name under which FSC knows a service at a source."""
    for part in (source, service):
        if not _NAME_PART.fullmatch(part):
            raise InputError(f"the name {part!r} may hold only ASCII letters, digits, '-' and '_'")
    name = f"{source}.{service}"
    if len(name) > MAX_SERVICE_NAME:
        raise InputError(f"the FSC service name {name!r} is longer than {MAX_SERVICE_NAME} characters")
    return name


def connection_grant_hash(
    *, group: str, iv: uuid.UUID, peer: str, public_key_thumbprint: str, provider: str, service_name: str
) -> str:
    """The hash of a ServiceConnectionGrant by FSC Core 1.1.2. Later drafts hash canonical JSON instead."""
    fields = (
        group.encode(),
        iv.bytes,
        _GRANT_TYPE_SERVICE_CONNECTION,
        peer.encode(),
        public_key_thumbprint.encode(),
        _SERVICE_TYPE_SERVICE,
        provider.encode(),
        service_name.encode(),
    )
    digest = hashlib.sha3_512(b"".join(fields)).digest()
    return _SHA3_CONNECTION_PREFIX + base64.urlsafe_b64encode(digest).rstrip(b"=").decode()
