"""A grant: one peer, with one key, may call one service at one source."""

import hashlib
import re
import struct
import uuid
from dataclasses import dataclass, field

from bronpoort import base64url
from bronpoort.errors import InputError

MAX_SERVICE_NAME = 100
FOR_EVER = 253_402_300_800  # The end of the year 9999.

_NAME_PART = re.compile(r"[A-Za-z0-9_-]+")
_CONNECTION, _DELEGATED_CONNECTION = 2, 3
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
    delegator: str | None = None
    """The dienstverlener for whom `peer`, an integrator, acts."""
    delegator_certificate: str | None = field(default=None, repr=False)
    """In PEM, if the grant came with one. Answers are encrypted to it."""
    sector: str | None = None
    """Set for a grant to every member of a sector, which names no peer and no key."""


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
    *,
    group: str,
    iv: uuid.UUID,
    peer: str,
    public_key_thumbprint: str,
    provider: str,
    service_name: str,
    delegator: str | None = None,
) -> str:
    """The hash of a connection grant by FSC Core 1.1.2. Later drafts hash canonical JSON instead."""
    grant_type = _DELEGATED_CONNECTION if delegator else _CONNECTION
    return prefixed_hash(
        str(grant_type + 1),
        group.encode(),
        iv.bytes,
        struct.pack("<i", grant_type),
        peer.encode(),
        public_key_thumbprint.encode(),
        _SERVICE_TYPE_SERVICE,
        provider.encode(),
        service_name.encode(),
        (delegator or "").encode(),
    )


def sector_grant_hash(*, group: str, iv: uuid.UUID, sector: str, provider: str, service_name: str) -> str:
    """FSC has no such grant, so its prefix is one that FSC cannot come to use."""
    return prefixed_hash("sector", iv.bytes, " ".join((group, sector, provider, service_name)).encode())


def prefixed_hash(kind: str, *fields: bytes) -> str:
    digest = hashlib.sha3_512(b"".join(fields)).digest()
    return f"$1${kind}$" + base64url.encode(digest)
