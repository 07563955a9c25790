import base64
import hmac
import json
import shutil
import subprocess
import time
import uuid
from dataclasses import replace
from urllib.parse import urlencode

import jsonschema
import pytest
import yaml
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.hashes import SHA256
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.errors import InputError
from bronpoort.fsc.errors import FscError, TokenRequestError
from bronpoort.fsc.grants import Grant, connection_grant_hash, service_name
from bronpoort.fsc.inway import Inway, Token
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tokens import TokenIssuer, TokenRequest, read_token_request
from bronpoort.keys.certificates import certificate_thumbprint
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.jose import public_jwk
from bronpoort.keys.signing import SigningKey
from tests.fsc.openssl import openssl, self_signed
from tests.support.outside import missing, shared_data

NOW = 1_800_000_000
PROVIDER = {"oin": "00000001000000000001", "group": "test", "audience": "https://bron.example:443"}
PEER = Peer("00000001000000000002", "Voorbeeld B.V.", "c" * 43, "0" * 64, NOW + 10**6)
GRANT = Grant("$1$3$abc", PEER.oin, PEER.public_key_thumbprint, "bron", "dienst", 0, NOW + 10**6, False)
CLAIMS = {
    "gth": "$1$3$abc",
    "gid": "test",
    "sub": PEER.oin,
    "iss": PROVIDER["oin"],
    "svc": "bron.dienst",
    "aud": PROVIDER["audience"],
    "nbf": NOW,
    "exp": NOW + 300,
    "cnf": {"x5t#S256": "c" * 43},
    "add": {},
}
FORM = "application/x-www-form-urlencoded"
INVALID = (401, "ERROR_CODE_ACCESS_TOKEN_INVALID")
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=3),
    max_leaves=5,
)


def new_key(folder, kind="P-256"):
    certificate, key = self_signed(folder, kind)
    return SigningKey.load(key, certificate)


@pytest.fixture(scope="module")
def key(tmp_path_factory):
    return new_key(tmp_path_factory.mktemp("key"))


def issuer(key):
    return TokenIssuer(key, **PROVIDER, lifetime_seconds=300)


def inway(key, require_transaction_id=False):
    return Inway(key, **PROVIDER, services=["bron.dienst"], require_transaction_id=require_transaction_id)


def b64(raw):
    return base64.urlsafe_b64encode(raw).rstrip(b"=").decode()


def unsigned(header, claims):
    return ".".join(b64(json.dumps(part).encode()) for part in (header, claims))


def signed(key, claims, **header):
    text = unsigned({"alg": "ES256", **header}, claims)
    r, s = utils.decode_dss_signature(key.private_key.sign(text.encode(), ec.ECDSA(SHA256())))
    return f"{text}.{b64(r.to_bytes(32) + s.to_bytes(32))}"


def refusal(gate, token, peer=PEER, now=NOW):
    with pytest.raises(FscError) as caught:
        gate.admit(token, peer, now)
    return caught.value.status, caught.value.code


def validate(value, name, *, one_of="oneOf"):
    document = shared_data("gbo/fsc/manager-1.1.yaml").read_text().replace("oneOf:", f"{one_of}:")
    schema = {"$ref": f"#/components/schemas/{name}", "components": yaml.safe_load(document)["components"]}
    jsonschema.Draft4Validator(schema).validate(value)


NODE_VERIFIES = """
const crypto = require("node:crypto");
const [token, jwk] = JSON.parse(process.argv[1]), parts = token.split(".");
const [header, claims] = parts.slice(0, 2).map(part => JSON.parse(Buffer.from(part, "base64url")));
const key = {key: crypto.createPublicKey({key: jwk, format: "jwk"}), dsaEncoding: "ieee-p1363"};
const text = Buffer.from(parts[0] + "." + parts[1]), signature = Buffer.from(parts[2], "base64url");
const verified = crypto.verify("sha" + header.alg.slice(2), text, key, signature);
console.log(JSON.stringify([verified, header, claims]));
"""


@pytest.mark.parametrize(
    ("kind", "algorithm"), [("P-256", "ES256"), ("P-384", "ES384"), ("P-521", "ES512"), ("rsa:2048", "RS256")]
)
def test_a_token_is_admitted_and_node_verifies_it_with_the_published_key(tmp_path, kind, algorithm):
    key = new_key(tmp_path, kind)
    token = issuer(key).issue(GRANT, PEER, NOW)
    for prefix in ("", "Bearer ", "bearer  "):
        admitted = inway(key).admit(prefix + token, PEER, NOW)
        assert admitted == Token(GRANT.hash, PEER.oin, "bron", "dienst", NOW + 300)
    (jwk,) = issuer(key).jwks()["keys"]
    assert not {"d", "p", "q", "dp", "dq", "qi"} & set(jwk)
    node = shutil.which("node") or missing("Node is absent")
    output = subprocess.check_output([node, "-e", NODE_VERIFIES, json.dumps([token, jwk])])
    verified, header, claims = json.loads(output)
    assert (verified, header["alg"], claims) == (True, algorithm, CLAIMS)
    assert header["x5t#S256"] == jwk["x5t#S256"] == certificate_thumbprint(key.certificates[0])


