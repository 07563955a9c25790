"""Whether and to whom an answer is sealed."""

import time
from collections.abc import Mapping
from dataclasses import dataclass

from bronpoort import base64url
from bronpoort.errors import InputError, Refusal, Unavailable
from bronpoort.fsc import seals
from bronpoort.fsc.grants import service_name
from bronpoort.fsc.seals import Recipient, Sealer
from bronpoort.keys.trust import ListOverdue, Trust, Untrusted
from bronpoort.pep.parties import Call, Directory


@dataclass(slots=True)
class Seal:
    """Filled in as the request is read, so that an early refusal can be signed too."""

    signed: bool = False
    recipient: Recipient | None = None
    request: bytes | None = None

    def choose(
        self, headers: Mapping[str, str], call: Call, directory: Directory, trust: Trust | None = None
    ) -> None:
        asked = headers.get(seals.ASKING_HEADER, "").strip().lower()
        self.signed = bool(asked or call.delegator)
        if asked not in ("", "sign", "encrypt"):
            raise Refusal.because("BAD_REQUEST", "The Bronpoort-Seal header is 'sign' or 'encrypt'.")
        # Without a grant there is nobody to encrypt to, and the policy will refuse.
        if (asked == "encrypt" or call.delegator) and call.grant and not call.grant.revoked:
            self.recipient = _recipient(call, directory, trust)

    def apply(self, sealer: Sealer, call: Call, status: int, body: bytes, *, data: bool) -> tuple[bytes, str]:
        """The body to send, and the signature over it. A refusal holds no data and stays readable."""
        about = {
            "aud": call.caller,
            "svc": service_name(call.source, call.service),
            "txn": call.transaction_id,
            "status": status,
            "req": None if self.request is None else base64url.sha256(self.request),
        }
        if data and self.recipient:
            body = sealer.encrypted(body, about, self.recipient)
        return body, sealer.detached(body, about)


def _recipient(call: Call, directory: Directory, trust: Trust | None) -> Recipient:
    assert call.grant is not None
    party = directory.parties.get(call.caller)
    pem = party and party.encryption_certificate
    pem = pem or (call.grant.delegator_certificate if call.delegator else call.peer.certificate)
    try:
        if not pem:
            raise InputError("the bronhouder has none")
        recipient = seals.recipient_of(pem)
        if recipient.not_after < time.time():
            raise InputError("it has expired")
        if trust:
            trust.require_unrevoked(pem)
    except ListOverdue as overdue:
        raise Unavailable("a revocation list", overdue.detail) from None
    except (InputError, Untrusted) as error:
        cause = "it has been revoked" if isinstance(error, Untrusted) else error
        problem = f"The answer cannot be encrypted to the dienstverlener's certificate: {cause}."
        raise Refusal.because("ENCRYPTION_IMPOSSIBLE", problem) from None
    return recipient
