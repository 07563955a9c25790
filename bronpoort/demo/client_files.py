"""A client's file for each of the demo's parties."""

import json
from collections.abc import Mapping
from typing import Any

from bronpoort.server.config import Config


def client_file(config: Config, name: str, party: Mapping[str, Any], ca: str, usual_service: str) -> str:
    """`party` is its entry in demo.json. The file stands in a folder of its own, one level down."""
    grants: dict[str, dict[str, str]] = {}
    for grant, grant_hash in party["grants"].items():
        source, _, service = grant.partition("/")
        grants.setdefault(source, {})[service] = grant_hash
    top = {
        "version": 1,
        "certificate": f"../{party['cert']}",
        "key": f"../{party['key']}",
        "ca": f"../{ca}",
        "service": usual_service if any(usual_service in held for held in grants.values()) else None,
        "pseudonym_keys": [f"../{file}" for file in party.get("pseudonym_keys", ())],
        "scheme_key": party.get("scheme_key"),
    }
    here = {"url": config.server.address, "oin": config.fsc.oin}
    parts = [
        "# Written anew at each start of the demo; to change it, make a copy in this folder.\n" + _lines(top)
    ]
    if name in config.parties and (return_urls := config.parties[name].return_urls):
        parts.append("[central]\n" + _lines(here | {"return_url": return_urls[0]}))
    for source, held in grants.items():
        hashes = {f"grants.{service}": grant_hash for service, grant_hash in held.items()}
        parts.append(f"[sources.{source}]\n" + _lines(here | hashes))
    return "\n".join(parts)


def _lines(values: Mapping[str, Any]) -> str:
    return "".join(f"{key} = {json.dumps(value)}\n" for key, value in values.items() if value)