def test_the_key_set_fits_the_managers_schema(key, tmp_path):
    validate(issuer(key).jwks(), "jwks")
    # Neither of the schema's two kinds of key requires a member, so every RSA key matches both.
    validate(issuer(new_key(tmp_path, "rsa:2048")).jwks(), "jwks", one_of="anyOf")


def test_the_published_chain_leaves_out_the_root(tmp_path):
    ca, certificate, key = (tmp_path / name for name in ("ca.pem", "a.pem", "a.key"))
    authority = DevelopmentCA.create("Test CA")
    authority.save(ca, tmp_path / "ca.key")
    authority.issue(certificate, key, name="Bron", oin=PROVIDER["oin"])
    own = "".join(certificate.read_text().splitlines()[1:-1])
    certificate.write_text(certificate.read_text() + ca.read_text())
    assert issuer(SigningKey.load(key, certificate)).jwks()["keys"][0]["x5c"] == [own]


def test_a_token_ends_with_its_grant(key):
    token = issuer(key).issue(replace(GRANT, not_after=NOW + 5), PEER, NOW)
    assert inway(key).admit(token, PEER, NOW).expires_at == NOW + 5


def test_a_remembered_token_is_still_bound_and_still_expires(key):
    gate, token = inway(key), issuer(key).issue(GRANT, PEER, NOW)
    assert gate.admit(token, PEER, NOW - 60) is gate.admit(token, PEER, NOW + 299)
    assert refusal(gate, token, now=NOW + 300) == (401, "ERROR_CODE_ACCESS_TOKEN_EXPIRED")
    assert refusal(gate, token, now=NOW - 61) == INVALID
    assert refusal(gate, token, replace(PEER, certificate_thumbprint="d" * 43)) == INVALID


@pytest.mark.parametrize("absent", [None, ""])
def test_a_missing_token_is_refused_in_fscs_shape(key, absent):
    with pytest.raises(FscError) as caught:
        inway(key).admit(absent, PEER, NOW)
    error = caught.value
    assert (error.status, error.body()["domain"]) == (401, "ERROR_DOMAIN_INWAY")
    assert error.headers() == {
        "Fsc-Error-Code": "ERROR_CODE_ACCESS_TOKEN_MISSING",
        "WWW-Authenticate": "Bearer",
    }
    validate(error.body(), "error")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"gid": "other"}, (403, "ERROR_CODE_WRONG_GROUP_ID_IN_TOKEN")),
        ({"svc": "bron.other"}, (404, "ERROR_CODE_SERVICE_NOT_FOUND")),
        ({"iss": PEER.oin}, INVALID),
        ({"sub": PROVIDER["oin"]}, INVALID),
        ({"aud": "https://other.example:443"}, INVALID),
        ({"cnf": {"x5t#S256": ["c" * 43]}}, INVALID),
        ({"exp": float("inf")}, INVALID),
        ({"exp": str(NOW + 300)}, INVALID),
        ({"add": {"padding": "x" * 8192}}, INVALID),
    ],
)
def test_a_well_signed_token_with_a_wrong_claim_is_refused(key, change, expected):
    assert inway(key).admit(signed(key, CLAIMS), PEER, NOW).service == "dienst"
    assert refusal(inway(key), signed(key, CLAIMS | change)) == expected


@pytest.mark.parametrize("claim", sorted(set(CLAIMS) - {"add"}))
def test_every_claim_is_required_with_its_type(key, claim):
    gate = inway(key)
    assert refusal(gate, signed(key, {name: CLAIMS[name] for name in CLAIMS if name != claim})) == INVALID
    for wrong in (None, True, 1.5, "", {}, [CLAIMS[claim]]):
        assert refusal(gate, signed(key, CLAIMS | {claim: wrong})) == INVALID


