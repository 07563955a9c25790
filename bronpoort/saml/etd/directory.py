"""The parties that an entity knows, from the metadata files that its operator keeps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from cryptography import x509

from bronpoort.catalog.attributes import Loa
from bronpoort.errors import InputError
from bronpoort.saml.artifacts import source_id
from bronpoort.saml.etd.listings import Listing, Party, read_party
from bronpoort.saml.metadata import BEFORE_ALL, Role, read_signed, read_trusted
from bronpoort.saml.metadata_files import MetadataFiles
from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import Rejected


class Directory(MetadataFiles[Party]):
    """With `signers`, one of them must have signed each file."""

    def __init__(self, paths: Sequence[Path], signers: Sequence[x509.Certificate] = ()) -> None:
        self._signers = [PeerKey(signer) for signer in signers]
        super().__init__(paths)

    def listing(self, entity_id: str, role: Role) -> Listing:
        party = self._current().get(entity_id)
        if party is None or role not in party.roles:
            raise Rejected(f"no file under 'metadata' has an {role.upper()}Descriptor for {entity_id}")
        if not party.roles[role].is_in_force():
            raise Rejected(f"the metadata of {entity_id} has expired")
        return party.roles[role]

    def peer(self, entity_id: str, role: Role) -> Peer:
        """Raises `Rejected` for a party that is unknown, or whose metadata has expired."""
        return self.listing(entity_id, role).peer

    def peers(self, *roles: Role) -> Mapping[str, Peer]:
        """With the signing keys of all these roles."""
        return _Signers(self._current(), roles)

    def entity_ids(self, role: Role) -> list[str]:
        return list(self.peers(role))

    def name(self, entity_id: str, language: str) -> str | None:
        names = party.names if (party := self._current().get(entity_id)) else {}
        return names.get(language) or names.get("nl") or next(iter(names.values()), None)

    def highest_level(self, entity_id: str) -> Loa | None:
        return party.highest_level if (party := self._current().get(entity_id)) else None

    def issuer_of(self, source: bytes) -> str:
        """By an artifact's SourceID."""
        self._current()
        if source not in self._sources:
            raise Rejected("the artifact is not from a known party")
        return self._sources[source]

    def refresh(self) -> list[InputError]:
        faults = super().refresh()
        self._sources = {source_id(name): name for name in self._parties}
        return faults

    def _parties_in(self, content: bytes) -> dict[str, Party]:
        if self._signers:
            entities = read_signed(content, self._signers, ETD, datetime.now(UTC))
        else:
            entities = read_trusted(content, BEFORE_ALL)
        return {name: read_party(entity) for name, entity in entities.items()}

    def _has_expired(self, party: Party) -> bool:
        return not all(listing.is_in_force() for listing in party.roles.values())


class _Signers(Mapping[str, Peer]):
    def __init__(self, parties: Mapping[str, Party], roles: Sequence[Role]) -> None:
        self._parties, self._roles = parties, roles

    def __getitem__(self, entity_id: str) -> Peer:
        roles = self._parties[entity_id].roles
        peers = [roles[role].peer for role in self._roles if role in roles and roles[role].is_in_force()]
        if not peers:
            raise KeyError(entity_id)
        keys = dict.fromkeys(key for peer in peers for key in peer.signing_keys)
        return replace(peers[0], signing_keys=list(keys))

    def __iter__(self) -> Iterator[str]:
        return (entity_id for entity_id in self._parties if entity_id in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)
