"""The test data that Logius published with its decryption software: every section, and every field in it."""

import base64
import subprocess
from functools import cache

import pytest
from asn1crypto import core
from cryptography import x509

from bronpoort.pseudonyms import (
    ClosingKeyChange,
    Decryptor,
    Identity,
    InputError,
    Intermediary,
    Pseudonym,
    SchemeKeyKind,
    delivery,
    describe,
    embedding,
    export_pseudonym,
    import_pseudonym,
    key_text,
    load_key,
    load_migration_key,
    load_scheme_key,
    parse_scheme_key,
    store_key,
    verify,
    wire,
)
from tests.pseudonyms.support import b64, published, published_file
from tests.support.outside import shared_data

KNOWN = {
    "decrypt": {"name", "source", "input_b64", "keys", "scheme_key_b64", "fields", "expected"},
    "key_delivery": {"p7", "rsa_key_pkcs8_der", "certificate", "expected_pem_ignoring_line_ends"},
    "polymorphic": {"source", "input_b64", "u_b64", "third_point_b64", "fields", "expected"},
    "migration": {
        "source_pseudonym_der_b64",
        "source_key",
        "target_key",
        "intermediary_der_b64",
        "target_pseudonym_der_b64",
    },
}


@cache
def key(name):
    return load_key(published_file(name))


def value_of(case):
    return base64.b64decode(case["input_b64"])


def decryptor_of(case, load=key, **options):
    return Decryptor([load(name) for name in case["keys"]], case["scheme_key_b64"], **options)


def check_decryptions(load):
    cases = published()["decrypt"]
    assert len(cases) == 155
    for case in cases:
        found = decryptor_of(case, load).decrypt(case["input_b64"])
        if isinstance(found, Identity):
            results = {"type": "B", "bsn": found.bsn, "identifier": embedding.identifier_of(found.bsn)}
        else:
            forms = {"point_hex": "hex", "pseudonym_der_b64": "structure", "pseudonym_2018": "2018"}
            results = {name: found.text(form) for name, form in forms.items()}
        assert case["expected"].items() <= results.items(), case["name"]


def check_migration(load):
    [case] = published()["migration"]
    source = Pseudonym.parse(case["source_pseudonym_der_b64"])
    assert export_pseudonym(source, load(case["source_key"])).text() == case["intermediary_der_b64"]
    target = import_pseudonym(Intermediary.parse(case["intermediary_der_b64"]), load(case["target_key"]))
    assert target.text() == case["target_pseudonym_der_b64"]


def test_the_data_has_no_section_or_entry_that_goes_untested():
    assert published().keys() == {*KNOWN, "other_key_files"}
    for section, names in KNOWN.items():
        assert {frozenset(case) for case in published()[section]} == {frozenset(names)}


def test_every_vector_decrypts_to_its_expected_values(route):
    check_decryptions(key)


def test_the_migration_gives_the_published_values(route):
    check_migration(lambda name: load_migration_key(published_file(name)))


def test_every_decryption_and_the_migration_with_keys_in_a_token(token):
    def stored(name):
        store_key(key_text(published_file(name)), token.named(name))
        return token.named(name)

    check_migration(lambda name: load_migration_key(stored(name)))
    check_decryptions(cache(lambda name: load_key(stored(name))))


def test_every_vector_is_read_as_published_and_written_back_byte_for_byte():
    for case in published()["decrypt"] + published()["polymorphic"]:
        envelope = wire.read(value_of(case))
        form, read = envelope.content.form, describe(case["input_b64"])
        oids = {"envelope_oid": form.oid, "body_oid": form.kind.oid, "signature_oid": form.algorithm.value}
        for name in ("kind", "description", "form", "signature"):
            del read[name]
        read |= {name: core.ObjectIdentifier.load(oid).dotted for name, oid in oids.items()}
        read["audit_element_hex"] = read.pop("audit_element")
        fields = dict(case["fields"])
        if "type" in fields:
            fields["type"] = chr(fields["type"])
        if "diversifier" in fields:
            fields["diversifier"] = ",".join(map("=".join, fields["diversifier"]))
        if "extra_elements" in fields:
            fields["extra_elements"] = [
                {"key": name, "hex" if kind == "binary_hex" else "value": value}
                for name, kind, value in fields["extra_elements"]
            ]
        assert read == fields
        assert wire.write(envelope.content, lambda _, kept=envelope.signature: kept) == value_of(case)


