import base64
import gzip
import json
import subprocess
from contextlib import suppress
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from hypothesis import given, settings
from hypothesis import strategies as st
from joserfc import jws
from joserfc.jwk import RSAKey

from bronpoort.errors import InputError
from bronpoort.pdp.archive import load_bundle
from bronpoort.pdp.packing import unpack
from bronpoort.pdp.signatures import SIGNATURES, sign, verified_bundle
from tests.bundles.support import AWKWARD, changed, policy, signed
from tests.support.outside import opa_program


def opa(folder, *arguments):
    return subprocess.run([opa_program(), *arguments], cwd=folder, capture_output=True, text=True, timeout=60)


def test_signing_gives_the_same_bytes_and_names_the_signer(bundle, key, trusted):
    content = signed(bundle, key)
    assert content == signed(bundle, key) == sign(content, key, "uitgever")
    assert verified_bundle(content, trusted).signer == "uitgever"
    assert verified_bundle(sign(content, key, "iemand-anders"), trusted).signer == "uitgever"


@pytest.mark.parametrize(("source", "algorithm"), [(".", "RS256"), ("ours.tar.gz", "PS384")])
def test_we_accept_what_opa_signed(bundle, key_files, tmp_path, source, algorithm):
    if source == ".":
        for name, content in unpack(bundle.archive()).items():
            (tmp_path / name).write_bytes(content)
    else:  # From an archive, OPA would sign the module under a name that it does not give it.
        (tmp_path / source).write_bytes(replace(bundle, module=None).archive())
    done = opa(tmp_path, "build", "-b", source, "--signing-key", key_files[0], "--signing-alg", algorithm)
    assert done.returncode == 0, done.stdout + done.stderr
    facts = json.loads(policy("verify", tmp_path / "bundle.tar.gz", "--key", key_files[1], "--json"))
    assert facts == {"revision": bundle.revision, "edition": 0, "signer": "uitgever"}
    assert load_bundle(tmp_path / "bundle.tar.gz").catalog.services["aankoop-woning"].purpose.nl == AWKWARD


def test_opa_accepts_an_ec_signature_with_a_scope(bundle, tmp_path):
    key = ec.generate_private_key(ec.SECP256R1())
    content = sign(bundle.archive(), key, "default", "productie")
    (tmp_path / "ours.tar.gz").write_bytes(content)
    (tmp_path / "ec.pub").write_bytes(
        key.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    )
    check = [
        "build",
        "-b",
        "ours.tar.gz",
        "--verification-key",
        "ec.pub",
        "--signing-alg",
        "ES256",
        "--scope",
    ]
    assert opa(tmp_path, *check, "productie").returncode == 0
    assert opa(tmp_path, *check, "acceptatie").returncode != 0
    assert verified_bundle(content, {"ec": key.public_key()}, "productie").signer == "ec"
    with pytest.raises(InputError, match="signed for scope 'productie', not for ''"):
        verified_bundle(content, {"ec": key.public_key()})


@pytest.mark.parametrize(
    ("name", "new", "problem"),
    [
        (SIGNATURES, None, "not signed"),
        (SIGNATURES, b'{"signatures": []}', "exactly one"),
        (SIGNATURES, b'{"signatures": ["a.b.c"]}', "not from a trusted key"),
        ("rate.rego", b"package bronpoort.rate", "'rate.rego' was changed"),
        ("policy.wasm", b"\0asm", "'policy.wasm' was changed"),
        ("data.json", b"{}", "'data.json' was changed"),
        (".manifest", b"{}", "'.manifest' was changed"),
        ("rate.rego", None, "'rate.rego' was removed"),
        ("more.rego", b"package house", "'more.rego' was added"),
        ("patch.json", b"{}", "delta"),
    ],
)
def test_any_change_is_refused(bundle, key, trusted, name, new, problem):
    with pytest.raises(InputError, match=problem):
        verified_bundle(changed(signed(bundle, key), name, new), trusted)


def test_other_keys_and_weak_algorithms_are_refused(bundle, key, key_files, trusted):
    content = signed(bundle, key)
    payload = json.loads(unpack(content)[SIGNATURES])["signatures"][0].split(".")[1]
    weak = base64.urlsafe_b64decode(payload + "==").replace(b"SHA-256", b"MD5")
    for token, problem in [
        (base64.urlsafe_b64encode(b'{"alg":"none"}').decode().rstrip("=") + f".{payload}.", "trusted key"),
        (
            jws.serialize_compact({"alg": "RS256"}, weak, RSAKey.import_key(key_files[0].read_bytes())),
            "SHA-256",
        ),
    ]:
        with pytest.raises(InputError, match=problem):
            verified_bundle(
                changed(content, SIGNATURES, json.dumps({"signatures": [token]}).encode()), trusted
            )
    with pytest.raises(InputError, match=r"not from a trusted key \(uitgever\)"):
        verified_bundle(signed(bundle, ec.generate_private_key(ec.SECP256R1())), trusted)


@pytest.fixture(scope="module")
def tar(bundle, key):
    return gzip.decompress(signed(bundle, key))


@settings(max_examples=60)
@given(place=st.integers(0, 60_000), bit=st.integers(0, 7))
def test_a_flipped_bit_is_refused_or_changes_nothing(bundle, tar, trusted, place, bit):
    flipped = bytearray(tar)
    flipped[place] ^= 1 << bit
    with suppress(InputError):
        back = verified_bundle(gzip.compress(flipped, 0), trusted)
        assert (back.revision, back.edition, back.module) == (bundle.revision, 1, bundle.module)


def test_keys_are_not_overwritten_or_mixed_up(file, key_files):
    private, public = key_files
    assert private.stat().st_mode & 0o077 == 0
    for arguments, problem in [
        (["keygen", private.with_suffix("")], "never overwritten"),
        (["sign", file, "--key", public], "this is the public key"),
        (["verify", file, "--key", private], "this is a private key"),
        (["verify", file, "--key", file], "not a public key"),
        (["verify", file], "name a public key"),
    ]:
        with pytest.raises(InputError, match=problem):
            policy(*arguments)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_public_key_may_be_saved_by_any_editor(file, key_files, tmp_path, encoding):
    (tmp_path / "saved.pub").write_text(key_files[1].read_text(), encoding, newline="\r\n")
    assert "signed by saved" in policy("verify", file, "--key", tmp_path / "saved.pub")
