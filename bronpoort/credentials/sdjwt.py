"""SD-JWT (RFC 9901) and its profile for verifiable credentials, SD-JWT VC."""

import hashlib
import secrets
import time
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import orjson

from bronpoort import base64url
from bronpoort.credentials import signed
from bronpoort.credentials.model import (
    MAX_BYTES,
    MAX_DEPTH,
    MAX_DISCLOSURES,
    Credential,
    Elements,
    Rejected,
    StatusReference,
)
from bronpoort.credentials.signed import Jwt
from bronpoort.credentials.trusted import TrustedList
from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey

TYP = "dc+sd-jwt"
BINDING_SECONDS = 600
NEVER_HIDDEN = frozenset({"iss", "nbf", "exp", "cnf", "vct", "vct#integrity", "aka_vcts", "status"})
RESERVED = NEVER_HIDDEN | {"iat", "_sd", "_sd_alg", "..."}
"""The names that an issuer's own claims cannot have."""

_HASHES = {"sha-256": hashlib.sha256, "sha-384": hashlib.sha384, "sha-512": hashlib.sha512}


def issue(
    key: SigningKey,
    *,
    issuer: str,
    vct: str,
    claims: Mapping[str, Any],
    holder_key: Mapping[str, Any],
    issued: datetime,
    expires: datetime,
    status: StatusReference | None = None,
) -> str:
    """Every member and every element of `claims`, at any depth, can be disclosed by itself.

    `holder_key` is a public JWK. With a key in a token this blocks: go through `key.use`.
    """
    if taken := sorted(RESERVED & claims.keys()):
        raise InputError(f"a credential cannot have a field named {taken[0]!r}; give it an alias")
    disclosures: list[str] = []
    payload = {
        **_conceal(claims, disclosures, 0),
        "_sd_alg": "sha-256",
        "iss": issuer,
        "vct": vct,
        "iat": int(issued.timestamp()),
        "exp": int(expires.timestamp()),
        "cnf": {"jwk": signed.jwk_of(signed.public_key_of(holder_key, "the holder's key"))},
        **({"status": status.claim()} if status else {}),
    }
    credential = "~".join([signed.sign(key, TYP, payload), *disclosures, ""])
    if len(credential) > MAX_BYTES:
        raise InputError(f"a credential can be at most {MAX_BYTES >> 20} MiB")
    return credential


def _conceal(value: Any, disclosures: list[str], depth: int) -> Any:
    def hide(*name: str, content: Any) -> str:
        parts = [secrets.token_urlsafe(16), *name, _conceal(content, disclosures, depth + 1)]
        try:
            disclosures.append(base64url.encode(orjson.dumps(parts)))
        except TypeError:
            raise InputError("a credential's values must be JSON, with numbers of at most 64 bits") from None
        if len(disclosures) > MAX_DISCLOSURES:
            raise InputError(f"a credential can have at most {MAX_DISCLOSURES} fields and elements")
        return base64url.sha256(disclosures[-1].encode())

    if depth > MAX_DEPTH:
        raise InputError(f"a credential can be nested at most {MAX_DEPTH} levels deep")
    if isinstance(value, Mapping):
        if "_sd" in value or "..." in value:
            raise InputError("a credential cannot have a field named '_sd' or '...'; give it an alias")
        return {"_sd": sorted(hide(name, content=inner) for name, inner in value.items())} if value else {}
    if isinstance(value, list | tuple):
        return [{"...": hide(content=element)} for element in value]
    return value


