"""The Rego and the catalog together, as either engine loads them."""

import gzip
import hashlib
import io
import json
import tarfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bronpoort.catalog.data import policy_data
from bronpoort.catalog.reader import Catalog, read_catalog
from bronpoort.pdp.compiler import read_rego, rego_digest
from bronpoort.pdp.house import check_house_rules, read_house_rules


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
        """The revision follows from the content, the purposes included."""
        rego = read_rego() | dict(house_rules or {})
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

    def archive(self) -> bytes:
        """An OPA bundle. The same content gives the same bytes."""
        manifest = {"revision": self.revision, "roots": ["bronpoort", "catalog", "house"], "rego_version": 1}
        files = {".manifest": _json(manifest), "data.json": _json(self.data)}
        files |= {name: text.encode() for name, text in self.rego.items()}
        packed = io.BytesIO()
        with tarfile.open(fileobj=packed, mode="w") as archive:
            for name, content in sorted(files.items()):
                member = tarfile.TarInfo(f"/{name}")
                member.size = len(content)
                archive.addfile(member, io.BytesIO(content))
        return gzip.compress(packed.getvalue(), mtime=0)


def _json(value: Any) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":"), ensure_ascii=False).encode()
