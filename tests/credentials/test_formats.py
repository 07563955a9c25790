"""Issuing and verifying, in both formats, and the trusted list."""

import json
import time
import zlib

import cbor2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort import base64url
from bronpoort.credentials import cose, mdoc, sdjwt, signed, status
from bronpoort.credentials.model import MAX_BYTES, MAX_DEPTH, MAX_DISCLOSURES, Rejected, StatusReference
from bronpoort.credentials.trusted import TrustedList
from bronpoort.demo.holder import Holder
from bronpoort.errors import InputError
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.jose import HASHES, published_chain
from bronpoort.keys.signing import SigningKey
from bronpoort.keys.uri import location
from tests.support.presenting import FORMATS, TYPE, Issuer

NAMES = st.text(max_size=5).filter(lambda name: name not in sdjwt.RESERVED)
LEAVES = (
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**63)
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(max_size=8)
)
VALUES = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=3),
    max_leaves=8,
)
CLAIMS = st.dictionaries(NAMES, VALUES, min_size=1, max_size=4)


def verified(text, listed):
    if "~" in text:
        return sdjwt.verify(text, listed)
    return mdoc.verify_issuer_signed(mdoc.read(text), listed, None)


def own_claims(credential):
    if credential.format == "mso_mdoc":
        return credential.claims[TYPE]
    return {name: value for name, value in credential.claims.items() if name not in sdjwt.RESERVED}


@settings(max_examples=40)
@given(CLAIMS)
def test_what_is_issued_comes_back(issuer, claims):
    holder, place = Holder(), StatusReference("https://issuer.example/1", 7)
    for form in FORMATS:
        found = verified(issuer.issue(form, holder, claims, status=place), issuer.listed)
        assert (own_claims(found), found.type, found.holder_key, found.status) == (
            claims,
            TYPE,
            holder.jwk,
            place,
        )


@settings(max_examples=100)
@given(st.sampled_from(FORMATS), st.integers(0, 10_000), st.sampled_from("Aa0_~.é"))
def test_no_changed_character_changes_a_claim(issuer, form, place, character):
    text = issuer.issue(form, Holder(), claims := {"a": [1, {"b": "c"}], "d": 2})
    place %= len(text)
    try:
        found = own_claims(verified(text[:place] + character + text[place + 1 :], issuer.listed))
    except (Rejected, KeyError) as fault:
        # Under a changed "nameSpaces", an mdoc discloses nothing.
        assert isinstance(fault, Rejected) or fault.args == (TYPE,)
    else:
        assert found.items() <= claims.items()


def test_each_nested_field_is_disclosed_by_itself(issuer, holder):
    text = issuer.issue(
        "dc+sd-jwt", holder, {"jaren": [{"jaar": 2024, "som": 1}, {"jaar": 2025, "som": 2}], "naam": "X"}
    )
    parts = sdjwt.SdJwt(text)
    parts.claims()
    shown = [parts.places[path] for path in [("jaren",), ("jaren", 1), ("jaren", 1, "som")]]
    found = sdjwt.verify("~".join([text.partition("~")[0], *shown, ""]), issuer.listed)
    assert own_claims(found) == {"jaren": [{"som": 2}]}
    assert "jaren" not in json.dumps(parts.jwt.claims)


def test_a_key_in_softhsm_issues_all_three(tmp_path, token, holder):
    issuer = Issuer(tmp_path, place=location(str(token).replace("pkcs11:", "pkcs11:object=seal;"), tmp_path))
    assert issuer.key.in_token
    for form in FORMATS:
        assert own_claims(verified(issuer.issue(form, holder, {"a": 1}), issuer.listed)) == {"a": 1}
    made = status.issue(issuer.key, uri="u", size=8, revoked=[2], ttl=1, lifetime=60)
    assert status.verify(made.encode(), issuer.listed, "u").statuses.content == b"\4"


def test_an_rsa_key_issues_sd_jwt_and_no_mdoc(tmp_path, holder):
    issuer = Issuer(tmp_path)
    issuer.ca.issue(tmp_path / "r.pem", tmp_path / "r.key", name="r", oin=None, rsa_bits=2048)
    issuer.key = SigningKey.load(tmp_path / "r.key", tmp_path / "r.pem")
    assert own_claims(verified(issuer.issue("dc+sd-jwt", holder, {"a": 1}), issuer.listed)) == {"a": 1}
    with pytest.raises(InputError, match="EC key"):
        issuer.issue("mso_mdoc", holder, {"a": 1})


