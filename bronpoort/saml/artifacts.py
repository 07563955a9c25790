"""The artifact of type 0x0004, which a browser carries in a message's place."""

import hashlib
import os
import struct
from dataclasses import dataclass, field

from bronpoort.errors import InputError
from bronpoort.xmldoc.document import Rejected, decode, encode

_LAYOUT = struct.Struct(">HH20s20s")
_TYPE = 4


@dataclass(frozen=True, slots=True)
class Artifact:
    endpoint_index: int
    source_id: bytes
    handle: bytes = field(repr=False)

    @classmethod
    def new(cls, issuer: str, endpoint_index: int) -> "Artifact":
        if not 0 <= endpoint_index <= 0xFFFF:
            raise InputError("an endpoint's index lies between 0 and 65535")
        return cls(endpoint_index, source_id(issuer), os.urandom(20))

    @classmethod
    def read(cls, value: str) -> "Artifact":
        content = decode(value, "the artifact") if len(value) <= 128 else b""
        if len(content) != _LAYOUT.size or int.from_bytes(content[:2]) != _TYPE:
            raise Rejected("this is not an artifact of type 0x0004")
        return cls(*_LAYOUT.unpack(content)[1:])

    def encoded(self) -> str:
        return encode(_LAYOUT.pack(_TYPE, self.endpoint_index, self.source_id, self.handle))


def source_id(entity_id: str) -> bytes:
    return hashlib.sha1(entity_id.encode(), usedforsecurity=False).digest()
