"""Strict DER on top of asn1crypto's parser, whose own types also accept BER and surplus fields."""

from asn1crypto import core, parser

from bronpoort.errors import InputError

INTEGER = 0x02
BIT_STRING = 0x03
OCTET_STRING = 0x04
OID = 0x06
UTF8_STRING = 0x0C
IA5_STRING = 0x16
SEQUENCE = 0x30

_MAX_VERSION = 2**63 - 1


def element(tag: int, *contents: bytes) -> bytes:
    return bytes(parser.emit(tag >> 6, tag >> 5 & 1, tag & 0x1F, b"".join(contents)))


def sequence(*fields: bytes) -> bytes:
    return element(SEQUENCE, *fields)


def integer(value: int) -> bytes:
    magnitude = value if value >= 0 else ~value
    return element(INTEGER, value.to_bytes(magnitude.bit_length() // 8 + 1, signed=True))


def text(value: str) -> bytes:
    return element(IA5_STRING, value.encode("ascii"))


def oid(dotted: str) -> bytes:
    return bytes(core.ObjectIdentifier(dotted).dump())


def is_version(number: int) -> bool:
    return type(number) is int and 0 <= number <= _MAX_VERSION


class Reader:
    """Takes the fields of one structure in order. `what` names a field in errors, which never quote one."""

    def __init__(self, data: bytes) -> None:
        self._rest = data

    @property
    def next_tag(self) -> int | None:
        return self._rest[0] if self._rest else None

    def contents(self, tag: int, what: str) -> bytes:
        if self.next_tag != tag:
            raise InputError(f"{what} is missing or of the wrong ASN.1 type")
        try:
            contents: bytes = parser.parse(self._rest)[4]
        except ValueError:
            raise InputError(f"{what} is cut short or has a wrong length") from None
        canonical = element(tag, contents)
        if not self._rest.startswith(canonical):
            raise InputError(f"the length of {what} is not in DER form")
        self._rest = self._rest[len(canonical) :]
        return contents

    def whole(self, tag: int, what: str) -> bytes:
        return element(tag, self.contents(tag, what))

    def inside(self, what: str, tag: int = SEQUENCE) -> "Reader":
        return Reader(self.contents(tag, what))

    def integer(self, what: str) -> int:
        contents = self.contents(INTEGER, what)
        value = int.from_bytes(contents, signed=True)
        if integer(value) != element(INTEGER, contents):
            raise InputError(f"{what} is not a DER integer")
        return value

    def version(self, what: str) -> int:
        value = self.integer(what)
        if not is_version(value):
            raise InputError(f"{what} is out of range")
        return value

    def text(self, what: str, tag: int = IA5_STRING) -> str:
        try:
            return self.contents(tag, what).decode("utf-8" if tag == UTF8_STRING else "ascii")
        except UnicodeDecodeError:
            raise InputError(f"{what} is not valid text") from None

    def end(self, what: str) -> None:
        if self._rest:
            raise InputError(f"there are surplus bytes after {what}")
