"""Laying imported services beside those that the policy folder has."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Literal
from uuid import UUID, uuid5

from bronpoort.catalog.etd import Etd, Instance
from bronpoort.catalog.etd_faults import etd_faults
from bronpoort.catalog.model import Service
from bronpoort.catalog.reader import SERVICES_FOLDER, Catalog
from bronpoort.documents import Origin, read_yaml
from bronpoort.saml.catalog.elements import Definition, LeftOut
from bronpoort.saml.catalog.plan import Plan, ServiceFile, Terms
from bronpoort.saml.catalog.reading import shown
from bronpoort.saml.catalog.services import as_yaml, filled, holds_more_than_a_login, name_for, new_file


class Placer:
    """A service is found again by its ServiceIDs, so it keeps its name, which mandates and grants hold."""

    def __init__(self, folder: Path, present: Catalog, terms: Terms, plan: Plan, in_file: set[str]) -> None:
        self._folder, self._present, self._terms, self._plan = folder / SERVICES_FOLDER, present, terms, plan
        self._in_file = in_file
        held = [(each, one) for each in present.services.values() if each.etd for one in each.etd.instances]
        self._services = {instance.id: service for service, instance in held}
        self._instances = {instance.uuid: instance for _, instance in held}
        self._uuids = {service.etd.uuid for service in present.services.values() if service.etd}
        self._names = {*present.services, *(path.stem.lower() for path in self._folder.iterdir())}
        self._namesakes: Counter[str] = Counter()
        self._replaced: set[str] = set()

    def place(self, groups: dict[Definition, list[Instance]]) -> None:
        for definition, group in groups.items():
            for name, instances in self._by_service(group).items():
                earlier = self._present.services.get(name)
                instances = list(self._admitted(instances, earlier))
                try:
                    if instances and earlier:
                        self._plan.files.append(self._replacement(earlier, definition, instances))
                    elif instances:
                        self._plan.files.append(self._new(definition, instances))
                except LeftOut as why:
                    self._plan.left_out += [(instance.id, str(why)) for instance in instances]

    def _by_service(self, group: Sequence[Instance]) -> dict[str, list[Instance]]:
        """Each stays in the service that has it. Newcomers join the first of those, or the new service ""."""
        homes = {str(one.uuid): self._services[one.id].service for one in group if one.id in self._services}
        first = next(iter(homes.values()), "")
        parts: dict[str, list[Instance]] = {}
        for one in group:
            if (holder := self._instances.get(one.uuid, one)).id != one.id:
                self._plan.left_out.append((one.id, f"its ServiceUUID belongs to {holder.id} here"))
            else:
                parts.setdefault(
                    homes.get(str(one.uuid)) or homes.get(one.intermediates or "", first), []
                ).append(one)
        return parts

    def _admitted(self, group: Sequence[Instance], earlier: Service | None) -> Iterator[Instance]:
        held = earlier.etd.instances if earlier and earlier.etd else ()
        suppliers = {str(one.uuid): one for one in (*held, *group) if not one.intermediates}
        for instance in group:
            supplier = suppliers.get(instance.intermediates or "")
            if instance.intermediates and supplier is None:
                why = "the dienstaanbieder's own instance is not in the catalog; import that too"
                self._plan.left_out.append((instance.id, why))
            elif supplier and not supplier.admits(instance.provider):
                self._plan.left_out.append((instance.id, f"{supplier.id} does not allow it to intermediate"))
            else:
                yield instance

    def _new(self, definition: Definition, instances: Sequence[Instance]) -> ServiceFile:
        name = stem = name_for(definition)
        while name in self._names:
            self._namesakes[stem] += 1
            name = f"{stem}-{self._namesakes[stem] + 1}"
        self._names.add(name)
        base = new_file(name, definition, self._terms.source)
        providers, integrators = _parties(instances)
        base |= {"providers": {"oin": providers}} | ({"integrators": integrators} if integrators else {})
        uuid = self._uuid_for(definition, instances)
        content = filled(base, "login", definition, uuid, instances, self._terms.law)
        return self._checked(content, self._folder / f"{name}.yaml", "new")

    def _uuid_for(self, definition: Definition, instances: Sequence[Instance]) -> UUID:
        """One service has a definition's UUID. Nobody joins another's mandates by naming it."""
        uuid = definition.uuid
        if uuid in self._uuids:
            note = "another service has its definition's UUID; a mandate for one does not hold for the other"
            self._plan.notes.append((instances[0].id, note))
        while uuid in self._uuids:
            uuid = uuid5(uuid, instances[0].id)
        self._uuids.add(uuid)
        return uuid

    def _replacement(
        self, earlier: Service, definition: Definition, instances: list[Instance]
    ) -> ServiceFile:
        assert earlier.etd and earlier.login_scope
        path = self._present.origins[earlier.service].path
        others, gone = self._not_among(instances, earlier.etd)
        order = {held.id: place for place, held in enumerate(earlier.etd.instances)}
        together = sorted([*instances, *others], key=lambda one: order.get(one.id, len(order)))
        base = self._with_parties(read_yaml(path)[0], earlier, instances, path)
        same = definition.uuid == (earlier.etd.variant_of or earlier.etd.uuid)
        uuid = earlier.etd.uuid if same else self._uuid_for(definition, instances)
        content = filled(base, earlier.login_scope[0], definition, uuid, together, self._terms.law)
        if (service := Service.model_validate(content)) == earlier:
            return ServiceFile(service, path, "unchanged", "")
        if others and _shared_part(service) != _shared_part(earlier):
            raise LeftOut(f"the service '{earlier.service}' would also change for {others[0].id}")
        if not self._terms.replace:
            raise LeftOut(f"{path} describes it differently; --replace takes the imported description")
        if earlier.service in self._replaced:
            raise LeftOut(f"{path} is already replaced for another of its instances; import again")
        file = self._checked(content, path, "replaced")
        self._replaced.add(earlier.service)
        self._plan.notes += [(held.id, "the file no longer holds it, so it is removed") for held in gone]
        if earlier.basis.law and not self._terms.law:
            self._plan.notes.append((instances[0].id, f"it keeps its law, {shown(earlier.basis.law)}"))
        return file

    def _not_among(self, instances: Sequence[Instance], etd: Etd) -> tuple[list[Instance], list[Instance]]:
        """Those that stay, and those that their own provider has taken out of the XML."""
        ids, speaking = {one.id for one in instances}, {one.provider for one in instances}
        rest = [held for held in etd.instances if held.id not in ids]
        gone = {held.id: held for held in rest if held.id not in self._in_file and held.provider in speaking}
        return [held for held in rest if held.id not in gone], list(gone.values())

    def _with_parties(
        self, base: dict[str, Any], earlier: Service, instances: Sequence[Instance], path: Path
    ) -> dict[str, Any]:
        assert earlier.etd
        providers, integrators = _parties(instances)
        known = {*earlier.providers.oin, *_parties(earlier.etd.instances)[0]}
        joining = [oin for oin in providers if oin not in known]
        helping = [oin for oin in integrators if oin not in earlier.integrators]
        unsaid_law = earlier.basis.law and not self._terms.law
        unsaid_bsn = earlier.bsn == "allowed" and not set(joining).issubset(self._terms.bsn_for)
        for key, oins in (("providers", joining), ("integrators", helping)):
            if oins and (unsaid_law or unsaid_bsn or holds_more_than_a_login(earlier)):
                raise LeftOut(f"{oins[0]} would share the rights in {path}; add it to '{key}' there first")
        if joining:
            base["providers"] = base["providers"] | {"oin": [*earlier.providers.oin, *joining]}
        return base | ({"integrators": [*earlier.integrators, *helping]} if helping else {})

    def _checked(
        self, content: dict[str, Any], path: Path, action: Literal["new", "replaced"]
    ) -> ServiceFile:
        service = Service.model_validate(content)
        alone = Catalog({service.service: service}, self._present.vocabulary, {service.service: Origin(path)})
        if fault := next(etd_faults(alone), None):
            raise LeftOut(f"{path} would fail the check: {fault.problem}")
        return ServiceFile(service, path, action, as_yaml(content))


def _parties(instances: Sequence[Instance]) -> tuple[list[str], list[str]]:
    """The providers and the integrators. To the policy, a dienstbemiddelaar is an integrator."""
    return (
        list(dict.fromkeys(one.provider for one in instances if not one.intermediates)),
        list(dict.fromkeys(one.provider for one in instances if one.intermediates)),
    )


def _shared_part(service: Service) -> dict[str, Any]:
    return service.model_dump(exclude={"providers": True, "integrators": True, "etd": {"instances"}})
