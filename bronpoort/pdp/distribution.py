"""Moving a bundle through an OCI registry or the bundle HTTP API, as OPA expects to find it there."""

import hashlib
import re
from dataclasses import dataclass
from typing import Any

from bronpoort.errors import InputError
from bronpoort.pdp.packing import MAX_PACKED_BYTES, canonical_json, read_json
from bronpoort.pdp.remote import Connection, Remote

_MANIFEST_TYPE = "application/vnd.oci.image.manifest.v1+json"
_CONFIG_TYPE = "application/vnd.oci.image.config.v1+json"
_LAYER_TYPE = "application/vnd.oci.image.layer.v1.tar+gzip"


@dataclass(frozen=True)
class Download:
    content: bytes
    """Not verified. One that is too large is cut off just past the limit, and `unpack` refuses it."""
    tag: str | None
    """Pass it to the next `pull`, to learn whether anything has changed."""


async def pull(remote: Remote, known: str | None = None) -> Download | None:
    """None when what is published still has the `known` tag."""
    async with remote.connect() as connection:
        if remote.address.reference:
            return await _pull_layer(connection, known)
        answer = await connection.ask(
            "GET",
            remote.address.url,
            headers={"If-None-Match": known} if known else {},
            expect=(200, 304) if known else (200,),
            limit=MAX_PACKED_BYTES,
        )
    tag = answer.headers.get("etag", "")
    return Download(answer.content, tag if tag and tag.isascii() else None) if answer.status == 200 else None


async def push(remote: Remote, content: bytes) -> None:
    """The bundle API has no upload of its own, so a bundle server gets a plain PUT."""
    address = remote.address
    async with remote.connect() as connection:
        url, kind = address.url, "application/gzip"
        if address.reference:
            manifest = {
                "schemaVersion": 2,
                "mediaType": _MANIFEST_TYPE,
                "config": await _push_blob(connection, b"{}", _CONFIG_TYPE),
                "layers": [await _push_blob(connection, content, _LAYER_TYPE)],
            }
            url, kind, content = (
                f"{url}/manifests/{address.reference}",
                _MANIFEST_TYPE,
                canonical_json(manifest),
            )
        await connection.ask(
            "PUT", url, headers={"Content-Type": kind}, content=content, expect=(200, 201, 204)
        )


async def _pull_layer(connection: Connection, known: str | None) -> Download | None:
    remote, address = connection.remote, connection.remote.address
    manifest = await connection.ask(
        "GET",
        f"{address.url}/manifests/{address.reference}",
        headers={"Accept": _MANIFEST_TYPE},
        expect=(200,),
    )
    if ":" in str(address.reference) and _digest(manifest.content) != address.reference:
        raise remote.unavailable("its manifest does not have the digest that was asked for")
    digest = _layer_digest(manifest.content)
    if digest is None:
        raise remote.unavailable(f"this is not a bundle: it must have one layer of type {_LAYER_TYPE}")
    if digest == known:
        return None
    layer = await connection.ask(
        "GET", f"{address.url}/blobs/{digest}", expect=(200,), limit=MAX_PACKED_BYTES
    )
    if len(layer.content) <= MAX_PACKED_BYTES and _digest(layer.content) != digest:
        raise remote.unavailable("the layer that it sent does not have the digest in its manifest")
    return Download(layer.content, digest)


def _layer_digest(manifest: bytes) -> str | None:
    try:
        layers = read_json("the manifest", manifest)["layers"]
        [digest] = [layer["digest"] for layer in layers if layer["mediaType"] == _LAYER_TYPE]
        return digest if re.fullmatch(r"sha256:[0-9a-f]{64}", digest) else None
    except (InputError, KeyError, TypeError, ValueError):
        return None


async def _push_blob(connection: Connection, content: bytes, media_type: str) -> dict[str, Any]:
    started = await connection.ask("POST", f"{connection.remote.address.url}/blobs/uploads/", expect=(202,))
    digest = _digest(content)
    await connection.ask(
        "PUT",
        started.url.join(started.headers.get("location", "")).copy_merge_params({"digest": digest}),
        headers={"Content-Type": "application/octet-stream"},
        content=content,
        expect=(201,),
    )
    return {"mediaType": media_type, "digest": digest, "size": len(content)}


def _digest(content: bytes) -> str:
    return f"sha256:{hashlib.sha256(content).hexdigest()}"
