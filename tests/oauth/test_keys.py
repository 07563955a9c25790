"""Client authentication, and tokens that work only for the holder of a key."""

import base64
import json
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joserfc.jwk import OctKey, RSAKey

from bronpoort.oauth import admission
from bronpoort.oauth.errors import OAuthError
from bronpoort.oauth.proofs import Jwt, public_key
from bronpoort.oauth.redirects import is_redirect_uri
from tests.oauth.conftest import QTSP_BACK, QTSP_KEYS, attest
from tests.support.oauth import claims_of, error_of, new_key, signed

INVALID_CLIENT, INVALID_TOKEN = (401, "invalid_client"), (401, "invalid_token")


def encoded(value):
    return base64.urlsafe_b64encode(json.dumps(value).encode()).rstrip(b"=").decode()


def test_an_assertion_is_the_clients_own_for_us_and_new(qtsp):
    now, used = int(time.time()), qtsp.assertion(QTSP_KEYS[1])
    assert qtsp.push(client_assertion=used, client_id=None).status_code == 201
    for assertion in [
        used,
        None,
        "a.b.c",
        f"{encoded({'alg': 'none'})}.{qtsp.assertion().split('.')[1]}.",
        signed(OctKey.generate_key(), {"alg": "HS256"}, claims_of(qtsp.assertion())),
        qtsp.assertion(new_key()),
        qtsp.assertion(sub="other"),
        qtsp.assertion(iss="other"),
        qtsp.assertion(aud="https://elders.example"),
        qtsp.assertion(aud=[qtsp.issuer, "https://elders.example"]),
        qtsp.assertion(exp=now - 1),
        qtsp.assertion(exp=now + 4000),
        qtsp.assertion(exp=None),
        qtsp.assertion(nbf=now + 200),
        qtsp.assertion(jti=None),
    ]:
        assert error_of(qtsp.push(client_assertion=assertion)) == INVALID_CLIENT, assertion
    assert error_of(qtsp.push(client_assertion_type="other")) == INVALID_CLIENT


def test_a_wallet_proves_the_key_of_a_trusted_attestation(wallet, citizen):
    now, used = int(time.time()), wallet.possession()
    assert wallet.push({"oauth-client-attestation-pop": used}).status_code == 201
    for proof in [
        used,
        None,
        wallet.possession(new_key()),
        wallet.possession(typ="JWT"),
        wallet.possession(aud="https://elders.example"),
        wallet.possession(iss="other"),
        wallet.possession(iat=now - 301),
    ]:
        assert error_of(wallet.push({"oauth-client-attestation-pop": proof})) == INVALID_CLIENT, proof
    code = wallet.approve(citizen)["code"]
    for attestation in [
        None,
        signed(new_key(), claims_of(wallet.attestation, 0), claims_of(wallet.attestation)),
        attest(wallet.key, typ="JWT"),
        attest(wallet.key, sub="another-wallet"),
        attest(wallet.key, exp=now - 1),
        attest(wallet.key, exp=None),
        attest(wallet.key, cnf=None),
    ]:
        headers = {"oauth-client-attestation": attestation}
        assert error_of(wallet.push(headers)) == error_of(wallet.redeem(code, headers)) == INVALID_CLIENT


def test_a_token_needs_a_new_proof_of_its_own_key(demo, qtsp, citizen, monkeypatch):
    url, token, now = f"{demo.url}/proef", qtsp.authorise(citizen), int(time.time())
    text = token["access_token"]
    used = qtsp.dpop(url, text)
    assert qtsp.call(f"{url}?query=ignored", token, {"dpop": used}).status_code == 200
    for proof in [
        used,
        f"{qtsp.dpop(url, text)}, {qtsp.dpop(url, text)}",
        qtsp.dpop(url),
        qtsp.dpop(url, "another token"),
        qtsp.dpop(url + "/other", text),
        qtsp.dpop(f"{demo.config.server.address}/proef", text),
        qtsp.dpop(url, text, "GET"),
        qtsp.dpop(url, text, iat=now - 301),
        qtsp.dpop(url, text, iat=now + 120),
        qtsp.dpop(url, text, jti="j" * 257),
        qtsp.dpop(url, text, header={"typ": "JWT"}),
        qtsp.dpop(url, text, header={"jwk": qtsp.dpop_key.as_dict(private=True)}),
        qtsp.dpop(url, text, key=new_key(), header={"jwk": qtsp.dpop_key.as_dict(private=False)}),
    ]:
        refused = qtsp.call(url, token, {"dpop": proof})
        assert error_of(refused) == (401, "invalid_dpop_proof"), proof
        assert refused.headers["www-authenticate"].startswith('DPoP error="invalid_dpop_proof"')
    thief, (head, _, signature) = new_key(), text.split(".")
    rebound = f"{head}.{encoded(claims_of(text) | {'cnf': {'jkt': thief.thumbprint()}})}.{signature}"
    for headers in [
        {"dpop": qtsp.dpop(url, text, key=thief)},
        {"dpop": qtsp.dpop(url, rebound, key=thief), "authorization": f"DPoP {rebound}"},
        {"dpop": None},
        {"authorization": f"Bearer {text}"},
        {"authorization": None},
    ]:
        assert error_of(qtsp.call(url, token, headers)) == INVALID_TOKEN
    monkeypatch.setattr(admission, "REQUESTS_PER_TOKEN", 1)
    assert error_of(qtsp.call(url, token)) == INVALID_TOKEN


