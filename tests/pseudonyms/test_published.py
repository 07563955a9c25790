"""The test data that Logius published with its decryption software."""

import base64
from functools import cache

import pytest

from bronpoort.errors import InputError
from bronpoort.pseudonyms import signatures, wire
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import load_key
from bronpoort.pseudonyms.schemekeys import read_scheme_key
from bronpoort.pseudonyms.structures import Form
from tests.pseudonyms.support import b64, published
from tests.support.outside import shared_data


@cache
def key(name):
    return load_key(shared_data("bsnk") / name)


def value_of(case):
    return base64.b64decode(case["input_b64"])


def test_every_vector_decrypts_to_its_expected_values(route):
    cases = published()["decrypt"]
    assert len(cases) == 155
    for case in cases:
        decryptor = Decryptor([key(name) for name in case["keys"]], case["scheme_key_b64"])
        expected = case["expected"]
        if "bsn" in expected:
            assert decryptor.identity(value_of(case)) == expected["bsn"], case["name"]
            continue
        pseudonym = decryptor.pseudonym(value_of(case))
        assert pseudonym.point.hex().upper() == expected["point_hex"], case["name"]
        if "pseudonym_der_b64" in expected:
            assert b64(pseudonym.der) == expected["pseudonym_der_b64"], case["name"]


def test_every_vector_is_read_as_published_and_written_back_byte_for_byte():
    for case in published()["decrypt"] + published()["polymorphic"]:
        envelope, fields = wire.read(value_of(case)), case["fields"]
        content, body = envelope.content, envelope.content.body
        assert (body.creator, body.authorized_party) == (fields["creator"], fields.get("authorized_party"))
        assert [list(pair) for pair in body.diversifier] == fields.get("diversifier", [])
        assert content.issuance_date == fields.get("issuance_date")
        assert list(content.extra_elements) == [
            (name, bytes.fromhex(value) if kind == "binary_hex" else value)
            for name, kind, value in fields.get("extra_elements", [])
        ]
        assert wire.write(content, lambda _, kept=envelope.signature: kept) == value_of(case)


def test_polymorphic_samples_verify():
    forms = []
    for case in published()["polymorphic"]:
        envelope = wire.read(value_of(case))
        forms.append(envelope.content.form)
        assert b64(envelope.content.body.ciphertext.public_key.encode()) == case["third_point_b64"]
        assert signatures.ecdsa_holds(envelope, read_scheme_key(case["u_b64"]).as_public_key())
        assert not signatures.ecdsa_holds(envelope, read_scheme_key(case["third_point_b64"]).as_public_key())
    assert forms == [Form.PI, Form.PP]


def test_each_published_form_is_refused_once_altered():
    by_form = {case["fields"]["envelope_oid"]: case for case in published()["decrypt"]}
    assert len(by_form) == 7
    for case in by_form.values():
        decryptor = Decryptor([key(name) for name in case["keys"]], case["scheme_key_b64"])
        decrypt = decryptor.identity if "bsn" in case["expected"] else decryptor.pseudonym
        altered = value_of(case).replace(bytes.fromhex(case["fields"]["audit_element_hex"]), bytes(16))
        with pytest.raises(InputError, match="signature is wrong"):
            decrypt(altered)


def test_a_direct_pseudonym_takes_the_drki_key_of_its_diversifier():
    case = next(c for c in published()["decrypt"] if len(c["keys"]) == 3 and "diversifier" in c["fields"])
    *usual, right = [key(name) for name in case["keys"]]
    names = [f"2019/{path.name}" for path in shared_data("bsnk/2019").glob("drki*")]
    others = [key(name) for name in names if name != case["keys"][2]]
    found = Decryptor([*others, right, *usual], case["scheme_key_b64"]).pseudonym(value_of(case))
    assert found.point.hex().upper() == case["expected"]["point_hex"]
    with pytest.raises(InputError, match="same diversifier"):
        Decryptor([*others, *usual], case["scheme_key_b64"]).pseudonym(value_of(case))
