"""Reading the catalog from a policy folder."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from bronpoort.catalog.evidence import repository_key
from bronpoort.catalog.model import Service
from bronpoort.catalog.vocabulary import Vocabulary
from bronpoort.documents import ModelType, Origin, read_yaml, suggestion, yaml_files
from bronpoort.errors import InputError, InputErrors
from bronpoort.textfiles import read_bytes

SERVICES_FOLDER = "catalog"
VOCABULARY_FILE = "vocabulary.yaml"

AlreadyRead = dict[Any, tuple[Any, Origin]]
"""Parsed files by their content, for a caller that reads several folders which are nearly the same."""


@dataclass(frozen=True)
class Catalog:
    services: dict[str, Service]
    vocabulary: Vocabulary
    origins: dict[str, Origin]

    def service(self, name: str) -> Service:
        if name not in self.services:
            raise InputError(f"the catalog has no service '{name}'.{suggestion(name, self.services)}")
        return self.services[name]

    def evidence_for(self, classification: str) -> Service | None:
        """The service whose `evidence` has this classification, under either of the repository's hosts."""
        return self._by_classification.get(repository_key(classification))

    @cached_property
    def _by_classification(self) -> dict[str, Service]:
        services = self.services.values()
        return {repository_key(one.evidence.classification): one for one in services if one.evidence}


def read_catalog(folder: Path, already: AlreadyRead | None = None) -> Catalog:
    """Raises all faults of all files together."""
    if not (folder / SERVICES_FOLDER).is_dir():
        raise InputError(f"this is not a policy folder: it has no folder '{SERVICES_FOLDER}'", path=folder)
    faults: list[InputError] = []

    def read(path: Path, model: type[ModelType]) -> tuple[ModelType, Origin] | None:
        try:
            key = (model, read_bytes(path)) if already is not None else None
            if already and key in already:
                return already[key][0], Origin(path, already[key][1].find_lines)
            content, origin = read_yaml(path)
            found = origin.validate(model, content), origin
            if already is not None:
                already[key] = found
            return found
        except InputError as fault:
            faults.append(fault)
        except InputErrors as several:
            faults.extend(several.faults)
        return None

    services: dict[str, Service] = {}
    origins: dict[str, Origin] = {}
    for path in yaml_files(folder / SERVICES_FOLDER):
        if found := read(path, Service):
            service, origin = found
            if other := origins.get(service.service):
                faults.append(origin.fault(("service",), f"{other.path} describes this service too"))
            services[service.service], origins[service.service] = service, origin
    vocabulary = read(folder / VOCABULARY_FILE, Vocabulary) if (folder / VOCABULARY_FILE).exists() else None
    if faults:
        raise InputErrors(faults)
    return Catalog(services, vocabulary[0] if vocabulary else Vocabulary(), origins)
