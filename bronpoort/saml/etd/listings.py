"""What a party's metadata says, in the form that messages need it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, get_args
from urllib.parse import urlsplit

from saml2 import md

from bronpoort.catalog.attributes import LOAS, Loa
from bronpoort.hosts import LOOPBACK
from bronpoort.saml.etd.names import (
    CERTIFICATION,
    ENTITY_ATTRIBUTES,
    is_service_id,
    is_true,
    level_named,
    read_index,
)
from bronpoort.saml.metadata import BEFORE_ALL, Role, peer_of
from bronpoort.saml.peers import Peer
from bronpoort.xmldoc.algorithms import ETD, Allowlist
from bronpoort.xmldoc.document import Rejected, parse, read_instant
from bronpoort.xmldoc.names import SAML

LEVEL_PATH = f"{ENTITY_ATTRIBUTES}EntityAttributes/{SAML}Attribute[@Name='{CERTIFICATION}']/*"


@dataclass(frozen=True, slots=True)
class Endpoint:
    binding: str
    location: str
    index: int | None


@dataclass(frozen=True, slots=True)
class Asked:
    """An AttributeConsumingService."""

    index: int | None
    service_ids: Sequence[str]
    attributes: Mapping[str, bool]


@dataclass(frozen=True, slots=True)
class Listing:
    """One role of one party. In each list the default comes first."""

    peer: Peer
    until: datetime | None
    sign_on: Sequence[Endpoint]
    returns: Sequence[Endpoint]
    logout: Sequence[Endpoint]
    artifact: Sequence[Endpoint]
    services: Sequence[Asked]

    def is_in_force(self) -> bool:
        return self.until is None or datetime.now(UTC) < self.until


@dataclass(frozen=True, slots=True)
class Party:
    roles: Mapping[Role, Listing]
    names: Mapping[str, str]
    """By language."""
    highest_level: Loa | None


def read_party(entity: md.EntityDescriptor) -> Party:
    roles = {
        role: read_listing(entity, role, ETD)
        for role in get_args(Role)
        if getattr(entity, f"{role}_descriptor")
    }
    names = entity.organization.organization_display_name if entity.organization else ()
    stated = parse(entity.extensions.to_string()).findall(LEVEL_PATH) if entity.extensions else []
    levels = [level for value in stated if (level := level_named(value.text))]
    return Party(
        roles,
        {(name.lang or "")[:2].lower(): " ".join(name.text.split()) for name in names if name.text},
        max(levels, key=LOAS.index) if levels else None,
    )


def read_listing(entity: md.EntityDescriptor, role: Role, allowed: Allowlist) -> Listing:
    descriptors = getattr(entity, f"{role}_descriptor")

    def listed(member: str) -> list[Any]:
        found = [each for descriptor in descriptors for each in getattr(descriptor, member, ())]
        return sorted(found, key=_default_first)

    def endpoints(member: str) -> list[Endpoint]:
        return [
            Endpoint(each.binding, each.location.strip(), read_index(getattr(each, "index", None)))
            for each in listed(member)
            if _is_safe((each.location or "").strip())
        ]

    ends = [
        read_instant(each.valid_until, "validUntil") for each in (entity, *descriptors) if each.valid_until
    ]
    peer = peer_of(entity, role, allowed, BEFORE_ALL)
    if not peer.signing_keys and not peer.encryption_keys:
        raise Rejected(f"the {role.upper()}Descriptor of {entity.entity_id} has no X509Certificate")
    return Listing(
        peer,
        min(ends, default=None),
        endpoints("single_sign_on_service"),
        endpoints("assertion_consumer_service"),
        endpoints("single_logout_service"),
        endpoints("artifact_resolution_service"),
        [_asked(each) for each in listed("attribute_consuming_service")],
    )


def _default_first(element: Any) -> int:
    marked = getattr(element, "is_default", None)
    return 1 if marked is None else 0 if is_true(marked) else 2


def _asked(service: md.AttributeConsumingService) -> Asked:
    wanted = {
        each.name.strip(): is_true(each.is_required) for each in service.requested_attribute if each.name
    }
    return Asked(
        read_index(service.index),
        [name for name in wanted if is_service_id(name)],
        {name: required for name, required in wanted.items() if not is_service_id(name)},
    )


def _is_safe(url: str) -> bool:
    """Fit for a Location header, and not readable on the way."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    is_local = parts.scheme == "http" and parts.hostname in LOOPBACK
    is_plain = "#" not in url and all("!" <= character <= "~" for character in url)
    return is_plain and bool(parts.hostname) and (parts.scheme == "https" or is_local)
