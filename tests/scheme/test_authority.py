"""Holders, personages, the other forms, roles, rotation and tokens."""

import asyncio
import hashlib
import json
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bronpoort.errors import InputError
from bronpoort.pep.consents import OwnConsents
from bronpoort.pep.persons import Persons
from bronpoort.pseudonyms import pip, wire
from bronpoort.pseudonyms.authority import MissingRole, Role, SchemeAuthority
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.derivation import Party, StoredMasterKey, token_number
from bronpoort.pseudonyms.generations import Preference
from bronpoort.pseudonyms.keyfiles import parse_key
from bronpoort.pseudonyms.masterfile import KeySet, MasterFile
from bronpoort.pseudonyms.roles import derived_values
from bronpoort.pseudonyms.schemekeys import read_scheme_key
from tests.pseudonyms.support import ADVISER, AUTHORITY_FILE, BANK, BSN
from tests.pseudonyms.test_scheme import bsns

HOLDERS = ["99999999000000000011", "99999999000000000012"]
WORK = (("Personage", "werk"),)
VECTORS = Path(__file__).with_name("frozen-vectors.json")
AUTHORITY = SchemeAuthority.load(AUTHORITY_FILE)
ROTATED = AUTHORITY.rotated().rotated()


def reader(authority, value, *more):
    body = wire.read(value).content.body
    files = authority.key_files(body.recipient, body.recipient_key_set_version, identity=True)
    return Decryptor([parse_key(text) for text in (*files.values(), *more)], authority.scheme_key_for(value))


def point(authority, pp, recipient=BANK, **options):
    value = authority.encrypted_pseudonym(pp, recipient, **options)
    return reader(authority, value).pseudonym(value).point


@settings(max_examples=8)
@given(bsns, st.sampled_from([(), WORK]), st.sampled_from(["deprecated", "v1", "v2"]), st.integers(1, 99))
@example("000000012", WORK, "v2", 2)
def test_one_pseudonym_through_any_holder_key_set_and_generation(bsn, personage, generation, version):
    first = AUTHORITY.activate(bsn).pseudonym
    expected = point(AUTHORITY, first, diversifier=personage)
    for holder, activator, delivered_in in zip(HOLDERS, (AUTHORITY, ROTATED), (3, 2), strict=True):
        forms = activator.activate(bsn, holder=holder)
        how = {"holder": holder, "generation": generation, "key_set_version": version}
        how["scheme_key_set_version"] = delivered_in
        assert point(ROTATED, forms.pseudonym, diversifier=personage, **how) == expected
        ei = ROTATED.encrypted_identity(forms.identity, BANK, **how)
        assert reader(ROTATED, ei).identity(ei) == bsn
    assert point(AUTHORITY, first, ADVISER, diversifier=personage) != expected
    assert point(AUTHORITY, first, diversifier=() if personage else WORK) != expected


def test_a_value_of_another_holder_is_refused():
    forms = AUTHORITY.activate(BSN, holder=HOLDERS[0])
    for holder in (None, HOLDERS[1]):
        with pytest.raises(InputError, match=f"for transforming party {HOLDERS[0]}"):
            AUTHORITY.encrypted_pseudonym(forms.pseudonym, BANK, holder=holder)


def test_kinds_never_collide():
    others = [AUTHORITY.activate_other(kind, BSN) for kind in ("eidas", "stamsleutel", "legal")]
    assert len({point(AUTHORITY, pp) for pp in (*others, AUTHORITY.activate(BSN).pseudonym)}) == 4


@pytest.mark.parametrize("identifier", ["", " ", "a\n", "\ud800", "x" * 1025])
def test_a_bad_identifier_is_refused(identifier):
    with pytest.raises(InputError, match="printable"):
        AUTHORITY.activate_other("eidas", identifier)


def test_what_a_form_cannot_hold_is_refused():
    pp = AUTHORITY.activate(BSN).pseudonym
    with pytest.raises(InputError, match="no comma"):
        AUTHORITY.encrypted_pseudonym(pp, BANK, diversifier=(("A", "1,B=2"),))
    with pytest.raises(InputError, match="v2 only"):
        AUTHORITY.encrypted_pseudonym(pp, BANK, generation="v1", extra=(("a", 1),))


