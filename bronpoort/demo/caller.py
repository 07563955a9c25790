"""One of the demo's parties, calling over mutual TLS with nothing but what demo.json tells it."""

import base64
import ssl
from pathlib import Path
from typing import Any

import httpx

from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import load_key


class Caller:
    def __init__(self, folder: Path, manifest: dict[str, Any], name: str) -> None:
        self._folder, self._manifest = folder, manifest
        self.party = manifest["parties"][name]
        context = ssl.create_default_context(cafile=folder / manifest["ca"])
        context.load_cert_chain(folder / self.party["cert"], folder / self.party["key"])
        self._client = httpx.AsyncClient(verify=context, trust_env=False, timeout=30)

    async def ask(self, grant: str, body: dict[str, Any]) -> httpx.Response:
        """The answer to the query, or the token endpoint's refusal."""
        form = {
            "grant_type": "client_credentials",
            "scope": self.party["grants"].get(grant, "none"),
            "client_id": self.party["oin"],
        }
        issued = await self._client.post(self._manifest["token_url"], data=form)
        if issued.is_error:
            return issued
        headers = {"Fsc-Authorization": f"Bearer {issued.json()['access_token']}"}
        return await self._client.post(self._manifest["graphql_url"], json=body, headers=headers)

    def pseudonym(self, encrypted: str) -> str:
        keys = [load_key(self._folder / file) for file in self.party["pseudonym_keys"]]
        return (
            Decryptor(keys, self.party["scheme_key"])
            .pseudonym(base64.b64decode(encrypted))
            .point.hex()
            .upper()
        )

    async def close(self) -> None:
        await self._client.aclose()