def disclosure(*parts):
    text = base64url.encode(json.dumps(["salt", *parts]).encode())
    return text, base64url.sha256(text.encode())


@pytest.mark.parametrize(
    ("parts", "payload", "times", "fault"),
    [
        (["a", 1], lambda digest: {}, 1, "did not sign"),
        (["a", 1], lambda digest: {"_sd": [digest]}, 2, "disclosure twice"),
        (["a", 1], lambda digest: {"_sd": [digest], "b": {"_sd": [digest]}}, 1, "occurs twice"),
        (["a", 1], lambda digest: {"_sd": [digest], "a": 2}, 1, "already present"),
        (["_sd", []], lambda digest: {"_sd": [digest]}, 1, "reserved"),
        (["a", 1], lambda digest: {"b": [{"...": digest}]}, 1, "list of 2"),
        ([1], lambda digest: {"_sd": [digest]}, 1, "list of 3"),
        (["exp", 1], lambda digest: {"_sd": [digest]}, 1, "hides a claim"),
        (["a", 1], lambda digest: {"status": {"_sd": [digest]}}, 1, "hides a claim"),
        (["a", 1], lambda digest: {"_sd": [digest], "_sd_alg": "md5"}, 1, "_sd_alg"),
        (["a", 1], lambda digest: {"exp": "never"}, 0, "not a time"),
        (["a", 1], lambda digest: {"nbf": time.time() + 600}, 0, "not valid yet"),
        (["a", 1], lambda digest: {"status": {"identifier_list": {}}}, 0, "Token Status List"),
        (["a", 1], lambda digest: {}, MAX_DISCLOSURES + 1, "more than"),
    ],
)
def test_a_faulty_sd_jwt_is_rejected_though_signed(issuer, parts, payload, times, fault):
    text, digest = disclosure(*parts)
    with pytest.raises(Rejected, match=fault):
        sdjwt.verify(
            "~".join(
                [signed.sign(issuer.key, sdjwt.TYP, {"vct": TYPE, **payload(digest)}), *[text] * times, ""]
            ),
            issuer.listed,
        )


@pytest.mark.parametrize(
    "change",
    [
        {"alg": "none"},
        {"alg": "HS256"},
        {"alg": "ES384"},
        {"typ": "JWT"},
        {"crit": ["x"]},
        {"x5c": []},
        {"x5c": [1]},
    ],
)
def test_a_header_is_held_to_the_profile(issuer, change):
    def with_header(header):
        message = f"{base64url.encode(json.dumps(header).encode())}.e30"
        return f"{message}.{base64url.encode(issuer.key.sign(message.encode(), HASHES['256']))}"

    header = signed.Jwt.read(signed.sign(issuer.key, "t", {}), "t", "it").header
    assert signed.verify(with_header(header), issuer.listed, "t", "it").claims == {}
    with pytest.raises(Rejected):
        signed.verify(with_header(header | change), issuer.listed, "t", "it")


def test_what_can_be_issued_can_be_verified_and_the_rest_is_refused(issuer, holder, form):
    def nested(levels):
        return {"a": nested(levels - 1)} if levels else 1

    assert own_claims(verified(issuer.issue(form, holder, nested(MAX_DEPTH)), issuer.listed)) == nested(
        MAX_DEPTH
    )
    for claims in (
        nested(MAX_DEPTH + 3),
        {"a": "x" * MAX_BYTES},
        dict.fromkeys(map(str, range(MAX_DISCLOSURES + 1))),
        {"a": object()},
    ):
        with pytest.raises(InputError):
            issuer.issue(form, holder, claims)


def test_cbor_is_only_data():
    tagged = [cbor2.CBORTag(35, "(a+)+"), cbor2.CBORTag(28, [cbor2.CBORTag(29, 0)])]
    assert [one.tag for one in cose.read(cbor2.dumps(tagged), "it")] == [35, 28]
    for content in (b"\x81" * 100 + b"\0", b"\xa2\1\1\1\2", b"\1\1", b"\x5b" + b"\x7f" * 8, b""):
        with pytest.raises(Rejected):
            cose.read(content, "it")