def test_direct_forms_give_the_same_person():
    dei = ROTATED.direct_identity(BSN, BANK, authorized_party=ADVISER, extra=(("a", 1),))
    assert reader(ROTATED, dei).identity(dei) == BSN
    assert wire.read(dei).content.extra_elements == (("a", 1),)
    for generation, personage in [("v1", ()), ("v2", WORK)]:
        dep = ROTATED.direct_pseudonym(BSN, BANK, generation=generation, diversifier=personage)
        found = reader(ROTATED, dep, ROTATED.issue_direct_key(BANK, diversifier=personage)).pseudonym(dep)
        assert found.point == point(AUTHORITY, AUTHORITY.activate(BSN).pseudonym, diversifier=personage)


def test_a_verifiable_pip_is_proven_and_transforms_both_ways():
    value, keys = (
        AUTHORITY.activate_combined(BSN, holder=HOLDERS[0], verifiable=True),
        AUTHORITY.scheme_keys(),
    )
    u, y, v = map(read_scheme_key, (keys["U"], keys["Y"], AUTHORITY.proof_key(HOLDERS[0])))
    assert pip.check(value, verification_key=u, identity_key=y, proof_key=v) == BSN
    signed = pip.read(value).signed
    ei = AUTHORITY.encrypted_identity(signed, BANK, holder=HOLDERS[0])
    assert reader(AUTHORITY, ei).identity(ei) == BSN
    assert point(AUTHORITY, signed, holder=HOLDERS[0]) == point(AUTHORITY, AUTHORITY.activate(BSN).pseudonym)


def test_activation_alone_reads_what_is_for_the_authority():
    activation, pi = ROTATED.only(Role.ACTIVATION), AUTHORITY.activate(BSN).identity
    assert activation.own_identity(activation.for_authority(BSN)) == BSN
    assert activation.own_identity(ROTATED.encrypted_identity(pi, ROTATED.oin)) == BSN
    with pytest.raises(InputError, match="for recipient"):
        activation.own_identity(ROTATED.encrypted_identity(pi, BANK))
    with pytest.raises(MissingRole, match="activation role"):
        ROTATED.only(Role.TRANSFORMATION).own_identity(activation.for_authority(BSN))


def test_roles_work_apart_and_together(tmp_path):
    paths = {role: tmp_path / role for role in Role}
    for role, path in paths.items():
        ROTATED.only(role).save(path)
    held = {role: json.loads(path.read_text())["key_sets"][0] for role, path in paths.items()}
    for name, role in [("y", "key-issue"), ("z", "key-issue"), ("IW", "activation"), ("TR", "tracing")]:
        assert [one for one in Role if name in held[one]["keys"]] == [role]
    assert "PC" not in held["transformation"]["keys"]
    assert set(held["transformation"]["derived"]) == {"Y", "Z", "U"}
    activation, transformation, issue, _ = map(SchemeAuthority.load, paths.values())
    ep = transformation.encrypted_pseudonym(activation.activate(BSN).pseudonym, BANK)
    assert reader(issue, ep).pseudonym(ep).point == point(AUTHORITY, AUTHORITY.activate(BSN).pseudonym)
    with pytest.raises(MissingRole, match="key-issue role"):
        SchemeAuthority.load(paths["activation"], paths["transformation"]).key_files(BANK, identity=False)
    assert SchemeAuthority.load(*paths.values()).scheme_keys() == ROTATED.scheme_keys()
    SchemeAuthority.generate(ROTATED.oin).rotated().rotated().only(Role.TRACING).save(tmp_path / "other")
    with pytest.raises(InputError, match="another scheme authority"):
        SchemeAuthority.load(paths["activation"], tmp_path / "other")
    paths["tracing"].write_text(paths["tracing"].read_text().replace(held["tracing"]["keys"]["PS"], "A" * 64))
    with pytest.raises(InputError, match="damaged"):
        SchemeAuthority.load(paths["tracing"])


