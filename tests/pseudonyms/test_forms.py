"""Every signed form is written and read, and refused before a secret is used. The keys are made here."""

import contextlib
from dataclasses import replace
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.pseudonyms import (
    Decryptor,
    Identity,
    InputError,
    KeyKind,
    Pseudonym,
    RecipientKey,
    SchemeKey,
    SchemeKeyKind,
    der,
    describe,
    embedding,
    pip,
    signatures,
    verify,
    verify_pip,
    wire,
)
from bronpoort.pseudonyms.curve import GENERATOR, ORDER, PointAtInfinity
from bronpoort.pseudonyms.scalars import Scalar, public_sum
from bronpoort.pseudonyms.structures import (
    Algorithm,
    Body,
    Ciphertext,
    Content,
    Form,
    Kind,
    parse_diversifier,
)
from tests.pseudonyms.support import ADVISER, BANK, BSN, b64

Y, Z, U, REKEY, CLOSING, DIRECT, NONCE, ADHERENCE = (pow(7, 200 + count, ORDER) for count in range(8))
SCHEME = [
    SchemeKey(Scalar(number).public, kind, 1, 1)
    for number, kind in zip((Y, Z, U), SchemeKeyKind, strict=True)
]
SECRETS = dict(zip(KeyKind, (Y * REKEY, Z * REKEY, CLOSING, DIRECT), strict=True))
PERSON, IDENTITY = Scalar(12345).public, embedding.embed(BSN)
PROOF_KEY = Scalar(ADHERENCE * Y).public
EXTRA = (("note", "één"), ("count", -300), ("note", b"\0\xff"))
FOR_RECIPIENTS = [form for form in Form if not form.kind.is_polymorphic]


class Counting:
    def __init__(self, number, uses):
        self._secret, self._uses = Scalar(number), uses
        self.public = self._secret.public

    def times(self, point):
        self._uses.append(point)
        return self._secret.times(point)


def reader(uses, scheme=SCHEME, **options):
    keys = [
        RecipientKey(kind, BANK, 5, 1, Counting(number, uses), "Role=A" if kind is KeyKind.DIRECT else "")
        for kind, number in SECRETS.items()
    ]
    return Decryptor(keys, scheme, **options)


def encrypted(message, number):
    return Ciphertext(Scalar(NONCE).public, message + Scalar(NONCE * number).public, Scalar(number).public)


def content_of(form, identity=IDENTITY, **changes):
    kind = form.kind
    message, base = (PERSON, Z) if kind.is_pseudonym else (identity, Y)
    if kind.is_polymorphic:
        message = Scalar(ADHERENCE).inverse().times(message)
    body = Body(
        1,
        ADVISER,
        BANK,
        5,
        encrypted(message, base if kind.is_polymorphic else base * REKEY),
        "E" if kind.has_type else None,
        (("Role", "A"),) if kind in (Kind.EP, Kind.DEP) else (),
        ADVISER if kind in (Kind.DEI, Kind.DEP) else None,
        encrypted(PERSON, Z) if kind is Kind.PIP else None,
    )
    return Content(
        form,
        replace(body, **changes),
        bytes(16),
        1 if form.has_signing_key_version else None,
        "20260101" if form.has_issuance_date else None,
        EXTRA if form.allows_extra_elements else (),
    )


def signed(content):
    form = content.form
    if form.algorithm is Algorithm.ECDSA:
        return wire.write(content, partial(signatures.sign_ecdsa, Scalar(U).as_key()))
    sign = signatures.sign_sdsa if form.algorithm is Algorithm.SDSA else signatures.sign_schnorr
    return wire.write(content, partial(sign, REKEY, SCHEME[form.kind.is_pseudonym].point))


def verifiable(form=Form.PIP, identity=IDENTITY):
    inverse = pow(ADHERENCE, -1, ORDER)
    value = signed(content_of(form))
    return pip.prove(value, identity=identity, nonce=NONCE, inverse_adherence=inverse, proof_key=PROOF_KEY)


@pytest.mark.parametrize("form", Form)
def test_each_form_is_read_as_written_and_described_without_a_bsn(form):
    content = content_of(form)
    value = signed(content)
    assert wire.read(value).content == content
    assert (describe(value)["kind"], describe(b64(value))["form"]) == (form.kind.name, form.suffix)
    assert describe(wire.write_body(form.kind, content.body))["description"].endswith("unsigned")
    if form.algorithm is Algorithm.ECDSA:
        verify(value, SCHEME)
        with pytest.raises(InputError, match="needs version 1 of U of scheme key set version 1"):
            verify(value, [*SCHEME[:2], replace(SCHEME[2], key_version=2)])
    else:
        with pytest.raises(InputError, match="decrypt it"):
            verify(value, SCHEME)