class SdJwt:
    """An SD-JWT taken apart. Nothing in it is to be believed before `jwt` has been verified."""

    def __init__(self, text: object, typ: str | None = TYP) -> None:
        if not isinstance(text, str) or "~" not in text or not text.isascii():
            raise Rejected("malformed", "the credential is not an SD-JWT")
        if len(text) > MAX_BYTES or text.count("~") > MAX_DISCLOSURES + 1:
            limits = f"{MAX_BYTES >> 20} MiB or {MAX_DISCLOSURES} disclosures"
            raise Rejected("malformed", f"the credential has more than {limits}")
        first, *self.disclosures, self._binding = text.split("~")
        self.jwt = Jwt.read(first, typ, "the credential")
        self._bound = text[: text.rindex("~") + 1]
        name = self.jwt.claims.get("_sd_alg", "sha-256")
        if not isinstance(name, str) or name not in _HASHES:
            raise Rejected("malformed", f"the credential's _sd_alg must be one of {', '.join(_HASHES)}")
        self._hash = _HASHES[name]
        self.places: dict[tuple[str | int, ...], str] = {}
        """After `claims`: the disclosure that reveals each path."""

    def claims(self) -> dict[str, Any]:
        """The payload with each disclosure in its place (RFC 9901, 7.1)."""
        self._unused = {self._digest(one): one for one in self.disclosures}
        self._met: set[str] = set()
        if len(self._unused) != len(self.disclosures):
            raise Rejected("malformed", "the credential has a disclosure twice")
        claims: dict[str, Any] = self._reveal(self.jwt.claims, ())
        if self._unused:
            raise Rejected("bad_signature", "the credential has a disclosure that its issuer did not sign")
        claims.pop("_sd_alg", None)
        return claims

    def verify_binding(self, audience: str, nonce: str, now: float) -> None:
        """That the holder made this very presentation, just now, for this verifier and request."""
        confirmation = self.jwt.claims.get("cnf")
        if not self._binding or not isinstance(confirmation, dict):
            raise Rejected("not_bound", "the presentation has no key binding")
        binding = Jwt.read(self._binding, "kb+jwt", "the key binding")
        try:
            binding.verify_with(signed.public_key_of(confirmation.get("jwk"), "the holder's key"), now)
        except Rejected as fault:
            raise Rejected("not_bound", str(fault)) from None
        for name, wanted, fault_if_not in (
            ("aud", audience, "is for another audience"),
            ("nonce", nonce, "has another nonce"),
            ("sd_hash", self._digest(self._bound), "is for other disclosures"),
        ):
            if binding.claims.get(name) != wanted:
                raise Rejected("not_bound", f"the key binding {fault_if_not}")
        if (binding.time("iat") or 0) < now - BINDING_SECONDS:
            raise Rejected("not_bound", "the key binding is too old")

    def _digest(self, text: str) -> str:
        return base64url.encode(self._hash(text.encode()).digest())

    def _reveal(self, value: Any, path: tuple[str | int, ...]) -> Any:
        if len(path) > MAX_DEPTH:
            raise Rejected("malformed", f"the credential is nested more than {MAX_DEPTH} levels deep")
        if isinstance(value, list):
            elements = {}
            for index, element in enumerate(value):
                if not (isinstance(element, dict) and element.keys() == {"..."}):
                    elements[index] = self._reveal(element, (*path, index))
                elif found := self._take(element["..."], 2):
                    self.places[*path, index] = found[0]
                    elements[index] = self._reveal(found[1][1], (*path, index))
            return Elements(elements)
        if not isinstance(value, dict):
            return value
        members, digests = dict(value), value.get("_sd", [])
        members.pop("_sd", None)
        if not isinstance(digests, list):
            raise Rejected("malformed", "an _sd in the credential is not a list")
        for found in filter(None, (self._take(one, 3) for one in digests)):
            _, name, content = found[1]
            if not isinstance(name, str) or name in ("_sd", "...") or name in members:
                raise Rejected("malformed", "a disclosure has a name that is reserved or already present")
            members[name], self.places[*path, name] = content, found[0]
        return {name: self._reveal(inner, (*path, name)) for name, inner in members.items()}

    def _take(self, digest: object, length: int) -> tuple[str, list[Any]] | None:
        if not isinstance(digest, str) or digest in self._met:
            raise Rejected("malformed", "a digest in the credential is not text, or occurs twice")
        self._met.add(digest)
        if (text := self._unused.pop(digest, None)) is None:
            return None
        parts = signed.read_json(signed.decode(text, "a disclosure"), "a disclosure")
        if not isinstance(parts, list) or len(parts) != length or not isinstance(parts[0], str):
            raise Rejected("malformed", f"a disclosure in this place must be a list of {length}, salt first")
        return text, parts


def verify(text: object, trusted: TrustedList) -> Credential:
    """A credential as it was issued. This says nothing of who holds it, nor of its status."""
    return _verified(SdJwt(text), trusted)


def verify_presentation(text: object, trusted: TrustedList, *, audience: str, nonce: str) -> Credential:
    """As `verify`, and the holder has bound it to this request."""
    presented = SdJwt(text)
    credential = _verified(presented, trusted)
    presented.verify_binding(audience, nonce, time.time())
    return credential


def _verified(presented: SdJwt, trusted: TrustedList) -> Credential:
    chain = presented.jwt.verify_listed(trusted)
    claims = presented.claims()
    if any(path[0] in NEVER_HIDDEN for path in presented.places):
        raise Rejected("malformed", "the credential hides a claim that its validity depends on")
    if not isinstance(vct := claims.get("vct"), str):
        raise Rejected("malformed", "the credential has no vct")
    confirmation, end = claims.get("cnf"), presented.jwt.time("exp")
    holder_key = confirmation.get("jwk") if isinstance(confirmation, dict) else None
    return Credential(
        "dc+sd-jwt",
        vct,
        claims,
        chain,
        holder_key if isinstance(holder_key, dict) else None,
        None if end is None else datetime.fromtimestamp(end, UTC),
        StatusReference.of(claims.get("status")),
    )
