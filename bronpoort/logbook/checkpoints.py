"""A signed statement of where every chain ended at one moment, to be kept outside the database."""

import json
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from joserfc import jws
from joserfc.errors import JoseError
from joserfc.jwk import ECKey, RSAKey

from bronpoort import base64url
from bronpoort.errors import InputError
from bronpoort.keys.certificates import certificate_thumbprint
from bronpoort.keys.jose import sign_compact
from bronpoort.keys.secret import SecretKey
from bronpoort.keys.signing import SigningKey
from bronpoort.logbook.chains import Damaged, count_chains
from bronpoort.logbook.reader import heads
from bronpoort.logbook.sealing import Head, LogKeys
from bronpoort.store.database import Database
from bronpoort.textfiles import MAX_BYTES, read_text

# Keeps a checkpoint from passing for an access token, which the same key may sign.
TYPE = "bronpoort-checkpoint+json"
VERSION = 1

_NO_CHECKPOINT = "this is not a Bronpoort checkpoint, or it is cut short"


class Mark(NamedTuple):
    """Where a chain ended. Salt and link are shortened, since a logbook can have very many chains."""

    salt: str
    length: int
    link: str

    @classmethod
    def of(cls, head: Head) -> "Mark":
        return cls(head.salt[:8], head.length, short_link(head.link))


@dataclass(frozen=True, slots=True)
class Checkpoint:
    key_id: str
    time_ms: int
    marks: Sequence[Mark]
    """Of chain 1 onward."""

    @property
    def records(self) -> int:
        return sum(mark.length for mark in self.marks)


class _Registry(jws.JWSRegistry):
    max_payload_length = MAX_BYTES
    max_signature_length = 4096


def short_link(link: bytes) -> str:
    return base64url.encode(link[:18])


def take(database: Database, key: SecretKey) -> Checkpoint:
    """Reads the sealed heads only, so it takes no longer for more records."""
    keys = LogKeys(key)
    with database.connection() as connection:
        count = count_chains(connection, keys)
    marks: list[Mark] = []
    for head in heads(database, keys):
        if head.chain != len(marks) + 1:
            break
        marks.append(Mark.of(head))
    if len(marks) < count:
        raise Damaged(f"chain {len(marks) + 1} was removed")
    return Checkpoint(keys.id, time.time_ns() // 1_000_000, marks)


def sign(checkpoint: Checkpoint, key: SigningKey) -> str:
    """A compact JWS."""
    header = {"alg": key.algorithm, "typ": TYPE, "x5t#S256": certificate_thumbprint(key.certificates[0])}
    payload = {
        "version": VERSION,
        "key_id": checkpoint.key_id,
        "time_ms": checkpoint.time_ms,
        "chains": checkpoint.marks,
    }
    signed = sign_compact(key, header, json.dumps(payload, separators=(",", ":")).encode())
    if len(signed) >= MAX_BYTES:
        raise InputError(f"{len(checkpoint.marks):,} chains are too many for one checkpoint")
    return signed


def read_checkpoint(path: Path, certificates: Sequence[x509.Certificate]) -> Checkpoint:
    """One of these certificates must have signed it. An expired one will do: checkpoints outlive them."""
    registry = _Registry(algorithms=["RS256", "ES256", "ES384", "ES512"])
    try:
        # A mail program may have wrapped the one long line.
        signed = jws.extract_compact("".join(read_text(path).split()).encode(), registry=registry)
        header = dict(signed.headers())
    except (JoseError, ValueError, TypeError):
        raise InputError(_NO_CHECKPOINT, path=path) from None
    if header.get("typ") != TYPE:
        raise InputError(_NO_CHECKPOINT, path=path)
    signer = next(
        (one for one in certificates if certificate_thumbprint(one) == header.get("x5t#S256")), None
    )
    if signer is None:
        raise InputError(
            "another key signed this checkpoint; name its certificate with --certificate", path=path
        )
    public = signer.public_key()
    pem = public.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    try:
        jwk = RSAKey.import_key(pem) if isinstance(public, rsa.RSAPublicKey) else ECKey.import_key(pem)
        genuine = jws.validate_compact(signed, jwk, registry=registry)
    except (JoseError, ValueError, TypeError):
        genuine = False
    if not genuine:
        raise InputError("this checkpoint was altered: its signature does not hold", path=path)
    payload: dict[str, Any] = json.loads(signed.payload)
    if payload["version"] != VERSION:
        raise InputError(f"a newer Bronpoort wrote this (format {payload['version']}); upgrade", path=path)
    return Checkpoint(payload["key_id"], payload["time_ms"], [Mark(*mark) for mark in payload["chains"]])
