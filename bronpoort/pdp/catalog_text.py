"""The whole catalog as OPA data, purposes included: `data.catalog_text`.

Each part is one JSON string, because OPA sorts the keys of objects and the order of fields is the author's.
"""

import json
from pathlib import Path
from typing import Any

from bronpoort.catalog.model import Service
from bronpoort.catalog.reader import SERVICES_FOLDER, Catalog
from bronpoort.catalog.vocabulary import Vocabulary
from bronpoort.documents import Origin, Place
from bronpoort.errors import InputError
from bronpoort.pdp.packing import read_json, shown

ROOT = "catalog_text"


def catalog_text(catalog: Catalog) -> dict[str, Any]:
    return {
        "vocabulary": catalog.vocabulary.model_dump_json(exclude_none=True),
        "services": {name: _as_written(service) for name, service in catalog.services.items()},
    }


def _as_written(service: Service) -> str:
    content = service.model_dump(mode="json", exclude_none=True)
    content["basis"] = content["basis"] if service.basis.law else service.basis.kind
    for template, scope in service.scopes.items():
        content["scopes"][template]["arguments"] = {
            path: {bound.kind: bound.name} if bound.name else bound.kind
            for path, bound in scope.arguments.items()
        }
    return json.dumps(content, ensure_ascii=False, separators=(",", ":"))


class _InBundle(Origin):
    """A bundle has no lines to point at, so a fault names the keys that lead to it."""

    def fault(self, place: Place, problem: str) -> InputError:
        steps = " > ".join(map(str, place))
        return InputError(problem if problem.startswith(steps) else f"{steps}: {problem}", path=self.path)


def read_catalog_text(text: Any, bundle_name: Path) -> Catalog:
    match text:
        case {"vocabulary": str(vocabulary), "services": dict(written)} if all(
            isinstance(service, str) for service in written.values()
        ):
            pass
        case _:
            raise InputError(f"the bundle lacks the catalog's text, data.{ROOT}")
    services: dict[str, Service] = {}
    origins: dict[str, Origin] = {}
    for name, content in sorted(written.items()):
        origins[name] = _InBundle(bundle_name / SERVICES_FOLDER / shown(name)[1:-1])
        services[name] = origins[name].validate(Service, read_json(f"service {shown(name)}", content))
        if services[name].service != name:
            raise InputError(f"the bundle has service '{services[name].service}' under {shown(name)}")
    origin = _InBundle(bundle_name / "vocabulary")
    return Catalog(services, origin.validate(Vocabulary, read_json("the vocabulary", vocabulary)), origins)
