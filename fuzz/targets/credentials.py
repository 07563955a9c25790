"""What a wallet or an issuer sends: SD-JWT, mdoc, status lists and queries. Mostly signed after mutation."""

import json
import zlib
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any

import cbor2

from bronpoort import base64url
from bronpoort.credentials import cose, mdoc, sdjwt, signed, status
from bronpoort.credentials.dcql import Query
from bronpoort.credentials.model import Rejected, StatusReference
from bronpoort.credentials.trusted import TrustedList
from bronpoort.demo.holder import Holder
from bronpoort.errors import InputError
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.jose import sign_compact
from bronpoort.keys.signing import SigningKey
from fuzz import mutation
from fuzz.target import Parser, Target, as_text, scratch

_CLAIMS = {"a": [1, {"b": "c"}], "d": True}
_QUERY = {
    "credentials": [
        {"id": "j", "format": "dc+sd-jwt", "meta": {"vct_values": ["t"]}, "claims": [{"path": ["a", None]}]},
        {
            "id": "m",
            "format": "mso_mdoc",
            "meta": {"doctype_value": "t"},
            "claims": [{"path": ["t", "d"], "values": [True]}],
        },
    ],
    "credential_sets": [{"options": [["j", "m"]]}],
}
_ODD: tuple[Any, ...] = (
    None,
    True,
    -1,
    2**64,
    1.5,
    "",
    b"",
    [],
    {},
    [[]],
    {(): 1},
    cbor2.undefined,
    cbor2.CBORTag(24, 1),
    cbor2.CBORTag(0, "0001-01-01T00:00:00+23:00"),
)


class _World:
    def __init__(self) -> None:
        authority, files = DevelopmentCA.create("Fuzz"), (scratch() / "issuer.pem", scratch() / "issuer.key")
        authority.issue(*files, name="Issuer", oin=None)
        self.key, self.listed = SigningKey.load(files[1], files[0]), TrustedList([authority.certificate])
        holder, now = Holder(), datetime.now(UTC)
        common: dict[str, Any] = {
            "holder_key": holder.jwk,
            "issued": now,
            "expires": now + timedelta(30),
            "status": StatusReference("u", 1),
        }
        holder.credentials = [
            sdjwt.issue(self.key, issuer="i", vct="t", claims=_CLAIMS, **common),
            mdoc.issue(self.key, doctype="t", claims={"t": _CLAIMS}, **common),
        ]
        request = {"client_id": "c", "nonce": "n", "response_uri": "r", "dcql_query": _QUERY}
        token = holder.vp_token(request | {"client_metadata": {"jwks": {"keys": [holder.jwk]}}})
        [self.sd_jwt], [self.mdoc], (self.issued_jwt, self.issued_mdoc) = (
            token["j"],
            token["m"],
            holder.credentials,
        )
        self.transcript = mdoc.session_transcript(
            "c", "n", signed.decode(signed.thumbprint(holder.jwk), ""), "r"
        )
        self.jwt = sdjwt.SdJwt(self.sd_jwt).jwt

    def sign(self, typ: str, payload: bytes) -> str:
        return sign_compact(self.key, self.jwt.header | {"typ": typ}, payload)


_world = cache(_World)


def _presented_jwt(content: bytes) -> None:
    sdjwt.verify_presentation(as_text(content), _world().listed, audience="c", nonce="n")


def _payload(content: bytes) -> None:
    world = _world()
    sdjwt.verify(f"{world.sign(sdjwt.TYP, content)}~{world.issued_jwt.partition('~')[2]}", world.listed)


def _disclosure(content: bytes) -> None:
    world, text = _world(), base64url.encode(content)
    payload = json.dumps({"vct": "t", "_sd": [base64url.sha256(text.encode())]}).encode()
    sdjwt.verify(f"{world.sign(sdjwt.TYP, payload)}~{text}~", world.listed)


def _header(content: bytes) -> None:
    jwt = signed.Jwt.read(f"{base64url.encode(content)}.e30.", None, "it")
    _world().listed.verify(jwt.certificates, "it")


def _presented_mdoc(content: bytes) -> None:
    mdoc.verify_presentation(base64url.encode(content), _world().listed, transcript=_world().transcript)


def _security_object(content: bytes) -> None:
    world = _world()
    issued = mdoc.read(world.issued_mdoc) | {"issuerAuth": cose.sign(world.key, content)}
    mdoc.verify_issuer_signed(issued, world.listed, None)


def _status(content: bytes) -> None:
    status.verify(_world().sign(status.TYP, content).encode(), _world().listed, "u").statuses[1]


def _statuses() -> Iterator[bytes]:
    statuses = {"bits": 2, "lst": base64url.encode(zlib.compress(b"\1\2"))}
    yield json.dumps({"sub": "u", "iat": 1, "exp": 2**33, "ttl": 5, "status_list": statuses}).encode()


def _query(content: bytes) -> None:
    for asked in Query.read(signed.read_json(content, "it")).credentials:
        asked.places(_CLAIMS | {"t": _CLAIMS})


def _cbor(content: bytes, dice: mutation.Dice) -> bytes:
    try:
        return cbor2.dumps(_cbor_value(cose.read(content, "it"), dice))
    except (Rejected, cbor2.CBORError):
        return mutation.flat(content, dice)


def _cbor_value(value: Any, dice: mutation.Dice) -> Any:
    if dice.random() < 0.12:
        return dice.choice(_ODD)
    if isinstance(value, cbor2.CBORTag) and isinstance(value.value, bytes):
        return cbor2.CBORTag(value.tag, _cbor(value.value, dice))
    if isinstance(value, Mapping) and value:
        name = dice.choice(list(value))
        return {**value, name: _cbor_value(value[name], dice)}
    if isinstance(value, list) and value:
        index = dice.randrange(len(value))
        return [*value[:index], _cbor_value(value[index], dice), *value[index + 1 :]]
    return mutation.flat(value, dice) if isinstance(value, bytes) else dice.choice(_ODD)


TARGET = Target(
    {
        "sd-jwt": Parser(_presented_jwt, lambda: [_world().sd_jwt.encode()]),
        "header": Parser(_header, lambda: [json.dumps(_world().jwt.header).encode()], mutation.json_text),
        "payload": Parser(_payload, lambda: [json.dumps(_world().jwt.claims).encode()], mutation.json_text),
        "disclosure": Parser(
            _disclosure, lambda: [b'["s", "a", {"_sd": ["x"], "b": [{"...": "y"}]}]'], mutation.json_text
        ),
        "mdoc": Parser(_presented_mdoc, lambda: [signed.decode(_world().mdoc, "it")], _cbor),
        "mso": Parser(_security_object, lambda: [mdoc.read(_world().issued_mdoc)["issuerAuth"][2]], _cbor),
        "status": Parser(_status, _statuses, mutation.json_text),
        "query": Parser(_query, lambda: [json.dumps(_QUERY).encode()], mutation.json_text),
    },
    (Rejected, InputError),
)
