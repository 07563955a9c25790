"""`[proxy]` and `[sectors.NAME]`."""

import re
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, model_validator

from bronpoort.documents import Model, OneOrMore, shaped
from bronpoort.server.setting_types import File, HeaderName, Headers, KeysByKind, WebAddress, require_keys

_PROXY_KEYS: KeysByKind = {
    "tls": (set(), {"header"}),
    "inway": ({"manager_certificate", "audience", "services"}, set()),
}
_SECTOR_KEYS: KeysByKind = {
    "file": (set(), {"by", "column", "status_column", "max_age_days"}),
    "url": (
        {"path"},
        {"unless", "headers", "ca", "certificate", "key", "timeout_seconds", "max_bytes", "cache_seconds"},
    ),
}


def _own_service(name: str) -> str:
    if not re.fullmatch(r"[\w-]+\.[\w-]+", name, re.ASCII):
        raise ValueError('write it as "source.service"')
    return name


def _template(url: str) -> str:
    rest = url.replace("{oin}", "").replace("{kvk}", "")
    if rest == url or "{" in rest or "}" in rest or "{" in urlsplit(url).netloc or "#" in url:
        raise ValueError("put {oin} or {kvk} in the URL's path or query, and no other braces or #")
    return url


_Files = Annotated[tuple[File, ...], OneOrMore, Field(min_length=1)]
_JsonPath = Annotated[
    str, shaped(r"[^.\[\]]+(\.[^.\[\]]+)*", "write members with dots between them, such as result.listed")
]


class ProxySettings(Model):
    kind: Literal["tls", "inway"]
    certificate: _Files

    header: HeaderName = "Client-Cert"

    manager_certificate: _Files = ()
    audience: WebAddress = ""
    services: dict[str, Annotated[str, AfterValidator(_own_service)]] = {}

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        require_keys(self.model_fields_set, _PROXY_KEYS, self.kind, f"a proxy of kind '{self.kind}'")
        return self


class SectorSettings(Model):
    values: Annotated[tuple[bool | int | str, ...], OneOrMore] = ()

    file: File | None = None
    by: Literal["oin", "kvk"] = "oin"
    column: str | None = None
    status_column: str | None = None
    max_age_days: Annotated[int, Field(ge=1)] | None = None

    url: Annotated[WebAddress, AfterValidator(_template)] | None = None
    path: _JsonPath = ""
    unless: _JsonPath | None = None
    headers: Headers = {}
    ca: File | None = None
    certificate: File | None = None
    key: File | None = None
    timeout_seconds: Annotated[float, Field(gt=0, le=30)] = 3
    max_bytes: Annotated[int, Field(ge=1, le=16 << 20)] = 1 << 20
    cache_seconds: Annotated[float, Field(ge=0, le=3600)] = 60

    @model_validator(mode="after")
    def _one_register(self) -> Self:
        if (self.file is None) == (self.url is None):
            raise ValueError("name either a 'file' or a 'url'")
        kind = "file" if self.file else "url"
        require_keys(self.model_fields_set, _SECTOR_KEYS, kind, f"a sector with a '{kind}'")
        if bool(self.values) != bool(self.url or self.status_column):
            raise ValueError(f"'values' and '{'path' if self.url else 'status_column'}' go together")
        return self
