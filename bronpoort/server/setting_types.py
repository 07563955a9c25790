"""The kinds of value that a configuration holds."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any
from urllib.parse import urlsplit

import sqlalchemy as sa
from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, SecretStr, ValidationInfo

from bronpoort.errors import InputError
from bronpoort.hosts import LOOPBACK
from bronpoort.keys.uri import TLS_NEEDS_A_FILE, Location, TokenUri, is_uri, location
from bronpoort.store.database import resolve_url

KeysByKind = Mapping[str, tuple[set[str], set[str]]]
"""The keys that each kind of table needs, and those that it may have."""


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    assert info.context is not None
    return Path(info.context["base"], path.expanduser())


def _key_place(given: Any, info: ValidationInfo) -> Location:
    assert info.context is not None
    if not isinstance(given, str | Path | TokenUri) or not given:
        raise ValueError("give the path of a key file or a pkcs11: URI")
    try:
        return given if isinstance(given, TokenUri) else location(str(given), info.context["base"])
    except InputError as error:
        raise ValueError(str(error)) from None


def _no_token(given: Any) -> Any:
    if isinstance(given, str) and is_uri(given):
        raise ValueError(f"this must be a file, and not a PKCS#11 URI. {TLS_NEEDS_A_FILE}")
    return given


def _database(given: Any, info: ValidationInfo) -> sa.URL:
    assert info.context is not None
    if not isinstance(given, str) or not given:
        raise ValueError("give the path of an SQLite file or a postgresql:// URL")
    try:
        return resolve_url(given, info.context["base"])
    except InputError as error:
        raise ValueError(str(error)) from None


def _web_address(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0 or parts.username:
        raise ValueError("give a URL such as https://host:8443, without a user name")
    if parts.scheme == "http" and parts.hostname not in LOOPBACK:
        raise ValueError("plain http is for this machine's loopback address only; use https")
    return url


def _return_address(url: str) -> str:
    if "#" in url or not all("!" <= character <= "~" for character in url):
        raise ValueError("a return address has no #, and spaces and other letters are percent-encoded")
    return _web_address(url)


def _header_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]+", name):
        raise ValueError("a header's name holds only letters, digits, '-', '_' and '.'")
    return name


def _header_value(value: SecretStr) -> SecretStr:
    if not re.fullmatch(r"[ -~]+", value.get_secret_value()):
        raise ValueError("a header's value is one line, with only printable ASCII")
    return value


def require_keys(given: set[str], kinds: KeysByKind, kind: str, what: str) -> None:
    needed, optional = kinds[kind]
    if absent := sorted(needed - given):
        raise ValueError(f"{what} needs '{absent[0]}'")
    of_any_kind = {key for each in kinds.values() for keys in each for key in keys}
    if foreign := sorted(given & of_any_kind - needed - optional):
        raise ValueError(f"{what} has no '{foreign[0]}'")


File = Annotated[Path, BeforeValidator(_no_token), AfterValidator(_beside_file)]
KeyPlace = Annotated[Location, PlainValidator(_key_place, json_schema_input_type=str)]
DatabaseUrl = Annotated[sa.URL, PlainValidator(_database)]
WebAddress = Annotated[str, AfterValidator(_web_address)]
ReturnAddress = Annotated[str, AfterValidator(_return_address)]
Port = Annotated[int, Field(ge=1, le=65_535)]
HeaderName = Annotated[str, AfterValidator(_header_name)]
Headers = dict[HeaderName, Annotated[SecretStr, AfterValidator(_header_value)]]