def test_saving_never_undoes_a_rotation(tmp_path):
    AUTHORITY.save(path := tmp_path / "keys.json")
    ROTATED.save(path)
    with pytest.raises(InputError, match="move it away"):
        AUTHORITY.save(path)


def test_the_register_knows_a_person_as_before():
    own = point(AUTHORITY, AUTHORITY.activate(BSN).pseudonym, "0" * 20)
    for authority in (AUTHORITY, ROTATED.only(Role.ACTIVATION)):
        assert Persons(authority).with_bsn(BSN).reference == hashlib.sha256(own).hexdigest()


def test_a_source_with_an_old_key_reads_old_and_new_consents():
    key, consents = parse_key(AUTHORITY.issue_identity_key(BANK)), OwnConsents(None, ROTATED)
    for activator in (AUTHORITY, ROTATED):
        consent = SimpleNamespace(polymorphic_identity=activator.activate(BSN).identity)
        value, scheme_key = asyncio.run(consents.encrypted_identity(consent, None, key))
        assert Decryptor([key], scheme_key).identity(value) == BSN


def test_the_peps_pseudonym_follows_the_recipients_preference():
    authority = SchemeAuthority(ROTATED.stored, preferences={BANK: Preference("deprecated", 7, 1, 1)})
    consent = SimpleNamespace(polymorphic_pseudonym=authority.activate(BSN).pseudonym, party=BANK)
    content = wire.read(asyncio.run(OwnConsents(None, authority).encrypted_pseudonym(consent))).content
    assert content.form.name == "EP_DEPRECATED"
    assert (content.body.recipient_key_set_version, content.body.scheme_key_set_version) == (7, 1)


def test_keys_in_a_token(token, tmp_path):
    first = SchemeAuthority.generate(ADVISER, token=token)
    first.rotated().save(path := tmp_path / "keys.json")
    for key_set in json.loads(path.read_text())["key_sets"]:
        assert all(key.startswith("pkcs11:") for key in key_set["keys"].values())
        assert not key_set["derived"]
    loaded = SchemeAuthority.load(path)
    activation = loaded.only(Role.ACTIVATION)
    assert point(loaded, activation.activate(BSN).pseudonym) == point(first, first.activate(BSN).pseudonym)
    assert activation.own_identity(loaded.encrypted_identity(first.activate(BSN).identity, ADVISER)) == BSN


def derivations():
    second = {name: hashlib.sha384(name.encode()).digest() for name in ("AA", "IE", "PE", "DR", "RK")}
    second |= {"u": (2).to_bytes(40), "activation_audit": bytes(32), "transformation_audit": bytes(32)}
    stored = MasterFile(AUTHORITY.oin, (*AUTHORITY.stored.key_sets, KeySet(2, second, origin=1)))
    fixed, pp = SchemeAuthority(stored), AUTHORITY.activate(BSN).pseudonym
    found = {
        **{
            kind: point(fixed, fixed.activate_other(kind, "DE/NL/é1"))
            for kind in ("eidas", "stamsleutel", "legal")
        },
        **derived_values(stored, stored.key_sets[1]),
        **fixed.key_files(BANK, 7, identity=True),
        "personage": point(fixed, pp, diversifier=WORK),
        "diversified DRKi": fixed.issue_direct_key(BANK, diversifier=WORK),
        "migration": fixed.issue_migration_keys(Party(BANK, 1), Party(ADVISER, 2), "m"),
        "V": fixed.proof_key(HOLDERS[0]),
        "trace index": fixed.tracer().index_of(
            read_scheme_key(fixed.identity_scheme_key), Party(BANK, 1), ""
        ),
        "y on a token": token_number(StoredMasterKey(bytes(48)), "y"),
    }
    return {name: hashlib.sha256(repr(value).encode()).hexdigest() for name, value in found.items()}


def test_derivations_never_change():
    """Never edit the vectors: recipients have stored what these derivations gave."""
    assert derivations() == json.loads(VECTORS.read_text())
