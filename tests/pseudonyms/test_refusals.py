"""Bad values are refused with a clear error, before a private key is used."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.errors import InputError
from bronpoort.pseudonyms import der, embedding, wire
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.curve import GENERATOR, ORDER, Point
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import parse_key
from bronpoort.pseudonyms.structures import Algorithm, Form, Signature
from tests.pseudonyms.support import ADVISER, BANK, BSN, identity_reader, pseudonym_reader


class Untouchable:
    def __init__(self, secret):
        self.public = secret.public

    def times(self, point):
        pytest.fail("a private key was used on a bad value")


@pytest.fixture
def guarded(authority):
    """Decrypts pseudonyms with keys that fail the test when they are used."""
    keys = [parse_key(text) for text in authority.issue_pseudonym_keys(BANK)]
    keys = [replace(key, secret=Untouchable(key.secret)) for key in keys]
    return Decryptor(keys, authority.pseudonym_scheme_key).pseudonym


def with_body(value, **changes):
    envelope = wire.read(value)
    content = replace(envelope.content, body=replace(envelope.content.body, **changes))
    return wire.write(content, lambda _: envelope.signature)


def with_points(value, **changes):
    return with_body(value, ciphertext=replace(wire.read(value).content.body.ciphertext, **changes))


def with_signature(value, r, s):
    return wire.write(wire.read(value).content, lambda _: Signature(r, s))


def bare_body(value):
    return der.Reader(wire.read(value).signed_bytes).inside("").whole(der.SEQUENCE, "")


def off_curve(value):
    point = wire.read(value).content.body.ciphertext.ephemeral.encode()
    return value.replace(point, point[:-1] + bytes([point[-1] ^ 1]))


@pytest.mark.parametrize(
    ("alter", "message"),
    [
        (lambda v: b"", "envelope is missing"),
        (lambda v: v[:-1], "cut short"),
        (lambda v: v + b"\0", "surplus bytes after the envelope"),
        (lambda v: der.sequence(v[4:], der.integer(1)), "surplus bytes after the signature"),
        (lambda v: b"\x30\x83\x00" + v[2:], "not in DER form"),
        (lambda v: b"\x30\x80" + v[4:] + b"\0\0", "not in DER form"),
        (lambda v: b"\x30\x80" * 30_000, "not a signed BSNk structure"),
        (lambda v: v + bytes(wire.MAX_BYTES), "limit of 64 KiB"),
        (bare_body, "has no signature"),
        (off_curve, "not on the curve"),
        (lambda v: v.replace(Form.EP_V2.oid, Form.EI_V2.oid), "body does not fit"),
        (lambda v: v.replace(Algorithm.SDSA.value, Algorithm.SCHNORR.value), "algorithm does not fit"),
        (lambda v: with_body(v, recipient=ADVISER), f"for recipient {ADVISER}, but .* for {BANK}"),
        (lambda v: with_body(v, recipient=BSN), "recipient is not an OIN of 20 digits$"),
        (lambda v: with_body(v, recipient_key_set_version=2), "for key set version 2, but .* for 1"),
        (lambda v: with_body(v, recipient_key_set_version=10**5000), "out of range"),
        (lambda v: with_body(v, scheme_key_set_version=2), "for scheme key set version 2"),
        (lambda v: with_body(v, identifier_type="X"), "neither B nor E"),
        (lambda v: with_body(v, diversifier=(("Role", "Other"),)), "signature is wrong"),
        (lambda v: with_points(v, masked=GENERATOR), "signature is wrong"),
        (lambda v: with_points(v, public_key=GENERATOR), "another EP Decryption key"),
    ],
)
def test_a_bad_value_is_named(guarded, ep, alter, message):
    with pytest.raises(InputError, match=message):
        guarded(alter(ep))


def test_signature_numbers_out_of_range_are_refused(authority, guarded, person, ep):
    for value, use in [(ep, guarded), (person.pseudonym, lambda v: authority.encrypted_pseudonym(v, BANK))]:
        r, s = (signature := wire.read(value).signature).r, signature.s
        for numbers in [(0, s), (r, 0), (ORDER, s), (r, s + ORDER), (r, s - ORDER), (-r, s), (1 << 320, s)]:
            with pytest.raises(InputError, match="signature is wrong"):
                use(with_signature(value, *numbers))


def test_every_byte_is_protected(authority, guarded, person, ep):
    for value, use in [(ep, guarded), (person.identity, lambda v: authority.encrypted_identity(v, BANK))]:
        for place, byte in enumerate(value):
            with pytest.raises(InputError):
                use(value[:place] + bytes([byte ^ 1 << place % 8]) + value[place + 1 :])


@settings(max_examples=300)
@given(st.integers(0, 480), st.integers(0, 8), st.binary(max_size=8))
def test_any_splice_is_refused(guarded, ep, place, removed, inserted):
    altered = ep[:place] + inserted + ep[place + removed :]
    if altered != ep:
        with pytest.raises(InputError):
            guarded(altered)


def test_a_value_of_the_wrong_kind_is_named(authority, person, ei, ep):
    with pytest.raises(InputError, match="is an encrypted pseudonym, not an encrypted identity"):
        identity_reader(authority).identity(ep)
    with pytest.raises(InputError, match="is a polymorphic pseudonym, not an encrypted pseudonym"):
        pseudonym_reader(authority).pseudonym(person.pseudonym)
    with pytest.raises(InputError, match="is a polymorphic pseudonym, not a polymorphic identity"):
        authority.encrypted_identity(person.pseudonym, BANK)
    with pytest.raises(InputError, match="needs a key of type EI Decryption"):
        pseudonym_reader(authority).identity(ei)


def test_transformation_takes_only_its_own_activations(authority, person):
    own = wire.read(person.identity).content.body.creator
    for value, message in [
        (SchemeAuthority.generate(ADVISER).activate(BSN).identity, f"for transforming party {ADVISER}"),
        (SchemeAuthority.generate(own).activate(BSN).identity, "under other scheme keys"),
        (with_body(person.identity, scheme_key_set_version=2), "version 2, which this authority lacks"),
        (with_points(person.identity, masked=GENERATOR), "signature is wrong"),
    ]:
        with pytest.raises(InputError, match=message):
            authority.encrypted_identity(value, BANK)


@pytest.mark.parametrize("text", ["999990018", "10082426", "9999.90.019", ""])
def test_only_a_bsn_is_activated_and_the_error_does_not_repeat_it(authority, text):
    with pytest.raises(InputError) as refusal:
        authority.activate(text)
    assert str(refusal.value) == "only a BSN can be activated: nine digits that pass the 11-test"


@pytest.mark.parametrize(("recipient", "version"), [("bank", 1), (BANK, 0), (BANK, True), (BANK, 2**63)])
def test_a_recipient_has_an_oin_and_a_version(authority, recipient, version):
    with pytest.raises(InputError, match=r"OIN|key set version"):
        authority.issue_identity_key(recipient, version)


def test_identity_decoding_has_one_error():
    def point_of(block, first=b"\0"):
        for count in range(100):
            masked = embedding._mask(block, seed := count.to_bytes(10))
            if point := Point.with_even_y(int.from_bytes(first + embedding._mask(seed, masked) + masked)):
                return point
        raise AssertionError

    good = embedding._block(BSN.encode())
    assert embedding.extract(point_of(good)) == BSN
    flipped = [good[:place] + bytes([byte ^ 1]) + good[place + 1 :] for place, byte in enumerate(good)]
    for point in [*map(point_of, flipped), point_of(good, b"\1"), point_of(embedding._block(b"")), GENERATOR]:
        with pytest.raises(InputError, match=r"^the value does not decrypt to a BSN$"):
            embedding.extract(point)
