"""Where a key is: in a file, or in a token that a PKCS#11 URI (RFC 7512) names."""

import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote, unquote_to_bytes

from bronpoort.errors import InputError
from bronpoort.textfiles import read_text

SCHEME = "pkcs11:"
MODULE_VARIABLE = "BRONPOORT_PKCS11_MODULE"
PIN_VARIABLE = "BRONPOORT_PKCS11_PIN"
PIN_FILE_VARIABLE = "BRONPOORT_PKCS11_PIN_FILE"
TLS_NEEDS_A_FILE = "A token holds no certificates here, and no TLS key: Python's TLS reads only files."

_MAX_LENGTH = 4096
_PATH = ("token", "manufacturer", "model", "serial", "slot-id", "object", "id", "type")
_QUERY = ("module-path", "pin-source", "pin-value")
_TYPES = ("private", "public", "secret-key")


@dataclass(frozen=True, slots=True, repr=False)
class TokenUri:
    token: str | None = None
    manufacturer: str | None = None
    model: str | None = None
    serial: str | None = None
    slot_id: int | None = None
    object: str | None = None
    id: bytes | None = None
    module_path: Path | None = None
    pin_source: Path | None = None
    pin_value: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, text: str, base: Path | None = None) -> "TokenUri":
        """A relative file in it is beside `base`. No error repeats the text, which may hold a PIN."""
        text = text.strip()
        if not is_uri(text) or len(text) > _MAX_LENGTH:
            raise InputError(f"a PKCS#11 URI starts with '{SCHEME}' and has at most {_MAX_LENGTH} characters")
        if re.search(r"%(?![0-9A-Fa-f]{2})", text):
            raise InputError("in a PKCS#11 URI a % is followed by two hex digits; write % itself as %25")
        path, _, query = text[len(SCHEME) :].partition("?")
        given = _attributes(path, ";", _PATH, "before") | _attributes(query, "&", _QUERY, "after")
        if "pin-source" in given and "pin-value" in given:
            raise InputError("a PKCS#11 URI has either a 'pin-source' or a 'pin-value'")
        if given.pop("type", "private") not in _TYPES:
            raise InputError(f"the 'type' of a key in a PKCS#11 URI is one of {', '.join(_TYPES)}")
        return cls(**{name.replace("-", "_"): _value(name, raw, base) for name, raw in given.items()})

    def named(self, label: str) -> "TokenUri":
        """Another object on the same token."""
        return replace(self, object=label, id=None)

    @property
    def without_object(self) -> "TokenUri":
        return replace(self, object=None, id=None)

    def module(self) -> Path:
        if found := self.module_path or os.environ.get(MODULE_VARIABLE):
            return Path(found)
        raise InputError(f"{self}: name the token's library with ?module-path=... or {MODULE_VARIABLE}")

    def pin(self) -> str:
        if self.pin_value is not None:
            return self.pin_value
        if source := self.pin_source or os.environ.get(PIN_FILE_VARIABLE):
            return read_text(Path(source)).strip("\r\n")
        if PIN_VARIABLE in os.environ:
            return os.environ[PIN_VARIABLE]
        raise InputError(f"{self}: give the PIN with ?pin-source=FILE, {PIN_FILE_VARIABLE} or {PIN_VARIABLE}")

    def __str__(self) -> str:
        """The URI without any PIN, so it is fit for a message or a file."""

        def written(names: tuple[str, ...], safe: str) -> list[str]:
            values = {name: getattr(self, name.replace("-", "_")) for name in names}
            return [
                f"{name}={quote(value if isinstance(value, bytes) else str(value), safe)}"
                for name, value in values.items()
                if value is not None
            ]

        query = "&".join(written(_QUERY[:-1], "/"))
        return SCHEME + ";".join(written(_PATH[:-1], "")) + (f"?{query}" if query else "")

    def __repr__(self) -> str:
        return f"TokenUri({str(self)!r})"


Location = Path | TokenUri


def is_uri(text: str) -> bool:
    return text.lstrip().lower().startswith(SCHEME)


def location(text: str, base: Path) -> Location:
    if not is_uri(text) and "pin-value" in text.lower():
        raise InputError("a PKCS#11 URI starts with 'pkcs11:'")
    return TokenUri.parse(text, base) if is_uri(text) else Path(base, Path(text).expanduser())


def _attributes(text: str, separator: str, known: tuple[str, ...], where: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for part in filter(None, text.split(separator)):
        name, equals, value = part.partition("=")
        # The second check keeps a misplaced PIN out of another attribute, which messages do show.
        if not equals or name.lower() not in known or re.search("[?;&]pin-", value, re.IGNORECASE):
            names = ", ".join(known)
            raise InputError(
                f"{where} its '?' a PKCS#11 URI has name=value, parted by '{separator}': {names}"
            )
        if name.lower() in found:
            raise InputError(f"a PKCS#11 URI has '{name}' once at most")
        found[name.lower()] = value
    return found


def _value(name: str, raw: str, base: Path | None) -> Any:
    try:
        if name == "id":
            return unquote_to_bytes(raw)
        text = unquote(raw, errors="strict")
        if b"\0" in text.encode():
            raise UnicodeError
    except UnicodeError:
        raise InputError(f"the '{name}' of a PKCS#11 URI is not UTF-8 text") from None
    if name == "slot-id":
        if not re.fullmatch("[0-9]{1,20}", text):
            raise InputError("the 'slot-id' of a PKCS#11 URI is a decimal number")
        return int(text)
    if name in ("module-path", "pin-source"):
        return Path(base or "", re.sub("^file:(//)?", "", text)).absolute()
    return text
