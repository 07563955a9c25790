"""Checking a sealed answer against its question, and opening it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from bronpoort.client._errors import BadSeal
from bronpoort.client._values import Question, Sealed
from bronpoort.fsc import seals
from bronpoort.keys.signing import SigningKey

_MEANING = {
    "iss": "from another bronhouder",
    "aud": "for another party",
    "svc": "for another source or service",
    "txn": "for another transaction",
}


@dataclass(frozen=True)
class Opened:
    body: bytes
    status: int
    signed_at: datetime
    was_encrypted: bool


def open_seal(
    question: Question, sealed: Sealed, jwks: Mapping[str, Any], *, issuer: str, party: str, key: SigningKey
) -> Opened:
    if not (isinstance(sealed.body, str) and isinstance(sealed.signature, str) and sealed.signature):
        raise BadSeal("the answer has no seal")
    body = sealed.body.encode(errors="replace")
    about = seals.check_detached(sealed.signature, body, jwks)
    _compare(about, question, issuer, party)
    # The Content-Type is not signed, so the bytes say what they are.
    encrypted = not body.startswith(b"{")
    if encrypted:
        about, body = seals.check_signed(seals.decrypt(body, key), jwks)
        _compare(about, question, issuer, party)
    return Opened(body.rstrip(b" "), about["status"], datetime.fromtimestamp(about["iat"], UTC), encrypted)


def _compare(about: Mapping[str, Any], question: Question, issuer: str, party: str) -> None:
    service = f"{question.source}.{question.service}"
    for name, value in {"iss": issuer, "aud": party, "svc": service, "txn": question.transaction_id}.items():
        if about.get(name) != value:
            raise BadSeal(f"the answer is sealed {_MEANING[name]}: {name} is {about.get(name)}, not {value}")
    if not (isinstance(about.get("status"), int) and isinstance(about.get("iat"), int)):
        raise BadSeal("the seal lacks its status or its time")
    refused_unread = about.get("req") is None and about["status"] >= 400
    if not refused_unread and about.get("req") != seals.request_digest(question.body.encode()):
        raise BadSeal("the answer is sealed for another question than the one asked")
