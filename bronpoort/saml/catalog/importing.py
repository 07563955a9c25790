"""`catalog import`: deciding which files to write, before any is written."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

from bronpoort.catalog.attributes import BSN, IDENTIFIERS
from bronpoort.catalog.etd import Instance
from bronpoort.catalog.model import Service
from bronpoort.catalog.reader import SERVICES_FOLDER, VOCABULARY_FILE, Catalog
from bronpoort.documents import read_yaml, suggestion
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
from bronpoort.saml.catalog.reading import Contents, Offer, shown
from bronpoort.saml.catalog.selection import Selection
from bronpoort.saml.catalog.services import (
    as_yaml,
    asks_bsn,
    filled,
    holds_more_than_a_login,
    name_for,
    new_file,
)
from bronpoort.saml.document import Element


@dataclass(frozen=True)
class Terms:
    """What the operator decides, and the XML cannot."""

    source: str
    selection: Selection = field(default_factory=Selection)
    bsn_for: Collection[str] = ()
    law: str | None = None
    replace: bool = False


@dataclass(frozen=True, slots=True)
class ServiceFile:
    service: Service
    path: Path
    action: Literal["new", "replaced", "unchanged"]
    text: str


@dataclass
class Plan:
    """`left_out` and `notes` hold a ServiceID with a sentence."""

    files: list[ServiceFile] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)


def plan_import(root: Element, folder: Path, present: Catalog, terms: Terms, now: datetime) -> Plan:
    if terms.law and terms.law not in (laws := present.vocabulary.laws):
        hint = suggestion(terms.law, laws) or f" Add it to {VOCABULARY_FILE}."
        raise InputError(f"the law '{terms.law}' is not known.{hint}")
    contents, plan = Contents(root), Plan()
    if not contents.offers:
        raise InputError("the catalog holds no ServiceInstance, so there is nothing to import")
    groups = _Reader(contents, terms, now, plan).groups()
    _Placer(folder, present, terms, plan, {offer.id for offer in contents.offers}).place(groups)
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
        if narrowed := self._sets(offer, notes) or self._sets(self._contents.definer_of(offer), notes):
            definition = replace(definition, identifiers=narrowed)
        supplier = self._contents.supplier_of(offer) or offer
        if asks_bsn(definition) and (barred := {offer.oin, supplier.oin}.difference(self._terms.bsn_for)):
            return _without_bsn(definition, min(barred), notes)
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


class _Placer:
    """A service is found again by its ServiceIDs, so it keeps its name, which mandates and grants hold."""

    def __init__(self, folder: Path, present: Catalog, terms: Terms, plan: Plan, in_file: set[str]) -> None:
        self._folder, self._present, self._terms, self._plan = folder / SERVICES_FOLDER, present, terms, plan
        self._in_file = in_file
        held = [(each, one) for each in present.services.values() if each.etd for one in each.etd.instances]
        self._services = {instance.id: service for service, instance in held}
        self._instances = {str(instance.uuid): instance for _, instance in held}
        self._taken = {*present.services, *(path.stem.lower() for path in self._folder.iterdir())}
        self._namesakes: Counter[str] = Counter()
        self._integrators: dict[str | None, list[str]] = {}

    def place(self, groups: dict[Definition, list[Instance]]) -> None:
        # A dienstbemiddelaar counts only if its dienstaanbieder is really there afterwards.
        own = ([one for one in group if not one.intermediates] for group in groups.values())
        arriving = {str(one.uuid): one for group in own if self._fits(group) for one in group}
        suppliers = self._instances | arriving if self._terms.replace else arriving | self._instances
        groups = {key: list(self._admitted(group, suppliers)) for key, group in groups.items()}
        intermediaries = [one for group in groups.values() for one in group if one.intermediates]
        for one in intermediaries:
            self._integrators.setdefault(one.intermediates, []).append(one.provider)
        for definition, instances in groups.items():
            try:
                self._plan.files += [self._file(definition, instances)] if instances else []
            except LeftOut as why:
                self._plan.left_out += [(instance.id, str(why)) for instance in instances]
        self._note_missing_integrators(intermediaries, suppliers)
        uuids = Counter(file.service.etd.uuid for file in self._plan.files if file.service.etd)
        for etd in (file.service.etd for file in self._plan.files):
            if etd and uuids[etd.uuid] > 1:
                note = "its definition has several forms, which are separate services to a mandate"
                self._plan.notes.append((etd.instances[0].id, note))

    def _note_missing_integrators(
        self, intermediaries: list[Instance], suppliers: dict[str, Instance]
    ) -> None:
        services = self._services | {
            one.id: file.service
            for file in self._plan.files
            if file.service.etd
            for one in file.service.etd.instances
        }
        for one in intermediaries:
            supplier = suppliers[str(one.intermediates)]
            service = services.get(supplier.id)
            if one.provider != supplier.provider and not (service and one.provider in service.integrators):
                note = (
                    f"it cannot log in until its OIN is under 'integrators' in the service of {supplier.id}"
                )
                self._plan.notes.append((one.id, note))

    def _integrators_of(self, instances: Sequence[Instance]) -> list[str]:
        """To the policy, a dienstbemiddelaar is an integrator of the dienstaanbieder's service."""
        oins = (
            oin
            for one in instances
            for oin in self._integrators.get(str(one.uuid), ())
            if oin != one.provider
        )
        return list(dict.fromkeys(oins))

    def _fits(self, instances: Sequence[Instance]) -> bool:
        try:
            self._earlier(instances)
        except LeftOut:
            return False
        return True

    def _admitted(self, group: Sequence[Instance], suppliers: dict[str, Instance]) -> Iterator[Instance]:
        for instance in group:
            supplier = suppliers.get(instance.intermediates or "")
            if instance.intermediates and (supplier is None or supplier.intermediates):
                why = "the dienstaanbieder's own instance is not in the catalog; import that too"
                self._plan.left_out.append((instance.id, why))
            elif supplier and not supplier.admits(instance.provider):
                self._plan.left_out.append((instance.id, f"{supplier.id} does not allow it to intermediate"))
            else:
                yield instance

    def _earlier(self, instances: Sequence[Instance]) -> Service | None:
        for instance in instances:
            if (holder := self._instances.get(str(instance.uuid), instance)).id != instance.id:
                raise LeftOut(f"the ServiceUUID {instance.uuid} belongs to {holder.id} here")
        found = {each.service: each for one in instances if (each := self._services.get(one.id))}
        if len(found) > 1:
            raise LeftOut(f"its definition is spread over the services {', '.join(found)} here; keep one")
        return next(iter(found.values()), None)

    def _file(self, definition: Definition, instances: Sequence[Instance]) -> ServiceFile:
        providers = list(dict.fromkeys(instance.provider for instance in instances))
        if earlier := self._earlier(instances):
            return self._replacement(earlier, definition, instances, providers)
        name = stem = name_for(definition)
        while name in self._taken:
            self._namesakes[stem] += 1
            name = f"{stem}-{self._namesakes[stem] + 1}"
        self._taken.add(name)
        base = new_file(name, definition, self._terms.source) | {"providers": {"oin": providers}}
        base |= {"integrators": oins} if (oins := self._integrators_of(instances)) else {}
        content = filled(base, "login", definition, instances, self._terms.law)
        return ServiceFile(
            Service.model_validate(content), self._folder / f"{name}.yaml", "new", as_yaml(content)
        )

    def _replacement(
        self, earlier: Service, definition: Definition, instances: Sequence[Instance], providers: list[str]
    ) -> ServiceFile:
        assert earlier.etd and earlier.login_scope
        kept, speaking = {instance.id for instance in instances}, set(providers)
        gone = [held for held in earlier.etd.instances if held.id not in kept]
        others = [held for held in gone if held.id in self._in_file or held.provider not in speaking]
        path = self._present.origins[earlier.service].path
        base: dict[str, Any] = read_yaml(path)[0]
        known = {*earlier.providers.oin, *(held.provider for held in earlier.etd.instances)}
        if joining := [oin for oin in providers if oin not in known]:
            unsaid_law = earlier.basis.law and not self._terms.law
            unsaid_bsn = earlier.bsn == "allowed" and not set(joining).issubset(self._terms.bsn_for)
            if unsaid_law or unsaid_bsn or holds_more_than_a_login(earlier):
                raise LeftOut(
                    f"{joining[0]} would share the rights in {path}; add it to 'providers' there first"
                )
            base["providers"] = base["providers"] | {"oin": [*earlier.providers.oin, *joining]}
        integrators = list(dict.fromkeys([*earlier.integrators, *self._integrators_of(instances)]))
        if integrators and not holds_more_than_a_login(earlier):
            base["integrators"] = integrators
        order = {held.id: place for place, held in enumerate(earlier.etd.instances)}
        together = sorted([*instances, *others], key=lambda one: order.get(one.id, len(order)))
        content = filled(base, earlier.login_scope[0], definition, together, self._terms.law)
        if (service := Service.model_validate(content)) == earlier:
            return ServiceFile(service, path, "unchanged", "")
        if others and _shared_part(service) != _shared_part(earlier):
            raise LeftOut(f"the service '{earlier.service}' would also change for {others[0].id}")
        if not self._terms.replace:
            raise LeftOut(f"{path} describes it differently; --replace takes the imported description")
        kept.update(held.id for held in others)
        self._plan.notes += [
            (held.id, "the file no longer holds this instance, so it is removed")
            for held in gone
            if held.id not in kept
        ]
        if earlier.basis.law and not self._terms.law:
            self._plan.notes.append(
                (instances[0].id, f"it keeps its legal basis, {shown(earlier.basis.law)}")
            )
        return ServiceFile(service, path, "replaced", as_yaml(content))


def _shared_part(service: Service) -> dict[str, Any]:
    return service.model_dump(exclude={"providers": True, "integrators": True, "etd": {"instances"}})
