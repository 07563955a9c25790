"""`bronpoort pseudonym decrypt`, as a program."""

import json
import textwrap

import pytest

from tests.pseudonyms.support import BANK, BSN, b64, published
from tests.support.outside import bronpoort, shared_data


def decrypt(keys, scheme_key, value, **options):
    named = [part for key in keys for part in ("--key", key)]
    return bronpoort("pseudonym", "decrypt", *named, "--scheme-key", scheme_key, value, **options)


@pytest.fixture
def identity_key(tmp_path, authority):
    (path := tmp_path / "identity.pem").write_text(authority.issue_identity_key(BANK))
    return path


@pytest.mark.parametrize("form", ["2.3", "2.8.2", "2.6.2", "2.10.2"])
def test_published_values_with_their_keys_in_reverse(form):
    case = next(c for c in published()["decrypt"] if c["fields"]["envelope_oid"].endswith(f".10.1.{form}"))
    keys = [shared_data("bsnk") / name for name in reversed(case["keys"])]
    printed = json.loads(decrypt(keys, case["scheme_key_b64"], case["input_b64"]).stdout)
    names = {"bsn": "bsn", "pseudonym_der_b64": "pseudonym", "point_hex": "point"}
    expected = {names[name]: value for name, value in case["expected"].items() if name in names}
    assert set(printed) == ({"bsn"} if "bsn" in expected else {"pseudonym", "point"})
    assert printed.items() >= expected.items()


def test_wrapped_base64_on_standard_input(authority, identity_key, ei):
    wrapped = "\ufeff" + "\r\n".join(textwrap.wrap(b64(ei), 64)) + "\r\n"
    result = decrypt([identity_key], authority.identity_scheme_key, "-", input=wrapped, encoding="utf-8")
    assert (result.returncode, json.loads(result.stdout)) == (0, {"bsn": BSN})


def test_mistakes_get_one_line(authority, identity_key, ei):
    for scheme_key, value, message in [
        (authority.pseudonym_scheme_key, b64(ei), "the scheme key is not the Y"),
        ("AAAA", b64(ei), "the scheme key is not a point"),
        (authority.identity_scheme_key, "géén base64", "the value is not base64"),
    ]:
        result = decrypt([identity_key], scheme_key, value)
        assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
        assert message in result.stderr
