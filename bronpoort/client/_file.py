"""The client's TOML file."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from bronpoort.client._values import Central, Source, https_address
from bronpoort.documents import Model, Oin, OneOrMore, read_toml
from bronpoort.errors import InputError
from bronpoort.keys.uri import location

_VERSION = 1
_Address = Annotated[str, AfterValidator(https_address)]


class _Source(Model):
    url: _Address
    oin: Oin
    grants: dict[str, str] = {}
    manager_url: _Address | None = None


class _Central(Model):
    url: _Address
    oin: Oin
    return_url: str | None = None


class _File(Model):
    version: Literal[1]
    certificate: Path
    key: str
    ca: Path
    service: str | None = None
    seal: Literal["sign", "encrypt", "none"] = "sign"
    encryption_key: str | None = None
    pseudonym_keys: Annotated[tuple[str, ...], OneOrMore] = ()
    scheme_key: str | tuple[str, ...] | None = None
    timeout_seconds: Annotated[float, Field(gt=0, le=3600)] = 30
    central: _Central | None = None
    sources: dict[str, _Source] = {}


def read_arguments(path: Path) -> dict[str, Any]:
    """The keywords for a client. Paths are relative to the file."""
    content, origin = read_toml(path)
    if isinstance(version := content.get("version"), int) and version > _VERSION:
        raise origin.fault(("version",), f"version {version} is from a newer Bronpoort; upgrade this one")
    if "server" in content:
        raise InputError("this is an installation's configuration, not a client's file", path=path)
    file = origin.validate(_File, content)

    def beside(value: object) -> object:
        return path.parent / value.expanduser() if isinstance(value, Path) else value

    return {name: beside(value) for name, value in file if name != "version"} | {
        "key": location(file.key, path.parent),
        "encryption_key": file.encryption_key and location(file.encryption_key, path.parent),
        "pseudonym_keys": [location(key, path.parent) for key in file.pseudonym_keys],
        "central": file.central and Central(**dict(file.central)),
        "sources": {name: Source(**dict(source)) for name, source in file.sources.items()},
    }
