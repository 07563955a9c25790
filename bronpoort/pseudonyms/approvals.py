"""An officer's signed permission to trace one pseudonym in one case."""

import hashlib
import json
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cryptography import x509

from bronpoort.errors import InputError
from bronpoort.keys import jose
from bronpoort.keys.certificates import certificate_thumbprint, public_key_thumbprint
from bronpoort.keys.signing import SigningKey

MAX_SECONDS = 7 * 86_400
MAX_CASE_LENGTH = 200

_TYPE = "bronpoort-trace-approval-1+jwt"
_MAX_LENGTH = 8192
_CLOCK_SLACK = 60


@dataclass(frozen=True, slots=True)
class Approval:
    officer: str
    key: str
    id: str
    expires_at: int


def fingerprint(point: bytes) -> str:
    """Names a pseudonym in an approval and in the logbook, whatever its text form."""
    return hashlib.sha256(b"bronpoort trace approval" + point).hexdigest()


def checked_case(case: str) -> str:
    case = case.strip()
    if not (0 < len(case) <= MAX_CASE_LENGTH and case.isprintable()):
        raise InputError(f"a case reference is 1 to {MAX_CASE_LENGTH} printable characters")
    return case


def approve(key: SigningKey, *, authority: str, case: str, point: bytes, now: int, seconds: int) -> str:
    claims = {"aud": authority, "case": checked_case(case), "pseudonym": fingerprint(point)}
    life = {"jti": secrets.token_hex(16), "iat": now, "exp": now + seconds}
    return jose.Signer(key).sign_claims(claims | life, _TYPE)


def verify(
    text: str, officers: Mapping[str, x509.Certificate], *, authority: str, case: str, point: bytes, now: int
) -> Approval:
    officer, payload = _signed_by(text.strip(), officers)
    certificate, what = officers[officer], f"the approval of '{officer}'"
    if not certificate.not_valid_before_utc.timestamp() <= now <= certificate.not_valid_after_utc.timestamp():
        raise InputError(f"the certificate of '{officer}' is not valid now")
    try:
        claims = json.loads(payload)
        about = (claims["aud"], claims["case"], claims["pseudonym"])
        issued, expires, serial = int(claims["iat"]), int(claims["exp"]), claims["jti"].encode()
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(f"{what} lacks a claim, or has a malformed one") from None
    wanted = {"scheme authority": authority, "case": case, "pseudonym": fingerprint(point)}
    for (name, value), given in zip(wanted.items(), about, strict=True):
        if given != value:
            raise InputError(f"{what} is for another {name}")
    if now >= expires:
        raise InputError(f"{what} has expired")
    if issued > now + _CLOCK_SLACK or expires - issued > MAX_SECONDS:
        raise InputError(f"{what} is dated in the future, or lasts more than {MAX_SECONDS // 86_400} days")
    key = public_key_thumbprint(certificate)
    # Not a hash of the text: anyone can turn an ECDSA signature into a second valid one.
    return Approval(officer, key, hashlib.sha256(key.encode() + serial).hexdigest(), expires)


def require_two_officers(approvals: Sequence[Approval]) -> None:
    if len(approvals) != 2 or approvals[0].key == approvals[1].key:
        raise InputError("a trace needs the approvals of two different officers, each with their own key")


def _signed_by(text: str, officers: Mapping[str, x509.Certificate]) -> tuple[str, bytes]:
    if len(text) > _MAX_LENGTH:
        raise InputError(f"an approval is at most {_MAX_LENGTH} characters long")
    for name, certificate in officers.items():
        key = {**jose.public_jwk(certificate).as_dict(), "kid": certificate_thumbprint(certificate)}
        try:
            return name, jose.verify(text, {"keys": [key]}, _TYPE, "an approval")[1]
        except jose.UnknownKey:
            continue
        except jose.BadSignature as error:
            raise InputError(str(error)) from None
    raise InputError("an approval was not signed by one of the [scheme.officers]")
