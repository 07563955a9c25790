"""A dienstverlener's keys: an RFC 5915 private key in PEM with BSNk's headers, or the same in a token.

Tokens and .p7 deliveries import their libraries only when they are used.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING

from bronpoort.errors import InputError
from bronpoort.keys.uri import Location, TokenUri, location
from bronpoort.pseudonyms import der, headers
from bronpoort.pseudonyms.curve import ORDER, SIZE
from bronpoort.pseudonyms.decrypted import Route
from bronpoort.pseudonyms.headers import Headers
from bronpoort.pseudonyms.scalars import Scalar, SecretScalar
from bronpoort.pseudonyms.schemekeys import CURVE_OID, decode_base64
from bronpoort.pseudonyms.structures import SCHEME_VERSION, Diversifier, diversifier_text, parse_diversifier
from bronpoort.textfiles import read_bytes, read_text

if TYPE_CHECKING:
    from bronpoort.pseudonyms.derivation import Party

_LABEL = "EC PRIVATE KEY"
_DELIVERY_SUFFIXES = (".p7", ".p7m")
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


@dataclass(frozen=True, slots=True)
class MigrationKey:
    kind: MigrationKind
    route: Route
    scheme_key_set_version: int
    secret: SecretScalar = field(repr=False)
    diversifier: Diversifier = ()


def load_key(
    where: Location | str, delivery_key: Location | str | None = None, password: str | None = None
) -> RecipientKey:
    """From a key file, a token, or a .p7 with the RSA key that opens it and that key's password."""
    place = _place(where)
    key = _load(place, delivery_key, password)
    with _naming(place):
        return _for_recipient(key)


def load_migration_key(
    where: Location | str, delivery_key: Location | str | None = None, password: str | None = None
) -> MigrationKey:
    place = _place(where)
    key = _load(place, delivery_key, password)
    with _naming(place):
        return _for_migration(key)


def parse_key(text: str) -> RecipientKey:
    return _for_recipient(_parse(text))


def parse_migration_key(text: str) -> MigrationKey:
    return _for_migration(_parse(text))


def key_text(
    file: Path | str, delivery_key: Location | str | None = None, password: str | None = None
) -> str:
    """The checked text of a key file, or of the one inside a .p7."""
    path = Path(file)
    text = _text(path, delivery_key, password)
    with _naming(path):
        _parse(text)
    return text


def store_key(text: str, uri: TokenUri | str) -> None:
    """Put a key file of any type in a token, for good. Its headers become the key's note."""
    from bronpoort.keys.token import import_ec

    names, secret = _split(text)
    note = "\n".join(headers.header_lines(_headers_of(_key(names, secret))))
    import_ec(TokenUri.parse(uri) if isinstance(uri, str) else uri, secret.as_key(), note)


def _place(where: Location | str) -> Location:
    return location(where, Path()) if isinstance(where, str) else where


@contextmanager
def _naming(place: Location) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if isinstance(place, TokenUri):
            raise InputError(f"{place}: {error.problem}") from None
        raise InputError(error.problem, path=place) from None


def _load(
    place: Location, delivery_key: Location | str | None, password: str | None
) -> RecipientKey | MigrationKey:
    if not isinstance(place, TokenUri):
        text = _text(place, delivery_key, password)
        with _naming(place):
            return _parse(text)
    from bronpoort.keys.token import TokenKey
    from bronpoort.pseudonyms.tokenscalar import TokenScalar

    held = TokenKey(place)
    secret, names = TokenScalar(held), Headers(held.note().splitlines())
    with _naming(place):
        if not names.optional("Type"):
            raise InputError("the key has no BSNk headers; put it there with `bronpoort pseudonym store`")
        return _key(names, secret)


def _text(path: Path, delivery_key: Location | str | None, password: str | None) -> str:
    if path.suffix.lower() not in _DELIVERY_SUFFIXES:
        return read_text(path)
    if delivery_key is None:
        raise InputError("a .p7 delivery is still encrypted; give its RSA key as the delivery key", path=path)
    from bronpoort.pseudonyms import delivery

    content, unwrap = read_bytes(path), _unwrapper(_place(delivery_key), password)
    with _naming(path):
        return delivery.unseal(content, unwrap)


def _unwrapper(place: Location, password: str | None) -> Callable[[bytes], bytes | None]:
    from bronpoort.pseudonyms import delivery

    if not isinstance(place, TokenUri):
        return delivery.unwrapper(delivery.load_rsa_key(place, password))
    from bronpoort.keys.token import TokenKey

    return lambda wrapped: TokenKey(place).unwrap(wrapped, "sha256", "sha256")


def _for_recipient(key: RecipientKey | MigrationKey) -> RecipientKey:
    if isinstance(key, MigrationKey):
        raise InputError(f"this is an {key.kind} key, which serves only to migrate pseudonyms")
    return key


def _for_migration(key: RecipientKey | MigrationKey) -> MigrationKey:
    if isinstance(key, RecipientKey):
        raise InputError(f"this is a key of type {key.kind}, not a migration key")
    return key


