"""A test QTSP. It is not qualified and not real, and knows only what a real one would know.

The demo calls `enrol` once, lists `CERTIFICATE` as `trusted_list` in `[verification]`, and tours with `tour`.
"""

import json
import secrets
import ssl
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode, urlsplit

import httpx
from cryptography.hazmat.primitives.asymmetric import ec

from bronpoort import base64url
from bronpoort.credentials import signed
from bronpoort.credentials.trusted import TrustedList
from bronpoort.errors import BronpoortError
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.jose import sign_compact
from bronpoort.keys.signing import SigningKey
from bronpoort.verification import paths, seal
from bronpoort.verification.listing import Qtsp

NAME = "Proefzegel B.V. (test-QTSP)"
ORGANISATION_ID = "NTRNL-00000000"
CERTIFICATE = "pki/qtsp.pem"
REDIRECT_URI = "https://qtsp.example/terug"
INCOME = "https://register.example/attributen/inkomen/2025"

Approve = Callable[[str], Awaitable[str]]
"""The person: opens this URL, logs in and says yes. Gives the address that the browser is sent back to."""


def enrol(
    folder: Path, ca: DevelopmentCA, file: str = CERTIFICATE, organisation_id: str = ORGANISATION_ID
) -> None:
    """Writes its certificate, with the key beside it."""
    path = folder / file
    ca.issue(
        path, path.with_suffix(".key"), name=NAME, oin=None, country="NL", organisation_id=organisation_id
    )


class TrialQtsp:
    def __init__(self, http: httpx.AsyncClient, issuer: str, certificate: Path) -> None:
        self.http, self.issuer = http, issuer.rstrip("/")
        self.key = SigningKey.load(certificate.with_suffix(".key"), certificate)
        self.dpop_key = ec.generate_private_key(ec.SECP256R1())
        self.client_id = ""
        self._metadata: dict[str, Any] = {}

    async def endpoint(self, name: str) -> str:
        if not self._metadata:
            described = await self.http.get(f"{self.issuer}/.well-known/oauth-authorization-server")
            self._metadata = _content(described)
        return str(self._metadata[f"{name}_endpoint"])

    def statement(self, **changes: Any) -> str:
        now, own = int(time.time()), Qtsp.of(self.key.certificates[0])
        claims = {"iss": own and own.id, "iat": now, "exp": now + 300, "redirect_uris": [REDIRECT_URI]}
        return signed.sign(self.key, "JWT", claims | changes)

    async def register(self) -> None:
        request = {"software_statement": self.statement()}
        registered = _content(await self.http.post(await self.endpoint("registration"), json=request))
        self.client_id = registered["client_id"]

    async def push(self, verifier: str, **asked: str) -> httpx.Response:
        form = {
            "response_type": "code",
            "redirect_uri": REDIRECT_URI,
            "code_challenge": base64url.sha256(verifier.encode()),
            "code_challenge_method": "S256",
        }
        url = await self.endpoint("pushed_authorization_request")
        return await self.http.post(url, data=form | self._authentication() | asked)

    async def token(self, approve: Approve, **asked: str) -> str:
        """`asked` is `scope`, `authorization_details` or both."""
        verifier = secrets.token_urlsafe(32)
        reference = _content(await self.push(verifier, **asked))["request_uri"]
        query = urlencode({"client_id": self.client_id, "request_uri": reference})
        back = dict(
            parse_qsl(urlsplit(await approve(f"{await self.endpoint('authorization')}?{query}")).query)
        )
        if "code" not in back or back.get("iss") != self.issuer:
            raise BronpoortError("the person did not approve the verification")
        form = {
            "grant_type": "authorization_code",
            "code": back["code"],
            "redirect_uri": REDIRECT_URI,
            "code_verifier": verifier,
        }
        url = await self.endpoint("token")
        given = await self.http.post(url, data=form | self._authentication(), headers=self._proof(url))
        return str(_content(given)["access_token"])

    async def verify(self, token: str, request: Any) -> httpx.Response:
        """`request` is JSON, or the very bytes to send."""
        url = self.issuer + paths.VERIFY
        headers = {"authorization": f"DPoP {token}", "content-type": "application/json"}
        content = request if isinstance(request, bytes) else json.dumps(request).encode()
        proof = self._proof(url, ath=base64url.sha256(token.encode()))
        return await self.http.post(url, content=content, headers=headers | proof)

    def _authentication(self) -> dict[str, str]:
        own = self.client_id
        claims = {"iss": own, "sub": own, "aud": self.issuer, "exp": int(time.time()) + 60}
        return {
            "client_id": own,
            "client_assertion_type": "urn:ietf:params:oauth:client-assertion-type:jwt-bearer",
            "client_assertion": _jwt(self.key, {}, claims),
        }

    def _proof(self, url: str, **more: str) -> dict[str, str]:
        header = {"typ": "dpop+jwt", "jwk": signed.jwk_of(self.dpop_key.public_key())}
        return {"dpop": _jwt(SigningKey(self.dpop_key, []), header, {"htm": "POST", "htu": url, **more})}


def check_seal(response: httpx.Response, sealers: TrustedList) -> None:
    protected, _, signature = response.headers[seal.HEADER].split(".")
    attached = f"{protected}.{base64url.encode(response.content)}.{signature}"
    header = signed.verify(attached, sealers, seal.TYPE, "the result").header
    if header["request#S256"] != base64url.sha256(response.request.content):
        raise BronpoortError("the result is sealed for another request")


@dataclass(frozen=True, slots=True)
class Checked:
    claimed: int
    outcome: str
    """A result's name, whose seal was checked, or the code of a refusal."""


async def tour(folder: Path, issuer: str, ca: Path, approve: Approve, incomes: list[int]) -> list[Checked]:
    """Registers, gets the person's approval, and has each of these incomes for 2025 verified under it."""
    checked = []
    async with httpx.AsyncClient(verify=ssl.create_default_context(cafile=ca), trust_env=False) as http:
        qtsp = TrialQtsp(http, issuer, folder / CERTIFICATE)
        await qtsp.register()
        token = await qtsp.token(approve, scope=f"verify {INCOME}")
        for income in incomes:
            value = {"inkomen": [{"belastingjaar": 2025, "verzamelinkomen": income}]}
            claim = {"attributeIdentifier": INCOME, "attributeValue": value}
            response = await qtsp.verify(token, {"attributes": [claim]})
            if response.is_error:
                checked.append(Checked(income, response.json()["code"]))
                continue
            check_seal(response, TrustedList.load([ca]))
            [result] = response.json()["attributeVerificationResults"]
            checked.append(Checked(income, result["attributeVerificationResult"].rpartition("/")[2]))
    return checked


def _jwt(key: SigningKey, header: dict[str, Any], claims: dict[str, Any]) -> str:
    fresh = {"jti": secrets.token_urlsafe(16), "iat": int(time.time())}
    return sign_compact(key, header | {"alg": key.algorithm}, json.dumps(claims | fresh).encode())


def _content(response: httpx.Response) -> dict[str, Any]:
    if response.is_error:
        raise BronpoortError(f"the test QTSP got {response.status_code} from {response.url}: {response.text}")
    return dict(response.json())
