"""What others have published. A sample has no x5c or is out of date, so key and clock are given."""

import json
import re
from datetime import UTC, date, datetime

import cbor2
import pytest

from bronpoort.credentials import cose, mdoc, signed, status
from bronpoort.credentials.model import Rejected, StatusReference
from bronpoort.credentials.sdjwt import SdJwt
from bronpoort.credentials.trusted import TrustedList
from bronpoort.keys.certificates import load_certificates
from tests.support.outside import shared_data

URI = "https://example.com/statuslists/1"


def unbroken(name):
    return "".join(shared_data(f"eu/{name}").read_text().split())


def test_every_sd_jwt_verifies_and_none_does_once_altered():
    folder = shared_data("eu/sd-jwt/vectors")
    key = signed.public_key_of(json.loads((folder / "issuer-public-key.json").read_text()), "the key")
    texts = {file.stem: file.read_text().strip() for file in folder.glob("*.txt")}
    texts["issued-no-kb"] = re.search(
        r'"credential":"(.*?)"', unbroken("openid4vci/examples/credential_response_sd_jwt_vc.txt")
    )[1]
    assert len(texts) == 11
    found = {}
    for name, text in texts.items():
        sample = SdJwt(text, None)
        sample.jwt.verify_with(key, 1_790_000_000)
        found[name] = sample.claims()
        assert len(sample.places) == text.count("~") - 1 and '"_sd' not in json.dumps(found[name])
        with pytest.raises(Rejected, match="did not sign"):
            SdJwt(text.replace("~Wy", "~Wz", 1), None).claims()
        if not name.endswith("no-kb"):
            is_vc = "-vc-" in name
            audience = "https://example.com/verifier" if is_vc else "https://verifier.example.org"
            now = 1_787_325_881 if is_vc else 1_748_536_865
            sample.verify_binding(audience, "1234567890", now)
            with pytest.raises(Rejected, match="too old"):
                sample.verify_binding(audience, "1234567890", now + 601)
    assert (found["sd-jwt-01-no-kb"]["nationalities"], found["sd-jwt-02-kb"]["nationalities"]) == (
        ["US", "DE"],
        ["US"],
    )
    assert found["sd-jwt-vc-05-kb"]["age_equal_or_over"] == {"18": True}


@pytest.mark.parametrize(
    ("name", "day", "elements"),
    [
        ("annex-d-issuer-signed", "2021-01-01", 5),
        ("annex-d-device-response", "2021-01-01", 5),
        ("google-device-response", "2025-03-01", 2),
        ("animo-mdoc-05-device-response", "2026-02-01", 2),
    ],
)
def test_every_mdoc_verifies_and_none_does_once_altered(name, day, elements):
    content, now = (
        shared_data(f"eu/mdoc/{name}.cbor").read_bytes(),
        datetime.fromisoformat(day).replace(tzinfo=UTC).timestamp(),
    )

    def issued(content):
        whole = cose.read(content, name)
        return whole["documents"][0]["issuerSigned"] if "documents" in whole else whole

    listed = TrustedList(cose.Sign1.of(issued(content)["issuerAuth"], name).certificates)
    [claims] = mdoc.verify_issuer_signed(issued(content), listed, now).claims.values()
    assert len(claims) == elements and claims["family_name"]
    if "annex" in name:
        assert listed.entries == load_certificates(shared_data("eu/mdoc/annex-d-ds-cert.der"))
        assert (claims["family_name"], claims["issue_date"]) == ("Doe", date(2019, 10, 20))
    with pytest.raises(Rejected, match="did not sign"):
        mdoc.verify_issuer_signed(issued(content.replace(b"family_name", b"family_nama")), listed, now)


def test_the_session_transcript_is_the_one_in_openid4vp():
    thumbprint = bytes.fromhex("4283ec927ae0f208daaa2d026a814f2b22dca52cf85ffa8f3f8626c6bd669047")
    nonce = "exc7gBkxjx1rdc9udRrveKvSsJIq80avlXeLHhGwqtA"
    transcript = mdoc.session_transcript(
        "x509_san_dns:example.com", nonce, thumbprint, "https://example.com/response"
    )
    assert cbor2.dumps(transcript).hex() in unbroken("openid4vp/openid4vp-1.0-spec.md")


@pytest.mark.parametrize(
    ("name", "size", "expected"),
    [
        ("", 16, dict.fromkeys((0, 3, 4, 5, 7, 8, 9, 13, 15), 1)),
        ("2", 12, {0: 1, 1: 2, 3: 3, 5: 1, 7: 1, 8: 1, 9: 2, 10: 3, 11: 3}),
        ("1_long", 1 << 20, "1-bit"),
        ("8", 1 << 20, "8-bit"),
    ],
)
def test_every_status_list_has_the_published_statuses(name, size, expected):
    if isinstance(expected, str):
        draft = shared_data("eu/status-list/draft-ietf-oauth-status-list.md").read_text()
        section = re.split(rf"^## {expected[0]}.bit Status List", draft, flags=re.M | re.I)[1].split("\n## ")[
            0
        ]
        expected = {
            int(index): int(bits, 2)
            for index, bits in re.findall(r"status\[(\d+)\] ?= ?(?:0b)?([01]+)", section)
        }
        assert len(expected) > 10
    as_json, as_cbor = (
        unbroken(f"status-list/status_list_encoding{name}_{kind}.md").split("encoded:")[-1]
        for kind in ("json", "cbor")
    )
    found = status.StatusList.read(json.loads(as_json))
    assert found == status.StatusList.read(cose.read(bytes.fromhex(as_cbor), name))
    assert found == status.StatusList.of(size, expected, found.bits)
    assert {index: found[index] for index in expected} == expected


def test_the_status_tokens_are_read():
    """Their key is not published, so their signatures cannot be checked."""
    jwt = signed.Jwt.read(unbroken("status-list/status_list_jwt_raw.md"), status.TYP, "it")
    cwt, referring = (
        cose.Sign1.of(cose.read(bytes.fromhex(unbroken(f"status-list/{name}_cwt.md")), name), name)
        for name in ("status_list", "referenced_token")
    )
    spelled_out = json.loads(unbroken("status-list/status_list_jwt.md").partition("}.")[2])
    for claims in (jwt.claims, status.cwt_claims(cwt), spelled_out):
        assert (claims["sub"], claims["ttl"], status.StatusList.read(claims["status_list"]).content) == (
            URI,
            43200,
            b"\xb9\xa3",
        )
    assert StatusReference.of(cose.read(referring.payload, "it")[65535]) == StatusReference(URI, 0)
