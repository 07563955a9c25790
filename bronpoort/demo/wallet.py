"""The test wallet's side of OpenID4VCI: from a pre-authorised offer to credentials."""

import json
import secrets
import time
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import httpx

from bronpoort import base64url
from bronpoort.credentials import signed
from bronpoort.demo.holder import Holder
from bronpoort.errors import BronpoortError
from bronpoort.keys.signing import SigningKey

CLIENT_ID = "fictieve-wallet"

_GRANT = "urn:ietf:params:oauth:grant-type:pre-authorized_code"


class Wallet(Holder):
    """`provider` is the key with which its maker vouches for it."""

    def __init__(self, http: httpx.Client, issuer: str, provider: SigningKey) -> None:
        super().__init__()
        self.http, self.issuer, self._provider = http, issuer, provider

    def collect(self, link: str, tx_code: str) -> str:
        """In the offer's first format."""
        token = _content(self.redeem(link, tx_code))["access_token"]
        name = offer_in(link)["credential_configuration_ids"][0]
        asked = {"credential_configuration_id": name, "proofs": {"jwt": [self.proof(self.nonce())]}}
        self.credentials.append(_content(self.request(token, asked))["credentials"][0]["credential"])
        return self.credentials[-1]

    def redeem(self, link: str, tx_code: str) -> httpx.Response:
        code = offer_in(link)["grants"][_GRANT]["pre-authorized_code"]
        form, url = {"grant_type": _GRANT, "pre-authorized_code": code, "tx_code": tx_code}, "/oauth/token"
        return self.http.post(self.issuer + url, data=form, headers=self.attestation() | self.dpop(url))

    def nonce(self) -> str:
        return str(_content(self.http.post(f"{self.issuer}/wallet/nonce"))["c_nonce"])

    def proof(self, nonce: str) -> str:
        claims = {"aud": self.issuer, "iat": int(time.time()), "nonce": nonce}
        return self.sign("openid4vci-proof+jwt", claims, jwk=self.jwk)

    def request(self, token: str, body: object) -> httpx.Response:
        path = "/wallet/credential"
        return self.http.post(self.issuer + path, json=body, headers=self.dpop(path, token))

    def attestation(self) -> dict[str, str]:
        vouched = {
            "iss": "https://wallet.example",
            "sub": CLIENT_ID,
            "wallet_name": "Fictieve wallet",
            "exp": int(time.time()) + 600,
            "cnf": {"jwk": self.jwk},
        }
        possession = _fresh() | {"iss": CLIENT_ID, "aud": self.issuer}
        return {
            "oauth-client-attestation": signed.sign(self._provider, "oauth-client-attestation+jwt", vouched),
            "oauth-client-attestation-pop": self.sign("oauth-client-attestation-pop+jwt", possession),
        }

    def dpop(self, path: str, token: str | None = None) -> dict[str, str]:
        claims, headers = _fresh() | {"htm": "POST", "htu": self.issuer + path}, {}
        if token:
            claims["ath"], headers["authorization"] = base64url.sha256(token.encode()), f"DPoP {token}"
        return headers | {"dpop": self.sign("dpop+jwt", claims, jwk=self.jwk)}


def offer_in(link: str) -> dict[str, Any]:
    return dict(json.loads(dict(parse_qsl(urlsplit(link).query))["credential_offer"]))


def _fresh() -> dict[str, Any]:
    return {"jti": secrets.token_urlsafe(16), "iat": int(time.time())}


def _content(response: httpx.Response) -> dict[str, Any]:
    if response.is_error:
        raise BronpoortError(f"the issuer answered {response.status_code}: {response.text[:300]}")
    return dict(response.json())