def _split(text: str) -> tuple[Headers, Scalar]:
    names, content = headers.split(text, _LABEL)
    return names, _read_secret(decode_base64(content, "the key"))


def _parse(text: str) -> RecipientKey | MigrationKey:
    return _key(*_split(text))


def _key(names: Headers, secret: SecretScalar) -> RecipientKey | MigrationKey:
    version = names.scheme_key_set_version()
    kinds: list[KeyKind | MigrationKind] = [*KeyKind, *MigrationKind]
    kind, diversifier = names.kind(kinds), parse_diversifier(names.optional("Diversifier") or "")
    if isinstance(kind, KeyKind):
        holder = names.oin("Recipient"), names.number("RecipientKeySetVersion")
        return RecipientKey(kind, *holder, version, secret, diversifier_text(diversifier))
    route = Route(
        names.oin("SourceMigrant"),
        names.number("SourceMigrantKeySetVersion"),
        names.oin("TargetMigrant"),
        names.number("TargetMigrantKeySetVersion"),
        _migration_id(names.required("MigrationID")),
    )
    return MigrationKey(kind, route, version, secret, diversifier)


def _read_secret(encoded: bytes) -> Scalar:
    outer = der.Reader(encoded)
    fields = outer.inside("the key")
    outer.end("the key")
    if fields.integer("the key's version") != 1:
        raise InputError("the key is not an ECPrivateKey of version 1")
    number = int.from_bytes(fields.contents(der.OCTET_STRING, "the private key"))
    if fields.contents(_PARAMETERS, "the key's curve") != CURVE_OID:
        raise InputError("the key is not on the curve brainpoolP320r1")
    if not 0 < number < ORDER:
        raise InputError("the private key is out of range")
    secret = Scalar(number)
    # Older closing keys come without their public key.
    if fields.next_tag == _PUBLIC_KEY and fields.whole(_PUBLIC_KEY, "the public key") != _public_part(secret):
        raise InputError("the key is damaged: its public and private parts do not match")
    fields.end("the key's last field")
    return secret


def _public_part(secret: SecretScalar) -> bytes:
    return der.element(_PUBLIC_KEY, der.element(der.BIT_STRING, b"\0", secret.public.encode()))


def format_key(
    kind: KeyKind, recipient: "Party", scheme_key_set_version: int, number: int, diversifier: str = ""
) -> str:
    """Only a DRKi key has a `diversifier`, in its text form."""
    if diversifier and kind is not KeyKind.DIRECT:
        raise InputError(f"a key of type {kind} has no diversifier")
    holder, text = (
        (recipient.oin, recipient.key_set_version),
        diversifier_text(parse_diversifier(diversifier)),
    )
    return _format(RecipientKey(kind, *holder, scheme_key_set_version, Scalar(number), text), number)


def format_migration_key(
    kind: MigrationKind,
    source: "Party",
    target: "Party",
    migration_id: str,
    scheme_key_set_version: int,
    number: int,
    diversifier: str = "",
) -> str:
    """The key set versions of `source` and `target` are those of their closing keys."""
    route = Route(
        source.oin, source.key_set_version, target.oin, target.key_set_version, _migration_id(migration_id)
    )
    key = MigrationKey(kind, route, scheme_key_set_version, Scalar(number), parse_diversifier(diversifier))
    return _format(key, number)


def _migration_id(text: str) -> str:
    if not re.fullmatch("[!-~]([ -~]{0,126}[!-~])?", text):
        raise InputError("a migration ID is 1 to 128 printable ASCII characters")
    return text


def _headers_of(key: RecipientKey | MigrationKey) -> dict[str, object]:
    names: dict[str, object]
    if isinstance(key, RecipientKey):
        diversifier = key.diversifier
        names = {"Recipient": key.recipient, "RecipientKeySetVersion": key.key_set_version}
    else:
        diversifier = diversifier_text(key.diversifier)
        names = {
            "SourceMigrant": key.route.source,
            "SourceMigrantKeySetVersion": key.route.source_key_set_version,
            "TargetMigrant": key.route.target,
            "TargetMigrantKeySetVersion": key.route.target_key_set_version,
            "MigrationID": key.route.migration_id,
        }
    return {
        "SchemeVersion": SCHEME_VERSION,
        "SchemeKeySetVersion": key.scheme_key_set_version,
        "Type": key.kind,
        **names,
        **({"Diversifier": diversifier} if diversifier else {}),
        # Logius's 2018 reader knows only this older name.
        "SchemeKeyVersion": key.scheme_key_set_version,
    }


def _format(key: RecipientKey | MigrationKey, number: int) -> str:
    encoded = der.sequence(
        der.integer(1),
        der.element(der.OCTET_STRING, (number % ORDER).to_bytes(SIZE)),
        der.element(_PARAMETERS, CURVE_OID),
        _public_part(key.secret),
    )
    return headers.join(_LABEL, _headers_of(key), encoded)
