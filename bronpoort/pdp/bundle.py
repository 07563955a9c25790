"""The Rego and the catalog together, as either engine loads them."""

import gzip
import hashlib
import io
import json
import tarfile
from dataclasses import dataclass
from typing import Any

from bronpoort.catalog.data import policy_data
from bronpoort.catalog.reader import Catalog
from bronpoort.pdp.compiler import read_rego, rego_digest


@dataclass(frozen=True)
class Bundle:
    rego: dict[str, str]
    data: dict[str, Any]
    revision: str

    @classmethod
    def of(cls, catalog: Catalog) -> "Bundle":
        """The revision follows from the content, the purposes included."""
        rego = read_rego()
        digest = hashlib.sha256(rego_digest(rego).encode())
        for part in (catalog.vocabulary, *(service for _, service in sorted(catalog.services.items()))):
            digest.update(part.model_dump_json(exclude_defaults=True).encode())
        revision = digest.hexdigest()[:32]
        return cls(rego, {"catalog": policy_data(catalog) | {"revision": revision}}, revision)

    def archive(self) -> bytes:
        """An OPA bundle. The same content gives the same bytes."""
        manifest = {"revision": self.revision, "roots": ["bronpoort", "catalog"], "rego_version": 1}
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
