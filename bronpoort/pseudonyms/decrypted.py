"""What decryption gives: an identity or a pseudonym, in DER and as text. None of it is signed."""

import base64
import re
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self

from bronpoort.errors import InputError
from bronpoort.identifiers import is_bsn
from bronpoort.pseudonyms import der, wire
from bronpoort.pseudonyms.curve import SIZE, Point
from bronpoort.pseudonyms.schemekeys import decode_base64
from bronpoort.pseudonyms.structures import FROM_BSN, FROM_EIDAS, SCHEME_VERSION, Diversifier, bsnk_oid

IDENTITY = bsnk_oid("3.1")
PSEUDONYM = bsnk_oid("3.2")
INTERMEDIARY = bsnk_oid("3.3")


class TextForm(StrEnum):
    STRUCTURE = "structure"
    BARE = "bare"
    LOGIUS_2018 = "2018"
    DIGIDENTITY = "digidentity"
    SHORT = "short"
    HEX = "hex"


_FULL, _COMPRESSED = "(?P<point>04[0-9A-Fa-f]{160})", "(?P<point>0[23][0-9A-Fa-f]{80})"
_HEX_FORMS = {
    TextForm.LOGIUS_2018: re.compile("(?P<version>[0-9]{8,19})" + _FULL),
    TextForm.DIGIDENTITY: re.compile("(?P<version>[0-9]{8,19})" + _COMPRESSED),
    TextForm.SHORT: re.compile(r"(?P<version>[0-9]{1,19})\|" + _COMPRESSED),
    TextForm.HEX: re.compile(_FULL),
}


@dataclass(frozen=True, slots=True)
class Identity:
    """BSNk's decrypted identity."""

    bsn: str = field(repr=False)
    recipient: str
    scheme_key_set_version: int

    @classmethod
    def parse(cls, value: bytes | str) -> Self:
        fields, version = _open(wire.as_der(value), IDENTITY, "a decrypted identity")
        recipient, identifier_type = wire.read_oin(fields, "recipient"), wire.read_type(fields)
        bsn = fields.text("the identity").rjust(9, "0")
        fields.end("the identity")
        if identifier_type != FROM_BSN or not is_bsn(bsn):
            raise InputError("the decrypted identity is not a BSN")
        return cls(bsn, recipient, version)

    @property
    def der(self) -> bytes:
        fields = (der.text(self.recipient), der.integer(ord(FROM_BSN)), der.text(self.bsn))
        return _structure(IDENTITY, self.scheme_key_set_version, *fields)

    def text(self) -> str:
        return _base64(self.der)


