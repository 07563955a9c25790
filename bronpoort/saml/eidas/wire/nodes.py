"""The other nodes, from their signed metadata."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import get_args

from cryptography import x509
from saml2 import md

from bronpoort.saml.eidas.model import Level
from bronpoort.saml.eidas.wire.names import LEVELS, NOTIFIED
from bronpoort.saml.etd.listings import LEVEL_PATH, Listing, read_listing
from bronpoort.saml.metadata import MAX_METADATA_BYTES, Role, read_signed
from bronpoort.saml.metadata_files import MetadataFiles
from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.xmldoc.algorithms import EIDAS
from bronpoort.xmldoc.document import Element, Rejected, parse, text
from bronpoort.xmldoc.names import EXTENSIONS, MD


@dataclass(frozen=True, slots=True)
class Node:
    """In one role."""

    country: str
    listing: Listing
    recipient: Peer
    """For encrypting to: with the algorithms that it says it can read."""
    sp_types: Sequence[str]
    highest_level: Level


class Nodes(MetadataFiles[Mapping[Role, Node]]):
    """`signers` is by country, and each vouches for nodes of that country alone."""

    def __init__(self, paths: Sequence[Path], signers: Mapping[str, Sequence[x509.Certificate]]) -> None:
        self._signers = {country: list(map(PeerKey, each)) for country, each in signers.items()}
        super().__init__(paths)

    def in_role(self, role: Role) -> dict[str, Node]:
        """By entityID, without those whose metadata has expired."""
        found = {name: roles[role] for name, roles in self._current().items() if role in roles}
        return {name: node for name, node in found.items() if node.listing.is_in_force()}

    def _has_expired(self, party: Mapping[Role, Node]) -> bool:
        return not all(node.listing.is_in_force() for node in party.values())

    def _parties_in(self, content: bytes) -> dict[str, Mapping[Role, Node]]:
        root = parse(content, MAX_METADATA_BYTES)
        claimed = {text(each) for each in root.iter(f"{EXTENSIONS}NodeCountry")}
        if len(claimed) != 1:
            raise Rejected("the metadata must have a NodeCountry, and only one country in a file")
        if (country := claimed.pop()) not in self._signers:
            raise Rejected(f"'signers' has no certificate for its NodeCountry, {country[:8]!a}")
        try:
            entities = read_signed(content, self._signers[country], EIDAS, datetime.now(UTC), whole=True)
        except Rejected as why:
            problem = why.problem.replace("the sender's metadata", f"'signers.{country}'")
            raise Rejected(problem) from None
        return {
            name: {role: _node(entity, role, country) for role in get_args(Role) if _has(entity, role)}
            for name, entity in entities.items()
        }


def peers_of(nodes: Mapping[str, Node]) -> dict[str, Peer]:
    return {name: node.listing.peer for name, node in nodes.items()}


def _has(entity: md.EntityDescriptor, role: Role) -> bool:
    return bool(getattr(entity, f"{role}_descriptor"))


def _node(entity: md.EntityDescriptor, role: Role, country: str) -> Node:
    root, listing = parse(entity.to_string(), MAX_METADATA_BYTES), read_listing(entity, role, EIDAS)
    if listing.until is None:
        raise Rejected(f"the metadata of {entity.entity_id} has no validUntil")
    stated = map(text, root.iterfind(f"{MD}Extensions/{LEVEL_PATH}"))
    return Node(
        country,
        listing,
        _recipient(root, role, listing.peer),
        [text(each) for each in root.iter(f"{EXTENSIONS}SPType")],
        max((NOTIFIED[uri] for uri in stated if uri in NOTIFIED), key=LEVELS.index, default=LEVELS[-1]),
    )


def _recipient(root: Element, role: Role, peer: Peer) -> Peer:
    methods = root.iterfind(f"{MD}{role.upper()}Descriptor/{MD}KeyDescriptor/{MD}EncryptionMethod")
    listed = {method.get("Algorithm") for method in methods}
    allowed = replace(
        EIDAS,
        ciphers=tuple(each for each in EIDAS.ciphers if each.uri in listed) or EIDAS.ciphers,
        transports=tuple(uri for uri in EIDAS.transports if uri in listed) or EIDAS.transports,
        wraps=tuple(uri for uri in EIDAS.wraps if uri in listed) or EIDAS.wraps,
    )
    return replace(peer, allowed=allowed)