@settings(max_examples=40)
@given(st.sampled_from([1, 2, 4, 8]), st.dictionaries(st.integers(0, 99), st.integers(0, 255)))
def test_a_status_list_keeps_every_status(bits, wanted):
    wanted = {index: value % (1 << bits) for index, value in wanted.items()}
    found = status.StatusList.read(status.StatusList.of(100, wanted, bits).claim())
    assert [found[index] for index in range(100)] == [wanted.get(index, 0) for index in range(100)]


def test_a_status_list_unpacks_no_further_than_its_limit():
    assert (
        len(status.StatusList.read({"bits": 8, "lst": zlib.compress(bytes(status.MAX_LIST_BYTES), 1)}))
        == status.MAX_LIST_BYTES
    )
    for packed, fault in (
        (zlib.compress(bytes(status.MAX_LIST_BYTES + 1), 1), "16 MiB"),
        (zlib.compress(b"x")[:-1], "cut short"),
        (b"xx", "zlib"),
    ):
        with pytest.raises(Rejected, match=fault):
            status.StatusList.read({"bits": 1, "lst": packed})


def test_a_status_list_in_cbor_is_verified_too(issuer, stranger):
    payload = cbor2.dumps({2: "u", 6: 1, 65533: {"bits": 1, "lst": zlib.compress(b"\2")}})
    protected = cbor2.dumps(
        {1: -7, cose.TYP: status.CWT_MEDIA_TYPE, cose.X5CHAIN: published_chain(issuer.key.certificates)[0]}
    )

    def token(key):
        signature = key.sign(cbor2.dumps(["Signature1", protected, b"", payload]), HASHES["256"])
        return cbor2.dumps(cbor2.CBORTag(18, [protected, {}, payload, signature]))

    assert status.verify(token(issuer.key), issuer.listed, "u").statuses[1] == status.INVALID
    with pytest.raises(Rejected, match="another key"):
        status.verify(token(stranger.key), issuer.listed, "u")


def test_a_list_names_an_authority_or_a_signer_and_heeds_revocation(issuer, stranger, holder, form, tmp_path):
    text = issuer.issue(form, holder, {"a": 1})
    (tmp_path / "ONE.CER").write_bytes(published_chain(issuer.key.certificates)[0])
    (tmp_path / "notes.txt").write_text("not a certificate")
    assert verified(text, TrustedList.load([tmp_path])).certificates == issuer.key.certificates
    with pytest.raises(Rejected, match="not on the trusted list"):
        verified(text, stranger.listed)
    issuer.ca.write_crl(tmp_path / "a.crl", issuer.key.certificates)
    for paths in ([issuer.ca_file], [issuer.ca_file, tmp_path]):
        with pytest.raises(Rejected, match="revoked"):
            verified(text, TrustedList.load(paths, [tmp_path / "a.crl"]))


def test_a_listed_signer_runs_out_and_an_empty_list_is_a_fault(issuer, tmp_path):
    with pytest.raises(InputError, match="holds no certificate"):
        TrustedList.load([tmp_path])
    old = issuer.ca.issue(tmp_path / "old.pem", tmp_path / "old.key", name="old", oin=None, days=-1)
    for listed in (TrustedList([old]), issuer.listed):
        with pytest.raises(Rejected, match=r"expired|not valid now"):
            listed.verify([old], "it")


def test_only_the_links_that_hold_are_the_credentials(tmp_path, stranger, holder, form):
    issuer, root = Issuer(tmp_path), DevelopmentCA.create("Root", levels=1)
    middle = root.intermediate("Middle")
    own = middle.issue(tmp_path / "a.pem", tmp_path / "a.key", name="a", oin=None)
    held = SigningKey.load(tmp_path / "a.key", tmp_path / "a.pem").held
    issuer.key = SigningKey(held, [own, middle.certificate, *stranger.key.certificates])
    found = verified(issuer.issue(form, holder, {"a": 1}), TrustedList([root.certificate]))
    assert found.certificates == [own, middle.certificate]


def test_a_listed_signer_vouches_for_nobody_else(issuer, tmp_path):
    below = DevelopmentCA(issuer.key).issue(tmp_path / "a.pem", tmp_path / "a.key", name="a", oin=None)
    with pytest.raises(Rejected, match="not on the trusted list"):
        TrustedList(issuer.key.certificates).verify([below, *issuer.key.certificates], "it")
