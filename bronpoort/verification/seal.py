"""The seal on a result: a JWS with detached content (RFC 7515, appendix F)."""

import time

from bronpoort import base64url
from bronpoort.keys.jose import sign_compact, x5c
from bronpoort.keys.signing import SigningKey

HEADER = "X-JWS-Signature"
TYPE = "verification-result+jws"


async def seal(key: SigningKey, answer: bytes, *, request: bytes, qtsp: str, trace_id: str) -> str:
    """A result repeats no claim, so the seal names the request: else one Match would vouch for any value."""
    header = {
        "alg": key.algorithm,
        "typ": TYPE,
        "x5c": x5c(key.certificates),
        "iat": int(time.time()),
        "aud": qtsp,
        "txn": trace_id,
        "request#S256": base64url.sha256(request),
    }
    protected, _, signature = (await key.use(sign_compact, key, header, answer)).split(".")
    return f"{protected}..{signature}"
