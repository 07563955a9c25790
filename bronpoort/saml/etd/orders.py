"""What a dienstverlener asks, laid beside the catalog."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from bronpoort.catalog.attributes import (
    BRANCH_FIELD,
    BSN,
    EIDAS_LEGAL,
    INTERMEDIATE_IDENTIFIERS,
    KVK,
    PERSON_IDENTIFIERS,
    RSIN,
    Loa,
)
from bronpoort.catalog.etd import Instance
from bronpoort.catalog.model import Service
from bronpoort.catalog.reader import Catalog
from bronpoort.mandates.model import Citizen, Party
from bronpoort.saml.etd.model import Question
from bronpoort.saml.etd.translation import concerned_field, user_field

INTERMEDIARY_NAME = "tussenpartij.naam"
ABOUT_MANDATE = (BRANCH_FIELD, INTERMEDIARY_NAME, *INTERMEDIATE_IDENTIFIERS.values())
"""These come unasked, if the service may read them."""

Sets = tuple[tuple[str, ...], ...]


@dataclass(frozen=True, slots=True, kw_only=True)
class Order:
    """A request that the policy has admitted. It holds only what the service may read."""

    service: str
    edition: str
    """A digest of its entry. What was asked and shown holds for that entry only."""
    instance: Instance
    """The dienstaanbieder's, under dienstbemiddeling."""
    asked_as: Instance
    """The one that the request named."""
    level: Loa
    attributes: Mapping[str, bool]
    """By field: whether it is required."""
    identifiers: Sets
    user_identifiers: Sets
    about_mandate: tuple[str, ...]
    traceparent: str

    @property
    def party(self) -> str:
        return self.instance.provider

    def identifiers_for(self, user: Citizen, concerned: Party) -> tuple[Sequence[str], Sequence[str]] | None:
        """The types for the party concerned and for the user, or None if they cannot be supplied."""
        found = _first_whole(self.identifiers, concerned), _first_whole(self.user_identifiers, user)
        return None if found[0] is None or found[1] is None else (found[0], found[1])


def _first_whole(sets: Sets, party: Party) -> tuple[str, ...] | None:
    if isinstance(party, Citizen):
        has = PERSON_IDENTIFIERS.keys() - (() if party.person.polymorphic_identity else [BSN])
    else:
        numbers = {KVK: party.kvk, RSIN: party.rsin, EIDAS_LEGAL: party.eidas_identifier}
        has = {name for name, value in numbers.items() if value}
    return next((one for one in sets or [()] if has.issuperset(one)), None)


def identifier_fields(service: Service) -> list[str]:
    assert service.etd is not None
    return [
        *(concerned_field(name) for one in service.etd.identifiers for name in one),
        *(user_field(name) for one in service.etd.user_identifiers for name in one),
    ]


class Instances:
    """The catalog's service instances, by ServiceID and by ServiceUUID."""

    def __init__(self, catalog: Catalog) -> None:
        self.catalog = catalog
        self._editions: dict[str, str] = {}
        self._by_name = {
            name: (service, instance)
            for service in catalog.services.values()
            for instance in (service.etd.instances if service.etd else ())
            for name in (instance.id, str(instance.uuid))
        }

    def edition(self, service: Service) -> str:
        if service.service not in self._editions:
            self._editions[service.service] = hashlib.sha256(service.model_dump_json().encode()).hexdigest()
        return self._editions[service.service]

    def named(self, name: str | None) -> tuple[Service, Instance] | None:
        return self._by_name.get(name or "") or self._by_name.get((name or "").lower())

    def asked_in(self, question: Question) -> tuple[Service, Instance] | None:
        """None too if its two names are not of one instance."""
        found = [self.named(name) for name in (question.service_id, question.service_uuid) if name]
        return found[0] if found and found[0] == found[-1] else None