@pytest.mark.parametrize("form", FOR_RECIPIENTS)
def test_each_form_decrypts_and_no_refusal_uses_a_secret(route, form):
    uses, content = [], content_of(form)
    value, ciphertext = signed(content), content.body.ciphertext
    point = ciphertext.ephemeral.encode()
    for bad, message in [
        (value.replace(point, point[:-1] + bytes([point[-1] ^ 1])), "not on the curve"),
        (signed(content_of(form, recipient=ADVISER)), "for recipient"),
        (signed(content_of(form, recipient_key_set_version=6)), "for key set version 6"),
        (signed(content_of(form, scheme_key_set_version=2)), "for scheme key set version 2"),
        (signed(content_of(form, ciphertext=replace(ciphertext, public_key=PERSON))), "for another"),
        (value[:-1] + bytes([value[-1] ^ 1]), "signature is wrong"),
        (value.replace(point, GENERATOR.encode()), "signature is wrong"),
        (wire.write_body(form.kind, content.body), "has no signature"),
        (value + b"\0", "surplus bytes"),
        (value + bytes(wire.MAX_BYTES), "limit of 64 KiB"),
        (b64(value) * 400, "limit of 64 KiB"),
    ]:
        with pytest.raises(InputError, match=message):
            reader(uses).decrypt(bad)
    assert uses == []
    found = reader(uses, authorized_party=ADVISER).decrypt(value)
    if form.kind.is_pseudonym:
        factor = CLOSING * (DIRECT if form.kind is Kind.DEP else 1)
        assert found == Pseudonym(Scalar(factor).times(PERSON).encode())
        assert (found.identifier_type, found.diversifier) == ("E", (("Role", "A"),))
    else:
        assert found == Identity(BSN, BANK, 1) == Identity.parse(found.text())
        assert BSN not in f"{found!r} {describe(found.der)}"
    assert len(uses) == {Kind.EP: 2, Kind.DEP: 3}.get(form.kind, 1)


@pytest.mark.parametrize(
    ("form", "party"), [(Form.DEI_V2, ADVISER), (Form.DEP_V2, ADVISER), (Form.DEP, None)]
)
def test_a_direct_form_must_name_the_authorized_party(form, party):
    uses, value = [], signed(content_of(form, authorized_party=party))
    with pytest.raises(InputError, match=f"authorized party is {party or 'absent'}, not {BANK}"):
        reader(uses, authorized_party=BANK).decrypt(value)
    assert uses == []


def test_a_polymorphic_value_under_other_scheme_keys_is_refused():
    for form, wrong in [(Form.PI, 0), (Form.PP, 1), (Form.PIP, 0), (Form.PIP, 1)]:
        with pytest.raises(InputError, match=f"under another {'YZ'[wrong]}"):
            verify(signed(content_of(form)), [SCHEME[2], replace(SCHEME[wrong], point=PERSON)])


@pytest.mark.parametrize("form", [Form.PIP, Form.PIP_V2])
def test_a_verifiable_pip_proves_its_own_bsn_only(route, form):
    value, proof_key = verifiable(form), b64(PROOF_KEY.encode())
    assert verify_pip(value, SCHEME, proof_key) == BSN
    assert describe(value)["kind"] == "VPIP" and BSN not in str(describe(value))
    other = embedding.embed("999990020")
    for bad, key in [
        (verifiable(form, other), proof_key),
        (value.replace(IDENTITY.encode(), other.encode()), proof_key),
        (value.replace(pip.read(value).masked_identity.encode(), IDENTITY.encode()), proof_key),
        (value, b64(PERSON.encode())),
    ]:
        with pytest.raises(InputError, match="proof is wrong"):
            verify_pip(bad, SCHEME, key)
    with pytest.raises(InputError, match=r"needs Y"):
        verify_pip(value, SCHEME[2], proof_key)


SAMPLES = [verifiable(), signed(content_of(Form.DEP_V2)), Pseudonym(PERSON.encode(), 1, BANK, 1).der]


@settings(max_examples=200)
@given(st.sampled_from(SAMPLES), st.integers(0, 1100), st.integers(0, 8), st.binary(max_size=8))
def test_an_edited_value_is_described_or_refused_and_never_proven(value, place, removed, inserted):
    altered = value[:place] + inserted + value[place + removed :]
    with contextlib.suppress(InputError):
        assert describe(altered)["kind"]
    if altered != SAMPLES[0]:
        with pytest.raises(InputError):
            verify_pip(altered, SCHEME, b64(PROOF_KEY.encode()))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (replace(content_of(Form.EP), extra_elements=EXTRA), "has no extra elements"),
        (replace(content_of(Form.EP_V2), issuance_date=None), "needs an issuance date"),
        (replace(content_of(Form.EP_V2), extra_elements=(("big", bytes(70_000)),)), "limit of 64 KiB"),
        (content_of(Form.EI, diversifier=(("A", "B"),)), "has no diversifier"),
        (content_of(Form.DEI_V2, authorized_party=None), "needs an authorized party"),
        (content_of(Form.PIP, pseudonym_ciphertext=None), "needs two ciphertexts"),
    ],
)
def test_what_no_reader_would_take_is_not_written(content, message):
    with pytest.raises(InputError, match=message):
        signed(content)


def test_diversifiers_are_sorted_and_unambiguous():
    assert parse_diversifier(" Group=Finance , Function=Chief Clerk") == (
        ("Function", "Chief Clerk"),
        ("Group", "Finance"),
    )
    assert parse_diversifier("") == ()
    for text in ["A", "A=", "=B", "A=B=C", "A=B,", "A=B,A=C", "A=é", "A=B\nType: DRKi", "A=" + "B" * 1024]:
        with pytest.raises(InputError, match="diversifier"):
            parse_diversifier(text)


@settings(max_examples=20)
@given(st.integers(1, ORDER - 1), st.integers(1, ORDER - 1))
def test_a_joint_product_is_the_sum_of_two(route, a, b):
    if (a - 12345 * b) % ORDER:
        assert public_sum(a, GENERATOR, -b, PERSON) == Scalar(a - 12345 * b).public
    with pytest.raises(PointAtInfinity):
        public_sum(12345 * b, GENERATOR, -b, PERSON)


def test_an_unknown_structure_is_named():
    with pytest.raises(InputError, match="identifier is not that of"):
        describe(der.sequence(der.oid("1.2.3")))