def test_polymorphic_samples_verify():
    scheme = [load_scheme_key(published_file(name)) for name in published()["other_key_files"][:3]]
    assert [describe(value_of(case))["kind"] for case in published()["polymorphic"]] == ["PI", "PP"]
    for case in published()["polymorphic"]:
        assert case["expected"] == {"signature_valid": True}
        assert (
            b64(wire.read(value_of(case)).content.body.ciphertext.public_key.encode())
            == case["third_point_b64"]
        )
        verify(case["input_b64"], case["u_b64"])
        verify(case["input_b64"], scheme)
        with pytest.raises(InputError, match="signature is wrong"):
            verify(case["input_b64"], case["third_point_b64"])


def test_the_other_key_files():
    *public, labelled = published()["other_key_files"]
    scheme = [load_scheme_key(published_file(name)) for name in public]
    assert [each.kind for each in scheme] == list(SchemeKeyKind)
    for name, each in zip(public, scheme, strict=True):
        assert each.pem().split() == published_file(name).read_text().split()
    assert key(labelled).secret.public == key(labelled.replace("_extra_label", "")).secret.public
    points = {each.point for each in scheme}
    usable = [
        case for case in published()["decrypt"] if parse_scheme_key(case["scheme_key_b64"]).point in points
    ]
    for case in {case["fields"]["envelope_oid"]: case for case in usable}.values():
        found = Decryptor([key(name) for name in case["keys"]], scheme).decrypt(value_of(case))
        assert found == decryptor_of(case).decrypt(value_of(case))
    assert len(usable) > 100


def test_deliveries_open_and_openssl_opens_ours():
    assert len(published()["key_delivery"]) == 3
    for case in published()["key_delivery"]:
        files = {name: published_file(file) for name, file in case.items()}
        text, rsa_key = files["expected_pem_ignoring_line_ends"].read_text(), files["rsa_key_pkcs8_der"]
        assert key_text(files["p7"], rsa_key).splitlines() == text.splitlines()
        ours = delivery.seal(text, x509.load_pem_x509_certificate(files["certificate"].read_bytes()))
        command = [
            "openssl",
            "cms",
            "-decrypt",
            "-inform",
            "DER",
            "-inkey",
            rsa_key,
            "-recip",
            files["certificate"],
        ]
        assert subprocess.run(command, input=ours, capture_output=True, check=True).stdout == text.encode()
        # From the version to the length of the wrapped key, the two are the same bytes.
        theirs = files["p7"].read_bytes()
        assert theirs[23 : theirs.index(b"\x04\x82\x01\x00")] in ours


def test_each_published_form_is_refused_once_altered():
    by_form = {case["fields"]["envelope_oid"]: case for case in published()["decrypt"]}
    assert len(by_form) == 7
    for case in by_form.values():
        altered = value_of(case).replace(bytes.fromhex(case["fields"]["audit_element_hex"]), bytes(16))
        with pytest.raises(InputError, match="signature is wrong"):
            decryptor_of(case).decrypt(altered)


def test_a_direct_pseudonym_takes_the_drki_key_of_its_diversifier():
    case = next(c for c in published()["decrypt"] if len(c["keys"]) == 3 and "diversifier" in c["fields"])
    *usual, right = [key(name) for name in case["keys"]]
    names = [f"2019/{path.name}" for path in shared_data("bsnk/2019").glob("drki*")]
    others = [key(name) for name in names if name != case["keys"][2]]
    found = Decryptor([*others, right, *usual], case["scheme_key_b64"]).pseudonym(value_of(case))
    assert found.point.hex().upper() == case["expected"]["point_hex"]
    with pytest.raises(InputError, match="same diversifier"):
        Decryptor([*others, *usual], case["scheme_key_b64"]).pseudonym(value_of(case))


def test_a_changed_closing_key_gives_what_decrypting_with_the_new_one_gives(route, token):
    old, new = (f"2019/pcd_sksv_1_oin_99990020000000000001_ckv_{day}.pem" for day in (20180420, 20211207))
    case = next(c for c in published()["decrypt"] if c["keys"][1:] == [old])
    before = decryptor_of(case).pseudonym(value_of(case))
    after = decryptor_of(case, lambda name: key(new if name == old else name)).pseudonym(value_of(case))
    store_key(key_text(published_file(new)), token.named("new"))
    held = load_key(token.named("new"))
    assert before != after
    for change in (ClosingKeyChange(key(old), key(new)), ClosingKeyChange(key(old), held)):
        assert change(before).der == change(Pseudonym.parse(before.text("bare"))).der == after.der
        with pytest.raises(
            InputError, match="for closing key set version 20211207, but the key is for 20180420"
        ):
            change(after)
    with pytest.raises(InputError, match="a token cannot divide"):
        ClosingKeyChange(held, key(old))
    with pytest.raises(InputError, match="takes two EP Closing keys"):
        ClosingKeyChange(key(old), key(case["keys"][0]))
    with pytest.raises(InputError, match="differ in recipient"):
        ClosingKeyChange(key(old), key("2018/pc-4.pem"))