def test_only_this_peers_signature_counts(key, tmp_path):
    other = new_key(tmp_path)
    header, claims, signature = signed(key, CLAIMS).split(".")
    as_hmac = unsigned({"alg": "HS256"}, CLAIMS)
    for token in [
        unsigned({"alg": "none"}, CLAIMS) + ".",
        unsigned({"alg": "none"}, CLAIMS) + f".{signature}",
        f"{as_hmac}.{b64(hmac.digest(public_jwk(key).as_pem(), as_hmac.encode(), 'sha256'))}",
        issuer(other).issue(GRANT, PEER, NOW),
        signed(other, CLAIMS, jwk=public_jwk(other).as_dict()),
        signed(key, CLAIMS, alg="ES384"),
        unsigned({"alg": "ES256"}, CLAIMS | {"gth": "other"}) + f".{signature}",
        f"{header}.{claims}.{b64(bytes(64))}",
        f"Basic {header}.{claims}.{signature}",
    ]:
        assert refusal(inway(key), token) == INVALID


@given(st.text(min_size=1), st.sampled_from(["alg", "crit", "b64", "kid", "jwk", "typ"]), JSON)
def test_junk_is_an_invalid_token(key, text, member, value):
    headers = (value, {"alg": "ES256", member: value})
    for token in (text, signed(key, value), *(unsigned(header, CLAIMS) + ".AAAA" for header in headers)):
        assert refusal(inway(key), token) == INVALID


def test_transaction_ids(key):
    own = str(uuid.uuid4()).upper()
    assert inway(key, require_transaction_id=True).transaction_id(own) == own
    made = uuid.UUID(inway(key).transaction_id(None))
    assert (made.version, made.variant) == (7, uuid.RFC_4122)
    assert (made.int >> 80) / 1000 == pytest.approx(time.time(), abs=600)
    for header, code in [(None, "MISSING"), ("abc", "INVALID"), (own + "\n", "INVALID")]:
        with pytest.raises(FscError) as caught:
            inway(key, require_transaction_id=True).transaction_id(header)
        assert (caught.value.status, caught.value.headers()) == (
            400,
            {"Fsc-Error-Code": f"{code}_LOG_RECORD_ID"},
        )


def form(**changes):
    fields = {"grant_type": "client_credentials", "scope": GRANT.hash, "client_id": PEER.oin} | changes
    return urlencode(fields, doseq=True).encode()


def test_a_token_request_is_read():
    expected = TokenRequest(GRANT.hash, PEER.oin)
    assert read_token_request(FORM, form()) == expected
    assert read_token_request(f"{FORM.upper()}; charset=UTF-8", form(unknown="x") + b"\r\n") == expected


@pytest.mark.parametrize(
    ("content_type", "body", "error"),
    [
        ("application/json", form(), "invalid_request"),
        (FORM, form(grant_type=[]), "invalid_request"),
        (FORM, form(client_id=""), "invalid_request"),
        (FORM, form(scope=["a", "b"]), "invalid_request"),
        (FORM, form(scope=b"\xff"), "invalid_request"),
        (FORM, form(other="x" * 8192), "invalid_request"),
        (FORM, form(other=["x"] * 32), "invalid_request"),
        (FORM, form(grant_type="password"), "unsupported_grant_type"),
        (FORM, form(scope="a b"), "invalid_scope"),
        (FORM, form(scope="a\0"), "invalid_scope"),
        (FORM, form(scope="a" * 1025), "invalid_scope"),
        (FORM, form(client_id="1" * 256), "invalid_client"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_a_bad_token_request_gets_oauths_code(content_type, body, error):
    with pytest.raises(TokenRequestError) as caught:
        read_token_request(content_type, body)
    assert caught.value.error == caught.value.body()["error"] == error


@given(st.binary())
def test_junk_is_no_token_request(body):
    with pytest.raises(TokenRequestError):
        read_token_request(FORM, b"grant_type=client_credentials&scope=" + body)


def test_a_grant_hash_covers_the_fields_in_fscs_order():
    iv = uuid.UUID(bytes=b"0123456789abcdef")
    hashed = b"group" + b"0123456789abcdef" + b"\2\0\0\0" + b"peerkey" + b"\1\0\0\0" + b"providera.b"
    assert connection_grant_hash(
        group="group",
        iv=iv,
        peer="peer",
        public_key_thumbprint="key",
        provider="provider",
        service_name="a.b",
    ) == "$1$3$" + b64(openssl("dgst", "-sha3-512", "-binary", input=hashed))


@pytest.mark.parametrize("parts", [("a.b", "c"), ("a", "b.c"), ("", "c"), ("a", "é"), ("a" * 50, "b" * 50)])
def test_a_service_name_must_be_one_that_fsc_allows_and_that_splits_again(parts):
    with pytest.raises(InputError):
        service_name(*parts)
