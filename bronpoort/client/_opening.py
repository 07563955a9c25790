"""Checking a sealed answer against its question, and opening it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from bronpoort import base64url
from bronpoort.client._errors import BadSeal, Unreachable
from bronpoort.client._values import Question, Sealed
from bronpoort.errors import Unavailable
from bronpoort.fsc import seals
from bronpoort.keys.jose import BadSignature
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


def check_outside(
    question: Question, sealed: Sealed, jwks: Mapping[str, Any], *, issuer: str, party: str
) -> dict[str, Any]:
    if not (isinstance(sealed.body, str) and isinstance(sealed.signature, str) and sealed.signature):
        raise BadSeal("the answer has no seal")
    about = seals.check_detached(sealed.signature, sealed.body.encode(errors="replace"), jwks)
    _compare(about, question, issuer, party)
    return about


def decrypted(sealed: Sealed, key: SigningKey) -> str | None:
    """The signed answer inside, if it is encrypted. The Content-Type is not signed, so the bytes tell."""
    try:
        return (
            None if sealed.body.startswith("{") else seals.decrypt(sealed.body.encode(errors="replace"), key)
        )
    except BadSignature as error:
        raise BadSeal(str(error)) from None
    except Unavailable as error:
        raise Unreachable(str(error)) from None


def open_seal(
    question: Question,
    sealed: Sealed,
    jwks: Mapping[str, Any],
    *,
    issuer: str,
    party: str,
    inside: Callable[[], str | None],
) -> Opened:
    about = check_outside(question, sealed, jwks, issuer=issuer, party=party)
    body, signed = sealed.body.encode(errors="replace"), inside()
    encrypted = signed is not None
    if signed is not None:
        about, body = seals.check_signed(signed, jwks)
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
    if not refused_unread and about.get("req") != base64url.sha256(question.body.encode()):
        raise BadSeal("the answer is sealed for another question than the one asked")
