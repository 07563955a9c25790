"""The verifier of OpenID4VP 1.0, as HAIP narrows it. It knows no web framework."""

import hmac
import secrets
import time
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol
from urllib.parse import parse_qsl, urlencode

import cbor2
import orjson
from joserfc import jwe
from joserfc.jwk import ECKey

from bronpoort import base64url
from bronpoort.credentials import cose, mdoc, sdjwt, signed
from bronpoort.credentials.dcql import Query
from bronpoort.credentials.model import MAX_BYTES, Credential, Rejected
from bronpoort.credentials.status_check import StatusCheck
from bronpoort.credentials.trusted import TrustedList
from bronpoort.keys.certificates import certificate_thumbprint
from bronpoort.keys.signing import SigningKey

REQUEST_TYP = "oauth-authz-req+jwt"
REQUEST_SECONDS = 300
OUTCOME_SECONDS = 300
MAX_ANSWER_BYTES = 2 * MAX_BYTES

# The number is the version of what is stored.
_REQUEST, _OUTCOME = "presentation request 1", "presentation outcome 1"
_WAITING = b""
_ENCRYPTIONS = ["A128GCM", "A256GCM"]
_NAMES, _NUMBERS = list(cose.ALGORITHMS), list(cose.NAMES)
_FORMATS = {
    "dc+sd-jwt": {"sd-jwt_alg_values": _NAMES, "kb-jwt_alg_values": _NAMES},
    "mso_mdoc": {"issuerauth_alg_values": _NUMBERS, "deviceauth_alg_values": _NUMBERS},
}
_JWE = jwe.JWERegistry(algorithms=["ECDH-ES", *_ENCRYPTIONS], strict_check_header=False)
_JWE.max_protected_header_length = 8192
_JWE.max_ciphertext_length = MAX_ANSWER_BYTES

Presented = dict[str, list[Credential]]


class Store(Protocol):
    """Times are seconds since 1970. What has run out is not given back."""

    async def put(self, kind: str, secret: str, content: bytes, until: int) -> None: ...

    async def get(self, kind: str, secret: str, now: int) -> bytes | None: ...

    async def take(self, kind: str, secret: str, now: int) -> bytes | None:
        """Gets and removes. Of two at once, exactly one gets it."""


@dataclass(frozen=True, slots=True)
class Reply:
    """For the wallet."""

    status: int
    body: bytes = field(repr=False)
    headers: dict[str, str]

    @classmethod
    def of(cls, status: int, content: Mapping[str, str] | str) -> "Reply":
        if isinstance(content, str):
            body, media_type = content.encode(), f"application/{REQUEST_TYP}"
        else:
            body, media_type = orjson.dumps(content), "application/json"
        return cls(status, body, {"content-type": media_type, "cache-control": "no-store"})

    @classmethod
    def refusing(cls, fault: Rejected, status: int = 400) -> "Reply":
        return cls.of(status, {"error": "invalid_request", "error_description": str(fault)})


