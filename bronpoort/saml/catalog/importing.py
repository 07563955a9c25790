"""`catalog import`: deciding which files to write, before any is written."""

from collections import Counter
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from bronpoort.catalog.attributes import BSN, IDENTIFIERS
from bronpoort.catalog.etd import Instance
from bronpoort.catalog.reader import VOCABULARY_FILE, Catalog
from bronpoort.documents import suggestion
from bronpoort.errors import InputError
from bronpoort.saml.catalog.elements import (
    Definition,
    LeftOut,
    Sets,
    organisation_of,
    read_definition,
    read_instance,
    read_sets,
)
from bronpoort.saml.catalog.names import NEED_BSNK
from bronpoort.saml.catalog.placing import Placer
from bronpoort.saml.catalog.plan import Plan, Terms
from bronpoort.saml.catalog.reading import Contents, Offer, shown, value
from bronpoort.saml.catalog.services import asks_bsn
from bronpoort.xmldoc.document import Element


def plan_import(root: Element, folder: Path, present: Catalog, terms: Terms, now: datetime) -> Plan:
    if terms.law and terms.law not in (laws := present.vocabulary.laws):
        hint = suggestion(terms.law, laws) or f" Add it to {VOCABULARY_FILE}."
        raise InputError(f"the law '{terms.law}' is not known.{hint}")
    contents, plan = Contents(root), Plan()
    if not contents.offers:
        raise InputError("the catalog holds no ServiceInstance, so there is nothing to import")
    groups = _Reader(contents, terms, now, plan).groups()
    Placer(folder, present, terms, plan, {offer.id for offer in contents.offers}).place(groups)
    if not terms.selection.services:
        plan.notes += [
            (uuid, "no instance offers this definition, so it is not imported")
            for oin, uuid in contents.unused_definitions()
            if terms.selection.takes(oin, ())
        ]
    return plan


class _Reader:
    """From the chosen ServiceInstances to definitions, each with its instances."""

    def __init__(self, contents: Contents, terms: Terms, now: datetime, plan: Plan) -> None:
        self._contents, self._terms, self._now, self._plan = contents, terms, now, plan
        self._definitions: dict[Element, tuple[Definition | str, list[str]]] = {}
        self._organisations: dict[Element, str | None] = {}
        self._own_sets: dict[Offer, Sets] = {}

    def groups(self) -> dict[Definition, list[Instance]]:
        offers = self._contents.offers
        chosen = self._terms.selection.among(
            (offer, offer.oin, (offer.id, offer.uuid, self._contents.definition_uuid(offer)))
            for offer in offers
        )
        uses = Counter(name for offer in offers for name in (offer.id, offer.uuid.replace("-", "")))
        groups: dict[Definition, list[Instance]] = {}
        for offer in chosen:
            notes: list[str] = []
            try:
                if offer.provider not in self._organisations:
                    self._organisations[offer.provider] = organisation_of(offer.provider, notes)
                instance = read_instance(offer, self._organisations[offer.provider], self._now, notes)
                if max(uses[instance.id], uses[instance.uuid.hex]) > 1:
                    raise LeftOut("another instance in the file has the same ServiceID or ServiceUUID")
                definition = self._definition(offer, notes)
            except LeftOut as why:
                self._plan.left_out.append((offer.id, str(why)))
                continue
            types = {
                one for members in definition.identifiers + definition.user_identifiers for one in members
            }
            if types & NEED_BSNK and not (instance.bsnk_key_set_version or instance.intermediates):
                notes.append("it asks for a BSN or PseudoID without a BsnkRecipientKeySetVersion")
            groups.setdefault(definition, []).append(instance)
            self._plan.notes += [(offer.id, note) for note in dict.fromkeys(notes)]
        return groups

    def _definition(self, offer: Offer, notes: list[str]) -> Definition:
        supplier = self._contents.definer_of(offer)
        if supplier is offer and value(offer.instance, "IntermediatedService"):
            raise LeftOut("the file does not hold the dienstaanbieder's instance that it intermediates")
        if (element := self._contents.definition_of(offer)) is None:
            raise LeftOut("the file does not hold its ServiceDefinition")
        if element not in self._definitions:
            own_notes: list[str] = []
            try:
                self._definitions[element] = read_definition(element, own_notes), own_notes
            except LeftOut as why:
                self._definitions[element] = str(why), []
        definition, own_notes = self._definitions[element]
        if isinstance(definition, str):
            raise LeftOut(definition)
        notes += own_notes
        if narrowed := self._sets(supplier, notes):
            definition = replace(definition, identifiers=narrowed)
        if asks_bsn(definition) and supplier.oin not in self._terms.bsn_for:
            return _without_bsn(definition, supplier.oin, notes)
        return definition

    def _sets(self, offer: Offer, notes: list[str]) -> Sets:
        if offer not in self._own_sets:
            self._own_sets[offer] = read_sets(
                offer.instance, "EntityConcernedTypesAllowed", IDENTIFIERS, notes
            )
        return self._own_sets[offer]


def _without_bsn(definition: Definition, oin: str, notes: list[str]) -> Definition:
    advice = f"if {shown(oin)} has the right to it, say so with --allow-bsn"
    identifiers, of_user = (
        tuple(members for members in sets if BSN not in members)
        for sets in (definition.identifiers, definition.user_identifiers)
    )
    if not identifiers or (definition.user_identifiers and not of_user):
        raise LeftOut(f"it cannot do without the BSN; {advice}")
    notes.append(f"the identifier sets with the BSN are dropped; {advice}")
    return replace(definition, identifiers=identifiers, user_identifiers=of_user)
