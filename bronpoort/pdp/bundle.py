"""The Rego and the catalog together, as either engine loads them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bronpoort.catalog.data import policy_data
from bronpoort.catalog.reader import Catalog, read_catalog
from bronpoort.pdp.catalog_text import ROOT, catalog_text
from bronpoort.pdp.compiler import module_for, read_rego, rego_digest
from bronpoort.pdp.house import check_house_rules, read_house_rules
from bronpoort.pdp.packing import DATA, MANIFEST, MODULE, canonical_json, pack

FORMAT = 1
MAX_EDITION = (1 << 53) - 1


@dataclass(frozen=True)
class Bundle:
    catalog: Catalog
    rego: dict[str, str]
    """By file name. House rules are those under `rules/`."""
    data: dict[str, Any]
    revision: str
    edition: int = 0
    """Orders the bundles of one publisher: a server takes no lower one than it has had."""
    signer: str | None = None
    """The id of the key whose signature was verified."""
    module: bytes | None = field(default=None, repr=False)
    """The compiled Rego, if the bundle came with it."""

    @classmethod
    def of(cls, catalog: Catalog, house_rules: Mapping[str, str] | None = None) -> "Bundle":
        return cls.with_rego(catalog, read_rego() | dict(house_rules or {}))

    @classmethod
    def with_rego(cls, catalog: Catalog, rego: dict[str, str]) -> "Bundle":
        """The revision follows from the content, the purposes included. Records name it: it never changes."""
        digest = hashlib.sha256(rego_digest(rego).encode())
        for part in (catalog.vocabulary, *(service for _, service in sorted(catalog.services.items()))):
            digest.update(part.model_dump_json(exclude_defaults=True).encode())
        revision = digest.hexdigest()[:32]
        return cls(catalog, rego, {"catalog": policy_data(catalog) | {"revision": revision}}, revision)

    @classmethod
    def from_folder(cls, folder: Path, *, for_wasm: bool = True) -> "Bundle":
        rules = read_house_rules(folder)
        check_house_rules(rules, folder, for_wasm=for_wasm)
        return cls.of(read_catalog(folder), rules)

    def compiled(self) -> "Bundle":
        """With its module, so that whoever loads it needs no `opa`, whatever Rego their Bronpoort has."""
        return self if self.module else replace(self, module=module_for(self.rego))

    def archive(self) -> bytes:
        """An OPA bundle. The same content gives the same bytes."""
        ours: dict[str, Any] = {"format": FORMAT, "edition": self.edition}
        files = {name: text.encode() for name, text in self.rego.items()}
        if self.module:
            files[MODULE], ours["compiled_from"] = self.module, rego_digest(self.rego)
        manifest = {
            "revision": self.revision,
            "roots": ["bronpoort", "catalog", ROOT, "house"],
            "rego_version": 1,
            "metadata": {"bronpoort": ours},
        }
        data = self.data | {ROOT: catalog_text(self.catalog)}
        return pack(files | {MANIFEST: canonical_json(manifest), DATA: canonical_json(data)})
