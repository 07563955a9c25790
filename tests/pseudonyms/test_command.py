"""`bronpoort pseudonym`, as a program."""

import json
import textwrap

import pytest

from tests.pseudonyms.support import BANK, BSN, b64, published, published_file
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


def pseudonym(*arguments, status=0):
    result = bronpoort("pseudonym", *arguments)
    assert result.returncode == status, result.stderr
    return json.loads(result.stdout) if result.stdout.startswith("{") else result.stdout + result.stderr


def test_a_delivered_key_is_used_as_it_is_and_from_a_token(token):
    case, uri = published()["decrypt"][0], str(token.named("identity"))
    sealed, opener = published_file("2018/ID-4.p7"), ("--delivery-key", published_file("2018/private.p8"))
    rest = ("--scheme-key", case["scheme_key_b64"], case["input_b64"])
    assert pseudonym("decrypt", "--key", sealed, *opener, *rest) == {"bsn": case["expected"]["bsn"]}
    assert pseudonym("store", sealed, uri, *opener, "--json") == {"key": uri}
    printed = pseudonym("decrypt", "--key", uri, "--form", "structure", *rest)
    assert printed.keys() == {"bsn", "identity"} and printed["bsn"] == case["expected"]["bsn"]


def test_inspect_and_verify_take_no_private_key():
    value = published()["polymorphic"][0]["input_b64"]
    assert "a polymorphic identity" in pseudonym("inspect", value)
    signing, other = (
        ("--scheme-key", published_file(f"2019/{name}_sksv_1_kv_1.pem")) for name in ("u", "ipp")
    )
    assert pseudonym("verify", *signing, *other, "--json", value) == {"valid": True}
    assert "needs version 1 of U" in pseudonym("verify", *other, value, status=1)


def test_a_table_is_migrated_and_a_closing_key_changed(tmp_path):
    [case] = published()["migration"]
    source, target = case["source_pseudonym_der_b64"], case["target_pseudonym_der_b64"]
    ours, between, theirs = (tmp_path / name for name in ("ours.csv", "between.csv", "theirs.csv"))
    ours.write_text(f"klant;pseudoniem\n7;{source}\n")
    for key, file, out in [("source_key", ours, between), ("target_key", between, theirs)]:
        options = ("--file", file, "--out", out, "--column", "pseudoniem", "--json")
        assert pseudonym("migrate", "--key", published_file(case[key]), *options)["values"] == 1
    assert theirs.read_text() == f"klant;pseudoniem\n7;{target}\n"
    short = pseudonym("convert", "--form", "short", source).strip()
    assert pseudonym("compare", short, source, "--json") == {"same": True}
    old, new = (
        published_file(f"2019/pcd_sksv_1_oin_99990020000000000001_ckv_{day}.pem")
        for day in (20180420, 20211207)
    )
    changed = pseudonym("change-closing-key", "--old", old, "--new", new, short).strip()
    assert changed.startswith("20211207|")
    assert pseudonym("compare", changed, source, status=3) == "Different pseudonyms.\n"


def test_a_mistyped_uri_does_not_show_its_pin():
    done = bronpoort(
        "pseudonym", "decrypt", "--key", "pkcs11;object=y?pin-value=S3CRET", "--scheme-key=AA", "AA"
    )
    assert done.returncode == 1 and "pkcs11:" in done.stderr and "S3CRET" not in done.stderr
