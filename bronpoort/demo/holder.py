"""A test wallet, for the demo and for tests. It asks nobody and believes every verifier."""

import time
from collections.abc import Iterable, Mapping
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import cbor2
import httpx
import orjson
from cryptography.hazmat.primitives.asymmetric import ec
from joserfc import jwe
from joserfc.jwk import ECKey

from bronpoort import base64url
from bronpoort.credentials import cose, mdoc, signed
from bronpoort.credentials.dcql import CredentialQuery, Place, Query
from bronpoort.credentials.presentation import REQUEST_TYP
from bronpoort.credentials.sdjwt import SdJwt
from bronpoort.errors import InputError
from bronpoort.keys.certificates import certificate_thumbprint
from bronpoort.keys.jose import sign_compact
from bronpoort.keys.signing import SigningKey

Request = Mapping[str, Any]


class Holder:
    """Have credentials issued to `jwk`, add them to `credentials`, and `present` them to a link."""

    def __init__(self) -> None:
        private = ec.generate_private_key(ec.SECP256R1())
        self.key, self.jwk = SigningKey(private, []), signed.jwk_of(private.public_key())
        self.credentials: list[str] = []

    def sign(self, typ: str, claims: Mapping[str, Any], **header: Any) -> str:
        return sign_compact(self.key, {"alg": "ES256", "typ": typ, **header}, orjson.dumps(claims))

    def present(self, link: str, http: httpx.Client) -> httpx.Response:
        """The verifier's reply, which on the same device has a `redirect_uri`."""
        request = self.read_request(http.get(dict(parse_qsl(urlsplit(link).query))["request_uri"]).text)
        return http.post(request["response_uri"], data=self.answer(request, self.vp_token(request)))

    @staticmethod
    def read_request(compact: str) -> Request:
        request = signed.Jwt.read(compact, REQUEST_TYP, "the request")
        request.verify_with((certificate := request.certificates[0]).public_key())
        if request.claims["client_id"] != f"x509_hash:{certificate_thumbprint(certificate)}":
            raise InputError("the request is signed by another than its client_id")
        return request.claims

    @staticmethod
    def answer(request: Request, vp_token: object) -> dict[str, str]:
        """The form to post."""
        key = _encryption_key(request)
        header = {"alg": "ECDH-ES", "enc": "A128GCM", "kid": key["kid"]}
        content = orjson.dumps({"vp_token": vp_token, "state": request["state"]})
        return {"response": jwe.encrypt_compact(header, content, ECKey.import_key(key))}

    def vp_token(self, request: Request) -> dict[str, list[str]]:
        query, token = Query.read(request["dcql_query"]), dict[str, list[str]]()
        able = {one.id: found for one in query.credentials if (found := self._fitting(one, request))}
        for one in query.sets:
            option = next((option for option in one.options if set(option) <= able.keys()), [])
            if one.required and not option:
                raise InputError("the test wallet has no credential that meets the request")
            token |= {name: [able[name]] for name in option}
        return token

    def _fitting(self, asked: CredentialQuery, request: Request) -> str | None:
        for credential in self.credentials:
            show = self._sd_jwt if "~" in credential else self._mdoc
            if shown := show(credential, asked, request):
                return shown
        return None

    def _sd_jwt(self, credential: str, asked: CredentialQuery, request: Request) -> str | None:
        parts = SdJwt(credential)
        claims = parts.claims()
        if not asked.is_for("dc+sd-jwt", claims["vct"]) or (places := asked.places(claims)) is None:
            return None
        disclosures = [text for place, text in parts.places.items() if _on_the_way(place, places)]
        shown = "~".join([credential.partition("~")[0], *disclosures, ""])
        binding = {"iat": int(time.time()), "aud": request["client_id"], "nonce": request["nonce"]}
        return shown + self.sign("kb+jwt", binding | {"sd_hash": base64url.sha256(shown.encode())})

    def _mdoc(self, credential: str, asked: CredentialQuery, request: Request) -> str | None:
        issued, what = mdoc.read(credential), "the credential"
        doctype = cose.unwrap(cose.read(issued["issuerAuth"][2], what), what)["docType"]
        claims: dict[str, dict[str, Any]] = {}
        items: dict[Place, cbor2.CBORTag] = {}
        for namespace, wrapped in issued["nameSpaces"].items():
            for item in wrapped:
                element = cose.unwrap(item, what)
                claims.setdefault(namespace, {})[element["elementIdentifier"]] = element["elementValue"]
                items[namespace, element["elementIdentifier"]] = item
        if not asked.is_for("mso_mdoc", doctype) or (places := asked.places(claims)) is None:
            return None
        shown: dict[str | int, list[cbor2.CBORTag]] = {}
        for place in dict.fromkeys(places):
            shown.setdefault(place[0], []).append(items[place])
        thumbprint = signed.decode(signed.thumbprint(_encryption_key(request)), "the thumbprint")
        transcript = mdoc.session_transcript(
            request["client_id"], request["nonce"], thumbprint, request["response_uri"]
        )
        proof = cose.sign(
            self.key, mdoc.device_authentication(transcript, doctype, cose.wrap({})), detached=True
        )
        document = {
            "docType": doctype,
            "issuerSigned": {"nameSpaces": shown, "issuerAuth": issued["issuerAuth"]},
            "deviceSigned": {"nameSpaces": cose.wrap({}), "deviceAuth": {"deviceSignature": proof}},
        }
        return base64url.encode(cbor2.dumps({"version": "1.0", "documents": [document], "status": 0}))


def _on_the_way(place: Place, wanted: Iterable[Place]) -> bool:
    """Above something that is asked for, or inside it."""
    return any(place[: len(one)] == one[: len(place)] for one in wanted)


def _encryption_key(request: Request) -> dict[str, Any]:
    return dict(request["client_metadata"]["jwks"]["keys"][0])
