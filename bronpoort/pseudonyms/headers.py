"""PEM with `Name: value` lines before the base64, as BSNk writes its keys."""

import base64
import re
import textwrap
from collections.abc import Iterable, Mapping
from enum import StrEnum
from typing import TypeVar

from bronpoort.errors import InputError
from bronpoort.identifiers import is_oin
from bronpoort.pseudonyms import der
from bronpoort.pseudonyms.structures import SCHEME_VERSION

_Kind = TypeVar("_Kind", bound=StrEnum)


class Headers:
    """Names count in any case and order, and unknown ones are ignored."""

    def __init__(self, lines: Iterable[str]) -> None:
        parts = (line.partition(":") for line in lines)
        self._pairs = [(name.strip().lower(), value.strip()) for name, _, value in parts]

    def __bool__(self) -> bool:
        return bool(self._pairs)

    def optional(self, name: str) -> str | None:
        values = [value for found, value in self._pairs if found == name.lower()]
        if len(values) > 1:
            raise InputError(f"the header {name} occurs more than once")
        return values[0] if values else None

    def required(self, name: str) -> str:
        value = self.optional(name)
        if not value:
            raise InputError(f"the header {name} is missing")
        return value

    def number(self, name: str) -> int:
        value = self.required(name)
        if not (re.fullmatch("[0-9]{1,19}", value) and der.is_version(int(value))):
            raise InputError(f"the header {name} is not a version number")
        return int(value)

    def oin(self, name: str) -> str:
        value = self.required(name)
        if not is_oin(value):
            raise InputError(f"the header {name} is not an OIN of 20 digits")
        return value

    def kind(self, kinds: Iterable[_Kind]) -> _Kind:
        known = {kind.lower(): kind for kind in kinds}
        value = self.required("Type").lower()
        if value not in known:
            raise InputError(f"the header Type is none of: {', '.join(known.values())}")
        return known[value]

    def scheme_key_set_version(self) -> int:
        if self.number("SchemeVersion") != SCHEME_VERSION:
            raise InputError(f"only SchemeVersion {SCHEME_VERSION} is supported")
        current, older = "SchemeKeySetVersion", "SchemeKeyVersion"
        versions = {self.number(name) for name in (current, older) if self.optional(name)}
        if len(versions) > 1:
            raise InputError(f"the headers {current} and {older} differ")
        return versions.pop() if versions else self.number(current)


def split(text: str, label: str) -> tuple[Headers, str]:
    """The headers and the base64 of the one block with this label."""
    begin = f"-----BEGIN {label}-----"
    if text.count(begin) > 1:
        raise InputError("there are several keys here; give each its own file")
    block, ended, _ = text.partition(begin)[2].partition(f"-----END {label}-----")
    if not ended:
        raise InputError(f"this is not a BSNk key file: it has no complete {label} block")
    lines = block.splitlines()
    return Headers(line for line in lines if ":" in line), "".join(line for line in lines if ":" not in line)


def header_lines(headers: Mapping[str, object]) -> list[str]:
    return [f"{name}: {value}" for name, value in headers.items()]


def join(label: str, headers: Mapping[str, object], content: bytes) -> str:
    encoded = textwrap.wrap(base64.b64encode(content).decode(), 64)
    lines = [f"-----BEGIN {label}-----", *header_lines(headers), "", *encoded, f"-----END {label}-----"]
    return "\n".join(lines) + "\n"
