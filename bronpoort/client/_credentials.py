"""What the client fetches once and renews: access tokens, and the keys that others sign with."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from bronpoort import base64url
from bronpoort.client._errors import Unreachable
from bronpoort.client._steps import Alone, Flow, Reply, Result, Send, json_object
from bronpoort.keys.jose import UnknownKey

KEYS_SECONDS = 3600
# Anyone can bring a token that names an unknown key, and must not make us ask at their pace.
REFETCH_SECONDS = 5

_USED_FOR = 0.9
_Jwks = Mapping[str, Any]


@dataclass(frozen=True, repr=False)
class AccessToken:
    text: str
    renew_at: float
    delegated: bool


class Tokens:
    def __init__(self, oin: str) -> None:
        self._oin = oin
        self._held: dict[tuple[str, str], AccessToken] = {}

    def get(self, manager: str, grant: str, refused: AccessToken | None = None) -> Flow[AccessToken]:
        token: AccessToken = self._usable(manager, grant, refused) or (
            yield Alone((manager, grant), self._fetch(manager, grant, refused))
        )
        return token

    def _usable(self, manager: str, grant: str, refused: AccessToken | None) -> AccessToken | None:
        token = self._held.get((manager, grant))
        return token if token and token is not refused and time.time() < token.renew_at else None

    def _fetch(self, manager: str, grant: str, refused: AccessToken | None) -> Flow[AccessToken]:
        if token := self._usable(manager, grant, refused):
            return token
        form = urlencode({"grant_type": "client_credentials", "scope": grant, "client_id": self._oin})
        headers, asked_at = {"content-type": "application/x-www-form-urlencoded"}, time.time()
        reply: Reply = yield Send("POST", f"{manager}/v1/token", headers, form.encode())
        text = reply.content(200, access_token=str)["access_token"]
        match _claims(text):
            # Its lifetime is counted on our clock, which need not agree with the issuer's.
            case {"nbf": int(start), "exp": int(end)} as claims if text.isascii() and text.isprintable():
                token = AccessToken(text, asked_at + (end - start) * _USED_FOR, "act" in claims)
            case _:
                raise Unreachable(f"{reply.url} gave a token that is not FSC's")
        self._held[manager, grant] = token
        return token


def _claims(token: str) -> dict[str, Any]:
    try:
        return json_object(base64url.decode(token.split(".")[1]))
    except (ValueError, IndexError):
        return {}


class PublishedKeys:
    def __init__(self) -> None:
        self._held: dict[str, tuple[_Jwks, float]] = {}
        self._refetched: dict[str, float] = {}

    def verified(self, address: str, check: Callable[[_Jwks], Result]) -> Flow[Result]:
        """Runs `check` with the keys that this address publishes."""
        keys: _Jwks = self._fresh(address) or (yield Alone(address, self._fetch(address, None)))
        try:
            return check(keys)
        except UnknownKey:
            pass
        return check((yield Alone(address, self._fetch(address, keys))))

    def _fresh(self, address: str) -> _Jwks | None:
        keys, until = self._held.get(address, (None, 0.0))
        return keys if time.time() < until else None

    def _fetch(self, address: str, lacking: _Jwks | None) -> Flow[_Jwks]:
        now = time.monotonic()
        if keys := self._fresh(address):
            if keys is not lacking or now < self._refetched.get(address, -REFETCH_SECONDS) + REFETCH_SECONDS:
                return keys
            self._refetched[address] = now
        reply: Reply = yield Send("GET", f"{address}/v1/.well-known/jwks.json", {})
        keys = reply.content(200, keys=list)
        self._held[address] = keys, time.time() + KEYS_SECONDS
        return keys