class Verifier:
    """A wallet gets its request from `url`/id and posts its answer there.

    The id is in a QR code for all to see, so the outcome is had only with the `secret` of `begin`.
    """

    def __init__(
        self, url: str, key: SigningKey, issuers: TrustedList, statuses: StatusCheck, store: Store
    ) -> None:
        self._url, self._key, self._issuers = url.rstrip("/"), key, issuers
        self._statuses, self._store = statuses, store
        self.client_id = f"x509_hash:{certificate_thumbprint(key.certificates[0])}"

    async def begin(self, query: Query, secret: str, return_url: str | None) -> str:
        """The link for the wallet. With `return_url` the outcome needs the code that comes back there."""
        request_id, nonce, state = (secrets.token_urlsafe(24) for _ in range(3))
        key, now, address = ECKey.generate_key("P-256"), int(time.time()), f"{self._url}/{request_id}"
        public = {**key.as_dict(private=False), "kid": key.thumbprint(), "use": "enc", "alg": "ECDH-ES"}
        claims = {
            "aud": "https://self-issued.me/v2",
            "iat": now,
            "exp": now + REQUEST_SECONDS,
            "client_id": self.client_id,
            "response_type": "vp_token",
            "response_mode": "direct_post.jwt",
            "response_uri": address,
            "nonce": nonce,
            "state": state,
            "dcql_query": query.model_dump(exclude_defaults=True),
            "client_metadata": {
                "jwks": {"keys": [public]},
                "encrypted_response_enc_values_supported": _ENCRYPTIONS,
                "vp_formats_supported": _FORMATS,
            },
        }
        request = {
            "jwt": await self._key.use(signed.sign, self._key, REQUEST_TYP, claims),
            "claims": claims,
            "key": key.as_dict(private=True),
            "outcome": _outcome_name(secret),
            "return_url": return_url,
        }
        await self._store.put(_OUTCOME, _outcome_name(secret), _WAITING, now + REQUEST_SECONDS)
        await self._store.put(_REQUEST, request_id, cbor2.dumps(request), now + REQUEST_SECONDS)
        return "openid4vp://?" + urlencode({"client_id": self.client_id, "request_uri": address})

    async def request(self, request_id: str) -> Reply:
        stored = await self._store.get(_REQUEST, request_id, int(time.time()))
        return Reply.of(200, cbor2.loads(stored)["jwt"]) if stored else Reply.refusing(_unknown(), 404)

    async def answer(
        self, request_id: str, body: bytes, keep: Callable[[Presented], Awaitable[bytes]]
    ) -> Reply:
        """`keep` says what the outcome holds of the verified credentials, and may reject them yet."""
        try:
            if (stored := await self._store.get(_REQUEST, request_id, int(time.time()))) is None:
                raise _unknown()
            request = cbor2.loads(stored)
            answer = _opened(body, request)
            if await self._store.take(_REQUEST, request_id, int(time.time())) is None:
                raise _unknown()
        except Rejected as fault:
            return Reply.refusing(fault)
        code = secrets.token_urlsafe(24) if request["return_url"] else None
        joint = "&" if "?" in (request["return_url"] or "") else "?"
        reply = Reply.of(
            200, {"redirect_uri": f"{request['return_url']}{joint}response_code={code}"} if code else {}
        )
        try:
            outcome: dict[str, Any] = {
                "code": code,
                "kept": await keep(await self._verified(answer, request)),
            }
        except Rejected as fault:
            outcome = {"fault": [fault.code, str(fault)]}
            reply = reply if fault.code == "declined" else Reply.refusing(fault)
        until = int(time.time()) + OUTCOME_SECONDS
        await self._store.put(_OUTCOME, request["outcome"], cbor2.dumps(outcome), until)
        return reply

    async def outcome(self, secret: str, response_code: str | None) -> bytes | None:
        """What was kept, given once. None until the wallet has answered and, if it must, come back."""
        name, now = _outcome_name(secret), int(time.time())
        if (stored := await self._store.get(_OUTCOME, name, now)) is None:
            raise _unknown()
        if stored == _WAITING:
            return None
        if "fault" in (outcome := cbor2.loads(stored)):
            raise Rejected(*outcome["fault"])
        if outcome["code"] and not response_code:
            return None
        if await self._store.take(_OUTCOME, name, now) is None:
            raise _unknown()
        if outcome["code"] and not hmac.compare_digest(outcome["code"], ascii(response_code)[1:-1]):
            raise Rejected("not_bound", "the response_code is not the one that the wallet was given")
        return bytes(outcome["kept"])

    async def _verified(self, answer: Mapping[str, Any], request: Mapping[str, Any]) -> Presented:
        if "error" in answer:
            raise Rejected("declined", "the person declined, or the wallet cannot meet the request")
        claims, presented = request["claims"], Presented()
        # As it was asked, so that a replica with a renewed certificate can take the answer.
        audience, nonce = claims["client_id"], claims["nonce"]
        thumbprint = signed.decode(signed.thumbprint(request["key"]), "the thumbprint")
        transcript = mdoc.session_transcript(audience, nonce, thumbprint, claims["response_uri"])
        for asked, text in Query.read(claims["dcql_query"]).match(answer.get("vp_token")):
            if asked.format == "mso_mdoc":
                credential = mdoc.verify_presentation(text, self._issuers, transcript=transcript)
            else:
                credential = sdjwt.verify_presentation(text, self._issuers, audience=audience, nonce=nonce)
            asked.require_met(credential)
            presented.setdefault(asked.id, []).append(credential)
        for credentials in presented.values():
            for credential in credentials:
                await self._statuses.require_valid(credential)
        return presented


def _opened(body: bytes, request: Mapping[str, Any]) -> dict[str, Any]:
    """Only a refusal may come in the clear. What fails here leaves the request open."""
    if len(body) > MAX_ANSWER_BYTES:
        raise Rejected("malformed", f"the answer is larger than {MAX_ANSWER_BYTES >> 20} MiB")
    try:
        form = dict(parse_qsl(body.decode(), max_num_fields=16))
    except ValueError:
        raise Rejected("malformed", "the answer is not a form") from None
    answer: Any = form
    if "error" not in form:
        try:
            key = ECKey.import_key(request["key"])
            content = jwe.decrypt_compact(form["response"], key, registry=_JWE).plaintext or b""
        except Exception:  # On malformed input joserfc raises built-in errors as well as its own.
            raise Rejected(
                "malformed", "the answer's response is not encrypted to this request's key"
            ) from None
        answer = signed.read_json(content, "the answer")
    if not isinstance(answer, dict) or answer.get("state") != request["claims"]["state"]:
        raise Rejected("malformed", "the answer does not have this request's state")
    return answer


def _outcome_name(secret: str) -> str:
    return base64url.sha256(secret.encode(errors="replace"))


def _unknown() -> Rejected:
    return Rejected("unknown_request", "the request is unknown, has run out or has been used")