@dataclass(frozen=True, slots=True)
class Pseudonym:
    """Equal, with an equal hash, when the points are. What its text form did not tell is None.

    `point` is the uncompressed point, and `key_set_version` that of the closing key.
    """

    point: bytes = field(repr=False)
    key_set_version: int | None = field(default=None, compare=False)
    recipient: str | None = field(default=None, compare=False)
    scheme_key_set_version: int | None = field(default=None, compare=False)
    identifier_type: str = field(default=FROM_BSN, compare=False)
    diversifier: Diversifier = field(default=(), compare=False)
    form: TextForm = field(default=TextForm.STRUCTURE, compare=False)

    @classmethod
    def parse(cls, value: bytes | str, identifier_type: str = FROM_BSN) -> Self:
        """From DER or any text form. `identifier_type` is for the forms that do not hold it."""
        if identifier_type not in (FROM_BSN, FROM_EIDAS):
            raise InputError(f"the type of a pseudonym is {FROM_BSN} or {FROM_EIDAS}")
        if isinstance(value, str):
            for form, pattern in _HEX_FORMS.items():
                if found := pattern.fullmatch(value.strip()):
                    point = Point.decode_either(bytes.fromhex(found["point"]))
                    closing = None if form is TextForm.HEX else int(found["version"])
                    return cls(point.encode(), closing, identifier_type=identifier_type, form=form)
            if not value.lstrip().startswith(("B", "M")):
                raise InputError("the value is not a pseudonym in any known text form")
        encoded = wire.as_der(value)
        if encoded.startswith(b"\x04"):
            return cls(Point.decode(encoded).encode(), identifier_type=identifier_type, form=TextForm.BARE)
        fields, version = _open(encoded, PSEUDONYM, "a decrypted pseudonym")
        recipient, closing = wire.read_oin(fields, "recipient"), fields.version("recipientKeySetVersion")
        identifier_type, encoded, diversifier = _read_tail(fields)
        return cls(encoded, closing, recipient, version, identifier_type, diversifier)

    @property
    def der(self) -> bytes:
        if self.recipient is None or self.key_set_version is None or self.scheme_key_set_version is None:
            raise InputError(f"the form '{self.form}' lacks the recipient, which the structure needs")
        holder = (der.text(self.recipient), der.integer(self.key_set_version))
        return _structure(PSEUDONYM, self.scheme_key_set_version, *holder, _write_tail(self))

    def text(self, form: TextForm | str | None = None) -> str:
        """By default in the form in which it was read."""
        form = TextForm(form or self.form)
        if form is TextForm.STRUCTURE:
            return _base64(self.der)
        if form is TextForm.BARE:
            return _base64(self.point)
        if form is TextForm.HEX:
            return self.point.hex().upper()
        if self.key_set_version is None:
            raise InputError(f"the form '{self.form}' lacks the key set version, which '{form}' needs")
        compressed = bytes([2 + self.point[-1] % 2]) + self.point[1 : 1 + SIZE]
        digits = (self.point if form is TextForm.LOGIUS_2018 else compressed).hex().upper()
        version = self.key_set_version
        return f"{version}|{digits}" if form is TextForm.SHORT else f"{version:08}{digits}"


@dataclass(frozen=True, slots=True)
class Route:
    """One migration. The versions are those of the two closing keys."""

    source: str
    source_key_set_version: int
    target: str
    target_key_set_version: int
    migration_id: str


@dataclass(frozen=True, slots=True)
class Intermediary:
    """A pseudonym between two recipients: it is the pseudonym of neither."""

    point: bytes = field(repr=False)
    route: Route
    scheme_key_set_version: int
    identifier_type: str
    diversifier: Diversifier = ()

    @classmethod
    def parse(cls, value: bytes | str) -> Self:
        fields, version = _open(wire.as_der(value), INTERMEDIARY, "a migration intermediary")
        route = Route(
            wire.read_oin(fields, "the source"),
            fields.version("the source's key set version"),
            wire.read_oin(fields, "the target"),
            fields.version("the target's key set version"),
            fields.text("the migration ID"),
        )
        identifier_type, point, diversifier = _read_tail(fields)
        return cls(point, route, version, identifier_type, diversifier)

    @property
    def der(self) -> bytes:
        return _structure(
            INTERMEDIARY,
            self.scheme_key_set_version,
            der.text(self.route.source),
            der.integer(self.route.source_key_set_version),
            der.text(self.route.target),
            der.integer(self.route.target_key_set_version),
            der.text(self.route.migration_id),
            _write_tail(self),
        )

    def text(self) -> str:
        return _base64(self.der)


def _open(value: bytes, identifier: bytes, what: str) -> tuple[der.Reader, int]:
    found, fields = wire.open_structure(value)
    if found != identifier:
        raise InputError(f"the value is not {what}")
    return fields, wire.read_versions(fields)


def _read_tail(fields: der.Reader) -> tuple[str, bytes, Diversifier]:
    identifier_type = wire.read_type(fields)
    point = Point.decode(decode_base64(fields.text("the pseudonym's value"), "the pseudonym's value"))
    diversifier = wire.read_diversifier(fields)
    fields.end("the last field")
    return identifier_type, point.encode(), diversifier


def _structure(identifier: bytes, scheme_key_set_version: int, *fields: bytes) -> bytes:
    return der.sequence(identifier, der.integer(SCHEME_VERSION), der.integer(scheme_key_set_version), *fields)


def _write_tail(value: Pseudonym | Intermediary) -> bytes:
    fields = der.integer(ord(value.identifier_type)) + der.text(_base64(value.point))
    return fields + wire.write_diversifier(value.diversifier)


def _base64(value: bytes) -> str:
    return base64.b64encode(value).decode()
