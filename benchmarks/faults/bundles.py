"""Editions of the policy, and the web server that they are published on."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from aiohttp import web
from cryptography.hazmat.primitives.asymmetric import ec

from benchmarks.faults import register
from bronpoort.keys.making import public_pem
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.signatures import sign
from bronpoort.textfiles import write_file

KEY_ID = "publisher"


def write_policy(folder: Path, party: str, fields: tuple[str, ...], edition: int) -> Bundle:
    scope = {
        "source": register.SOURCE,
        "query": register.QUERY,
        "arguments": {"input.consentId": "consent"},
        "fields": {name: {"purpose": "De lening bepalen"} for name in fields},
    }
    service = {
        "service": register.SERVICE,
        "name": "Lening",
        # Gives each edition a revision of its own.
        "purpose": f"Een fictieve lening beoordelen, editie {edition}",
        "processing_activity": "https://register.example/verwerkingen/lening",
        "basis": "consent",
        "providers": {"oin": [party]},
        "bsn": "never",
        "consent_days": 30,
        "requests_per_hour": 10_000_000,
        "scopes": {"inkomen": scope},
    }
    write_file(folder / "catalog" / f"{register.SERVICE}.yaml", json.dumps(service))
    write_file(folder / "vocabulary.yaml", json.dumps({"sources": {register.SOURCE: "Fictief register"}}))
    return replace(Bundle.from_folder(folder).compiled(), edition=edition)


class Publisher:
    def __init__(self, folder: Path, party: str) -> None:
        self._folder, self._party = folder, party
        self._key = ec.generate_private_key(ec.SECP256R1())
        self._content = b""
        self.public_key = public_pem(self._key.public_key()).decode()

    def publish(self, edition: int, fields: tuple[str, ...], *, trusted: bool = True) -> str:
        """Gives its revision."""
        bundle = write_policy(self._folder, self._party, fields, edition)
        key = self._key if trusted else ec.generate_private_key(ec.SECP256R1())
        self._content = sign(bundle.archive(), key, KEY_ID)
        return bundle.revision

    async def serve(self, request: web.Request) -> web.Response:
        tag = f'"{hashlib.sha256(self._content).hexdigest()}"'
        if request.headers.get("If-None-Match") == tag:
            return web.Response(status=304, headers={"ETag": tag})
        return web.Response(body=self._content, headers={"ETag": tag})

    def opa_settings(self, url: str) -> dict[str, Any]:
        polling = {"min_delay_seconds": 1, "max_delay_seconds": 1}
        followed = {
            "service": "shelf",
            "resource": "bundle",
            "polling": polling,
            "signing": {"keyid": KEY_ID},
        }
        return {
            "services": {"shelf": {"url": url}},
            "keys": {KEY_ID: {"algorithm": "ES256", "key": self.public_key}},
            "bundles": {"policy": followed},
        }
