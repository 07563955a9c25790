"""The seal on a result: a JWS with detached content (RFC 7515, appendix F)."""

import base64
import time

from bronpoort.credentials.signed import digest, published_chain
from bronpoort.keys.jose import sign_compact
from bronpoort.keys.signing import SigningKey

HEADER = "X-JWS-Signature"
TYPE = "verification-result+jws"


async def seal(key: SigningKey, answer: bytes, *, request: bytes, qtsp: str, trace_id: str) -> str:
    """A result repeats no claim, so the seal names the request: else one Match would vouch for any value."""
    header = {
        "alg": key.algorithm,
        "typ": TYPE,
        "x5c": [base64.b64encode(der).decode() for der in published_chain(key)],
        "iat": int(time.time()),
        "aud": qtsp,
        "txn": trace_id,
        "request#S256": digest(request),
    }
    protected, _, signature = (await key.use(sign_compact, key, header, answer)).split(".")
    return f"{protected}..{signature}"
