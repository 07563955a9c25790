"""A dienstverlener's key files: an RFC 5915 private key in PEM, with BSNk's headers."""

import base64
import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.identifiers import is_oin
from bronpoort.pseudonyms import der
from bronpoort.pseudonyms.curve import ORDER, SIZE
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.scalars import Scalar, SecretScalar
from bronpoort.pseudonyms.schemekeys import decode_base64
from bronpoort.pseudonyms.structures import SCHEME_VERSION, diversifier_text, parse_diversifier
from bronpoort.textfiles import read_text

_BEGIN = "-----BEGIN EC PRIVATE KEY-----"
_END = "-----END EC PRIVATE KEY-----"
_CURVE = der.oid("1.3.36.3.3.2.8.1.1.9")
_PARAMETERS = 0xA0
_PUBLIC_KEY = 0xA1


class KeyKind(StrEnum):
    """The values are those of a key file's `Type` header."""

    IDENTITY = "EI Decryption"
    PSEUDONYM = "EP Decryption"
    CLOSING = "EP Closing"
    DIRECT = "DRKi"


class MigrationKind(StrEnum):
    SOURCE = "EP migration source"
    TARGET = "EP migration target"


@dataclass(frozen=True, slots=True)
class RecipientKey:
    kind: KeyKind
    recipient: str
    key_set_version: int
    scheme_key_set_version: int
    secret: SecretScalar = field(repr=False)
    diversifier: str = ""


def load_key(path: Path) -> RecipientKey:
    if path.suffix.lower() == ".p7":
        raise InputError("a .p7 delivery is still encrypted; open it with `openssl cms -decrypt`", path=path)
    text = read_text(path)
    try:
        return parse_key(text)
    except InputError as error:
        raise InputError(error.problem, path=path) from None


def parse_key(text: str) -> RecipientKey:
    if text.count(_BEGIN) > 1:
        raise InputError("there are several keys here; give each its own file")
    block, ended, _ = text.partition(_BEGIN)[2].partition(_END)
    if not ended:
        raise InputError("this is not a BSNk key file: it has no complete EC PRIVATE KEY block")
    lines = block.splitlines()
    headers = _Headers([line for line in lines if ":" in line])
    if headers.number("SchemeVersion") != SCHEME_VERSION:
        raise InputError(f"only SchemeVersion {SCHEME_VERSION} is supported")
    return RecipientKey(
        kind=headers.kind(),
        recipient=headers.recipient(),
        key_set_version=headers.number("RecipientKeySetVersion"),
        scheme_key_set_version=headers.scheme_key_set_version(),
        secret=_read_secret(decode_base64("".join(line for line in lines if ":" not in line), "the key")),
        diversifier=headers.optional("Diversifier") or "",
    )


class _Headers:
    def __init__(self, lines: list[str]) -> None:
        parts = (line.partition(":") for line in lines)
        self._pairs = [(name.strip().lower(), value.strip()) for name, _, value in parts]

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
        if not re.fullmatch("[0-9]{1,19}", value):
            raise InputError(f"the header {name} is not a version number")
        return int(value)

    def kind(self) -> KeyKind:
        value = self.required("Type").lower()
        for kind in KeyKind:
            if kind.lower() == value:
                return kind
        raise InputError(f"the header Type is none of: {', '.join(KeyKind)}")

    def recipient(self) -> str:
        value = self.required("Recipient")
        if not is_oin(value):
            raise InputError("the header Recipient is not an OIN of 20 digits")
        return value

    def scheme_key_set_version(self) -> int:
        current, older = "SchemeKeySetVersion", "SchemeKeyVersion"
        versions = {self.number(name) for name in (current, older) if self.optional(name)}
        if len(versions) > 1:
            raise InputError(f"the headers {current} and {older} differ")
        return versions.pop() if versions else self.number(current)


def _read_secret(encoded: bytes) -> Scalar:
    outer = der.Reader(encoded)
    fields = outer.inside("the key")
    outer.end("the key")
    if fields.integer("the key's version") != 1:
        raise InputError("the key is not an ECPrivateKey of version 1")
    number = int.from_bytes(fields.contents(der.OCTET_STRING, "the private key"))
    if fields.contents(_PARAMETERS, "the key's curve") != _CURVE:
        raise InputError("the key is not on the curve brainpoolP320r1")
    if not 0 < number < ORDER:
        raise InputError("the private key is out of range")
    secret = Scalar(number)
    # Older closing keys come without their public key.
    if fields.next_tag == _PUBLIC_KEY and fields.whole(_PUBLIC_KEY, "the public key") != _public_part(secret):
        raise InputError("the key is damaged: its public and private parts do not match")
    fields.end("the key's last field")
    return secret


def _public_part(secret: Scalar) -> bytes:
    return der.element(_PUBLIC_KEY, der.element(der.BIT_STRING, b"\0", secret.public.encode()))


def format_key(
    kind: KeyKind, recipient: Party, scheme_key_set_version: int, number: int, diversifier: str = ""
) -> str:
    """Only a DRKi key has a `diversifier`, in its text form."""
    if diversifier and kind is not KeyKind.DIRECT:
        raise InputError(f"a key of type {kind} has no diversifier")
    names = {"Recipient": recipient.oin, "RecipientKeySetVersion": recipient.key_set_version}
    return _format(kind, scheme_key_set_version, names, diversifier, number)


def format_migration_key(
    kind: MigrationKind,
    source: Party,
    target: Party,
    migration_id: str,
    scheme_key_set_version: int,
    number: int,
    diversifier: str = "",
) -> str:
    """The key set versions of `source` and `target` are those of their closing keys."""
    names = {
        "SourceMigrant": source.oin,
        "SourceMigrantKeySetVersion": source.key_set_version,
        "TargetMigrant": target.oin,
        "TargetMigrantKeySetVersion": target.key_set_version,
        "MigrationID": _migration_id(migration_id),
    }
    return _format(kind, scheme_key_set_version, names, diversifier, number)


def _migration_id(text: str) -> str:
    if not re.fullmatch("[!-~]{1,128}", text):
        raise InputError("a migration ID is 1 to 128 ASCII characters, without spaces")
    return text


def _format(kind: str, version: int, names: Mapping[str, object], diversifier: str, number: int) -> str:
    encoded = der.sequence(
        der.integer(1),
        der.element(der.OCTET_STRING, number.to_bytes(SIZE)),
        der.element(_PARAMETERS, _CURVE),
        _public_part(Scalar(number)),
    )
    pairs = parse_diversifier(diversifier)
    lines = [
        _BEGIN,
        f"SchemeVersion: {SCHEME_VERSION}",
        f"SchemeKeySetVersion: {version}",
        f"Type: {kind}",
        *(f"{name}: {value}" for name, value in names.items()),
        *([f"Diversifier: {diversifier_text(pairs)}"] if pairs else []),
        # Logius's 2018 reader knows only this older name.
        f"SchemeKeyVersion: {version}",
        "",
        *textwrap.wrap(base64.b64encode(encoded).decode(), 64),
        _END,
    ]
    return "\n".join(lines) + "\n"
