"""An OAuth client that knows only the server's metadata. It shares no code with the server."""

import base64
import hashlib
import json
import secrets
import ssl
import time
from urllib.parse import parse_qsl, urlencode, urljoin, urlsplit

import httpx
from joserfc import jws
from joserfc.jwk import ECKey

PRE_AUTHORIZED = "urn:ietf:params:oauth:grant-type:pre-authorized_code"


def new_key():
    return ECKey.generate_key("P-256")


def digest(text):
    return base64.urlsafe_b64encode(hashlib.sha256(text.encode()).digest()).rstrip(b"=").decode()


def given(members):
    return {name: value for name, value in members.items() if value is not None}


def signed(key, header, claims):
    """A member that is None is left out."""
    header = given({"alg": "ES256" if key.key_type == "EC" else "PS256"} | header)
    registry = jws.JWSRegistry(algorithms=[header["alg"]], strict_check_header=False)
    return jws.serialize_compact(header, json.dumps(given(claims)), key, registry=registry)


def claims_of(jwt, part=1):
    return json.loads(base64.urlsafe_b64decode(jwt.split(".")[part] + "=="))


def error_of(response):
    return response.status_code, response.json().get("error")


def query_of(url):
    return dict(parse_qsl(urlsplit(url).query))


def location_after(citizen, url):
    """Below httpx's client, which takes an app's own scheme for a broken URL."""
    request = citizen.http.build_request("GET", url)
    response = citizen.http._transport.handle_request(request)
    response.read()
    assert response.status_code == 303, response.text
    return response.headers["location"]


def fresh():
    return {"jti": secrets.token_urlsafe(), "iat": int(time.time())}


class Client:
    """`token = client.authorise(citizen, scope="...")`, then `client.call(url, token, json=...)`.

    It authenticates with `attestation` and its `key`, else by `certificate` (two paths; it then uses the
    door and no DPoP), else with `key` alone as private_key_jwt, else not at all. Keywords replace a form's
    parameters, and None leaves one out; so too in `headers`.
    """

    def __init__(
        self,
        issuer,
        client_id,
        redirect_uri="wallet.example:/terug",
        *,
        ca=None,
        key=None,
        attestation=None,
        certificate=None,
    ):
        self.issuer, self.id, self.redirect_uri = issuer, client_id, redirect_uri
        self.key, self.attestation = key, attestation
        self.dpop_key = None if certificate else new_key()
        self.verifier = secrets.token_urlsafe(32)
        context = ssl.create_default_context(cafile=ca) if ca else ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if certificate:
            context.load_cert_chain(*certificate)
        self.http = httpx.Client(verify=context, trust_env=False, timeout=30)
        self.metadata = self.http.get(f"{issuer}/.well-known/oauth-authorization-server").json()
        self.endpoints = self.metadata["mtls_endpoint_aliases"] if certificate else self.metadata

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.http.close()

    def dpop(self, url, token=None, method="POST", key=None, header=None, **changes):
        key = key or self.dpop_key
        claims = fresh() | {"htm": method, "htu": url, "ath": token and digest(token)} | changes
        return signed(key, {"typ": "dpop+jwt", "jwk": key.as_dict(private=False)} | (header or {}), claims)

    def assertion(self, key=None, **changes):
        claims = {"iss": self.id, "sub": self.id, "aud": self.issuer, "exp": int(time.time()) + 60}
        return signed(key or self.key, {}, fresh() | claims | changes)

    def possession(self, key=None, typ="oauth-client-attestation-pop+jwt", **changes):
        return signed(key or self.key, {"typ": typ}, fresh() | {"iss": self.id, "aud": self.issuer} | changes)

    def post(self, endpoint, form, headers=None):
        url, own_form, own = self.endpoints[endpoint], {"client_id": self.id}, {}
        if self.attestation:
            own = {
                "oauth-client-attestation": self.attestation,
                "oauth-client-attestation-pop": self.possession(),
            }
        elif self.key:
            own_form["client_assertion_type"] = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
            own_form["client_assertion"] = self.assertion()
        if self.dpop_key:
            own["dpop"] = self.dpop(url)
        return self.http.post(url, data=given(own_form | form), headers=given(own | (headers or {})))

    def push(self, headers=None, **form):
        if isinstance(form.get("authorization_details"), list):
            form["authorization_details"] = json.dumps(form["authorization_details"])
        usual = {
            "response_type": "code",
            "redirect_uri": self.redirect_uri,
            "state": "a state",
            "code_challenge": digest(self.verifier),
            "code_challenge_method": "S256",
        }
        return self.post("pushed_authorization_request_endpoint", usual | form, headers)

    def authorization_url(self, **form):
        pushed = self.push(**form)
        assert pushed.status_code == 201, pushed.text
        query = urlencode({"client_id": self.id, "request_uri": pushed.json()["request_uri"]})
        return f"{self.metadata['authorization_endpoint']}?{query}"

    def approve(self, citizen, untick=(), answer="yes", **form):
        """The query that the browser brings back."""
        onward = citizen.consent(self.authorization_url(**form), untick, answer)
        location = location_after(citizen, urljoin(self.issuer, onward))
        assert location.startswith(form.get("redirect_uri", self.redirect_uri))
        return query_of(location)

    def redeem(self, code, headers=None, **form):
        usual = {"grant_type": "authorization_code", "code": code, "redirect_uri": self.redirect_uri}
        return self.post("token_endpoint", usual | {"code_verifier": self.verifier} | form, headers)

    def redeem_offer(self, code, tx_code, headers=None, **form):
        usual = {"grant_type": PRE_AUTHORIZED, "pre-authorized_code": code, "tx_code": tx_code}
        return self.post("token_endpoint", usual | form, headers)

    def authorise(self, citizen, untick=(), **form):
        """The token response."""
        response = self.redeem(self.approve(citizen, untick, **form)["code"])
        assert response.status_code == 200, response.text
        return response.json()

    def call(self, url, token, headers=None, **request):
        """A POST to a resource. `token` is the token response."""
        own = {"authorization": f"{token['token_type']} {token['access_token']}"}
        if self.dpop_key:
            own["dpop"] = self.dpop(url, token["access_token"])
        return self.http.post(url, headers=given(own | (headers or {})), **request)