def test_a_token_opens_no_other_resource_and_the_door_takes_none(demo, wallet, citizen):
    token, lender = wallet.authorise(citizen), demo.party("hypotheekverlener")
    issuer = wallet.http.get(f"{demo.url}/.well-known/openid-credential-issuer").json()
    assert error_of(wallet.call(issuer["credential_endpoint"], token, json={})) == INVALID_TOKEN
    ours = {"Fsc-Authorization": f"Bearer {token['access_token']}"}
    assert lender.ask("{ __typename }", headers=ours).status_code == 401
    theirs = {"token_type": "DPoP", "access_token": lender.authorization()["Fsc-Authorization"].split()[1]}
    assert error_of(wallet.call(f"{demo.url}/proef", theirs)) == INVALID_TOKEN


def test_mutual_tls_authenticates_a_client_and_binds_its_token(demo, clients, citizen):
    own, other = (
        clients(
            "qtsp",
            QTSP_BACK,
            certificate=[demo.config.folder / f"pki/{name}.{end}" for end in ("pem", "key")],
        )
        for name in ("gemeente", "hypotheekverlener")
    )
    assert error_of(other.push()) == INVALID_CLIENT
    token, url = own.authorise(citizen), f"{demo.config.server.address}/proef"
    assert (token["token_type"], [*claims_of(token["access_token"])["cnf"]]) == ("Bearer", ["x5t#S256"])
    assert own.call(url, token).status_code == 200
    assert error_of(other.call(url, token)) == error_of(own.call(f"{demo.url}/proef", token)) == INVALID_TOKEN
    own.endpoints = own.metadata
    assert error_of(own.push()) == INVALID_CLIENT


@pytest.mark.filterwarnings("ignore:Key size")
def test_a_short_rsa_key_is_no_key():
    assert public_key(RSAKey.generate_key(1024).as_dict(private=False)) is None
    assert public_key(QTSP_KEYS[1].as_dict(private=False))


_NAMES = st.sampled_from(
    ["alg", "jwk", "kty", "n", "e", "x", "iat", "exp", "nbf", "jti", "aud", "b64", "crit"]
)
_LEAVES = (
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["ES256", "EC", "RSA", ""])
)
_JSON = st.recursive(_LEAVES, lambda inner: st.lists(inner) | st.dictionaries(_NAMES, inner), max_leaves=6)


@settings(max_examples=60)
@given(st.dictionaries(_NAMES, _JSON, max_size=2), st.dictionaries(_NAMES, _JSON, max_size=3))
def test_any_unsigned_jwt_is_refused_in_words(header, claims):
    with pytest.raises(OAuthError):
        jwt = Jwt.read(f"{encoded({'alg': 'ES256'} | header)}.{encoded(claims)}.AAAA", "It", "invalid_client")
        jwt.require_in_term(0)
        jwt.require_signer(public_key(jwt.header.get("jwk")), QTSP_KEYS[0])


def test_where_a_browser_may_be_sent():
    good = "https://a.example/b?c=d", "http://127.0.0.1:8/", "http://[::1]/", "nl.app:/terug", "haip-vci://"
    bad = "", "/terug", "https:/a", "https://a:b/", "https://[/", "data:/a", "JavaScript://a", "a+b:/\r\nx: y"
    assert all(map(is_redirect_uri, good)) and not any(map(is_redirect_uri, bad))
