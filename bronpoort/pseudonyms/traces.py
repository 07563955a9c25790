"""What activation leaves behind for tracing, and the role that can read it."""

import hashlib
import json
from dataclasses import dataclass, field

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hpke
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey

from bronpoort.errors import InputError
from bronpoort.pseudonyms import derivation
from bronpoort.pseudonyms.curve import ORDER, Point, invert
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.masterkeys import MasterKeys
from bronpoort.pseudonyms.scalars import Scalar

_SUITE = hpke.Suite(hpke.KEM.X25519, hpke.KDF.HKDF_SHA256, hpke.AEAD.AES_256_GCM)
_LABEL = b"bronpoort trace 1"
_PADDED_TO = 128


@dataclass(frozen=True, slots=True)
class TraceRow:
    index: str
    sealed: bytes


@dataclass(frozen=True, slots=True)
class Traced:
    kind: str
    identifier: str = field(repr=False)


def seal(tracing_key: bytes, person: Point, traced: Traced) -> TraceRow:
    """Bound to its index, so that a row that is moved to another person does not open."""
    index, plain = _index(person), json.dumps([traced.kind, traced.identifier]).encode()
    padded = plain + b" " * (-len(plain) % _PADDED_TO)
    key = X25519PublicKey.from_public_bytes(tracing_key)
    return TraceRow(index, _SUITE.encrypt(padded, key, info=_LABEL + index.encode()))


def _index(person: Point) -> str:
    return hashlib.sha256(_LABEL + person.encode()).hexdigest()


class Tracer:
    """Can undo a pseudonym and open a row. It cannot make a pseudonym, nor decrypt an EI or EP."""

    def __init__(self, keys: MasterKeys) -> None:
        self._keys = keys

    @property
    def public_key(self) -> bytes:
        return self._private_key().public_key().public_bytes_raw()

    def index_of(self, pseudonym: Point, closing: Party, diversifier: str) -> str:
        factor = derivation.closing_factor(self._keys.master("PC"), closing, self._keys.origin)
        factor *= derivation.shuffle_factor(self._keys.master("PS"), closing, diversifier)
        return _index(Scalar(invert(factor, ORDER)).times(pseudonym))

    def open(self, row: TraceRow) -> Traced:
        key = self._private_key()
        try:
            return Traced(*json.loads(_SUITE.decrypt(row.sealed, key, info=_LABEL + row.index.encode())))
        except (InvalidTag, ValueError, TypeError):
            raise InputError("the person's row does not open with the tracing key: it was altered") from None

    def _private_key(self) -> X25519PrivateKey:
        return X25519PrivateKey.from_private_bytes(derivation.secret_bytes(self._keys.master("TR"), "TR"))
