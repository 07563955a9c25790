"""The stored format's cryptography. Nothing here may change without a new FORMAT."""

import hashlib
import hmac
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import orjson
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from bronpoort.keys.secret import SecretKey

FORMAT = 1
NONCE_SIZE = 12
FIRST_LINK = bytes(32)

# AES-GCM allows 2**32 random nonces under one key. A key here serves 2**24 records.
_SEGMENT_BITS = 24
# Where a record's content has its sequence number. No chain gets this long.
_TOMBSTONE = b"\xff" * 8


class Head(NamedTuple):
    """A row of `log_chains` without its seal: where a chain ends."""

    chain: int
    format: int
    key_id: str
    salt: str
    length: int
    link: bytes


class _KeyedHash:
    """BLAKE2b in its keyed mode. Unlike `hmac.digest` it keeps the GIL, which saves a thread switch."""

    def __init__(self, key: bytes, size: int = 32) -> None:
        self._keyed = hashlib.blake2b(key=key, digest_size=size)

    def __call__(self, message: bytes) -> bytes:
        state = self._keyed.copy()
        state.update(message)
        return state.digest()


class LogKeys:
    """What one secret key gives for a whole logbook."""

    def __init__(self, key: SecretKey) -> None:
        self.secret = key
        self.id = key.derive("logbook/key-id")[:8].hex()
        self._seal = _KeyedHash(key.derive("logbook/seal"))
        self._reference = _KeyedHash(key.derive("logbook/reference"), 16)
        self.service_reference = lru_cache(4096)(lambda service: self.reference("service", service))

    def reference(self, kind: str, value: str) -> str:
        return self._reference(f"{kind}:{value}".encode(errors="surrogatepass")).hex()

    def root_seal(self, chains: int) -> bytes:
        return self._seal(orjson.dumps(("root", chains)))

    def head_seal(self, head: Head) -> bytes:
        return self._seal(orjson.dumps(("head", *head[:5])) + head.link)


class ChainKeys:
    """The keys of one chain, which its random salt makes unlike any other's."""

    def __init__(self, keys: LogKeys, head: Head) -> None:
        self._secret = keys.secret
        self._purpose = f"logbook/{head.format}/{head.chain}/{head.salt}"
        self._link = _KeyedHash(self._secret.derive(f"{self._purpose}/link"))
        self._tombstone = _KeyedHash(self._secret.derive(f"{self._purpose}/tombstone"))
        self._segment: tuple[int, AESGCM] | None = None

    def link(self, previous: bytes, sequence: int, time_ms: int, kind: str, digest: bytes) -> bytes:
        """Time and kind stay outside the digest, so they can be checked after the content is destroyed."""
        return self._link(previous + digest + orjson.dumps((sequence, time_ms, kind)))

    def encrypt(self, sequence: int, nonce: bytes, plaintext: bytes) -> bytes:
        place = sequence.to_bytes(8)
        return place + nonce + self._cipher(sequence).encrypt(nonce, plaintext, place)

    def decrypt(self, content: object) -> tuple[int, bytes] | None:
        """The sequence number under which this was written, and the plaintext. None if it was altered."""
        if not isinstance(content, bytes):
            return None
        place, nonce, ciphertext = content[:8], content[8 : 8 + NONCE_SIZE], content[8 + NONCE_SIZE :]
        sequence = int.from_bytes(place)
        try:
            return sequence, self._cipher(sequence).decrypt(nonce, ciphertext, place)
        except (InvalidTag, ValueError):
            return None

    def tombstone(self, sequence: int, rows: int, digest: bytes) -> bytes:
        """Takes the place of destroyed content: the digest that its link needs, sealed."""
        return _TOMBSTONE + digest + self._tombstone(orjson.dumps((sequence, rows)) + digest)

    def buried_digest(self, sequence: int, rows: int, content: bytes) -> bytes | None:
        """None unless the key's holder made this tombstone, for this place."""
        digest = content[len(_TOMBSTONE) :][:32]
        return digest if hmac.compare_digest(content, self.tombstone(sequence, rows, digest)) else None

    def _cipher(self, sequence: int) -> AESGCM:
        number = sequence >> _SEGMENT_BITS
        if self._segment is None or self._segment[0] != number:
            self._segment = number, AESGCM(self._secret.derive(f"{self._purpose}/content/{number}"))
        return self._segment[1]


def is_tombstone(content: object) -> bool:
    return isinstance(content, bytes) and content.startswith(_TOMBSTONE)


def content_digest(trace_id: str, service: str | None, persons: Sequence[str], content: bytes) -> bytes:
    """Stands in a link for all that a record says. The nonce in `content` keeps it from being guessed."""
    return hashlib.blake2b(orjson.dumps((trace_id, service, persons)) + content, digest_size=32).digest()
