"""Key files and the authority's file."""

import base64
import contextlib
import json
import re
import stat
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.serialization import load_der_private_key
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.errors import InputError
from bronpoort.pseudonyms import wire
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.keyfiles import KeyKind, format_key, load_key, parse_key
from bronpoort.pseudonyms.masterfile import KeySet, MasterFile
from tests.pseudonyms.support import AUTHORITY_FILE, BANK, BSN, identity_reader
from tests.support.outside import shared_data

NUMBER = 0x1234 << 200
KEY = format_key(KeyKind.IDENTITY, Party(BANK, 7), 1, NUMBER)


def number_in(text):
    encoded = base64.b64decode(text.split("\n\n")[1].split("-----")[0])
    return load_der_private_key(encoded, None).private_numbers().private_value


def test_a_written_key_is_the_same_text_as_a_published_one():
    path = shared_data("bsnk/2019/idd_sksv_1_oin_99990020000000000001_kv_20180420.pem")
    key, text = load_key(path), path.read_text()
    written = format_key(key.kind, Party(key.recipient, key.key_set_version), 1, number_in(text))
    assert written.strip() == text.strip()


def test_a_key_with_leading_zero_bytes_is_read_by_another_parser():
    assert number_in(KEY) == NUMBER


@pytest.mark.parametrize(
    "saved",
    [
        KEY.replace("\n", "\r\n").encode("utf-16"),
        KEY.encode("utf-8-sig"),
        ("Our key: keep it safe\n\n" + KEY.replace("\n", " \n\n  ")).encode(),
        KEY.replace("\n\n", "\nUsage: test\n").encode(),
        KEY.replace("Type: EI Decryption", "TYPE:ei decryption").replace(": 7", ": 007").encode(),
        KEY.replace("SchemeKeySetVersion: 1\n", "").encode(),
    ],
)
def test_a_key_file_as_people_save_it(tmp_path, saved):
    (tmp_path / "key.pem").write_bytes(saved)
    key = load_key(tmp_path / "key.pem")
    assert (key.kind, key.recipient, key.key_set_version) == (KeyKind.IDENTITY, BANK, 7)
    assert key.secret.public == parse_key(KEY).secret.public


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (KEY[:-30], "no complete EC PRIVATE KEY block"),
        (KEY + KEY, "several keys"),
        (KEY.replace("Type:", "Kind:"), "Type is missing"),
        (KEY.replace("EI Decryption", "EP Opening"), "Type is none of"),
        (KEY.replace("Type:", f"Recipient: {BANK}\nType:"), "Recipient occurs more than once"),
        (KEY.replace("SchemeKeyVersion: 1", "SchemeKeyVersion: 2"), "differ"),
        (KEY.replace("SchemeVersion: 1", "SchemeVersion: 2"), "only SchemeVersion 1"),
        (KEY.replace(": 7", ": seven"), "not a version number"),
        (KEY.replace("AAAA", "AAAB", 1), "parts do not match"),
        (KEY.replace("AAAA", "AA?A", 1), "not base64"),
    ],
)
def test_a_bad_key_file_is_named(tmp_path, text, message):
    (path := tmp_path / "key.pem").write_text(text)
    with pytest.raises(InputError, match=f"{re.escape(str(path))}: .*{message}"):
        load_key(path)


@given(st.integers(0, len(KEY)), st.integers(0, 4), st.text(max_size=4))
def test_an_edited_key_file_is_refused_or_holds_the_same_key(place, removed, inserted):
    public = parse_key(KEY).secret.public
    with contextlib.suppress(InputError):
        assert parse_key(KEY[:place] + inserted + KEY[place + removed :]).secret.public == public


def test_an_authority_is_saved_for_its_owner_alone_and_works_again(tmp_path):
    authority, path = SchemeAuthority.generate(BANK), tmp_path / "authority.json"
    authority.save(path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    value = SchemeAuthority.load(path).encrypted_identity(authority.activate(BSN).identity, BANK)
    assert identity_reader(authority).identity(value) == BSN


def test_saving_never_replaces_other_keys(tmp_path, authority):
    authority.save(path := tmp_path / "authority.json")
    authority.save(path)
    with pytest.raises(InputError, match="another scheme authority"):
        SchemeAuthority.generate(BANK).save(path)
    assert path.read_text() == AUTHORITY_FILE.read_text()


def test_values_of_an_older_key_set_still_transform(tmp_path, authority, person):
    stored = MasterFile.load(AUTHORITY_FILE)
    replace(stored, key_sets=(KeySet.generate(2), *stored.key_sets)).save(tmp_path / "authority.json")
    renewed = SchemeAuthority.load(tmp_path / "authority.json")
    assert wire.read(renewed.activate(BSN).identity).content.body.scheme_key_set_version == 2
    assert identity_reader(authority).identity(renewed.encrypted_identity(person.identity, BANK)) == BSN


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda stored: stored.update(format="other"), "not a Bronpoort scheme authority file"),
        (lambda stored: stored.update(version=2), "newer Bronpoort"),
        (lambda stored: stored.update(oin=5), "damaged"),
        (lambda stored: stored.update(key_sets=[]), "damaged"),
        (lambda stored: stored.update(key_sets=stored["key_sets"] * 2), "damaged"),
        (lambda stored: stored["key_sets"][0].update(version=2), "damaged"),
        (lambda stored: stored["key_sets"][0]["keys"].pop("y"), "damaged"),
        (lambda stored: stored["key_sets"][0]["keys"].update(PS="A" * 64), "damaged"),
    ],
)
def test_a_bad_authority_file_is_named(tmp_path, edit, message):
    stored = json.loads(AUTHORITY_FILE.read_text())
    edit(stored)
    (path := tmp_path / "authority.json").write_text(json.dumps(stored))
    with pytest.raises(InputError, match=message):
        SchemeAuthority.load(path)
