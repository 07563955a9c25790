"""What the scheme promises, from activation to decryption."""

import base64
import hmac
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from fastecdsa.curve import brainpoolP320r1 as curve
from fastecdsa.point import Point as ReferencePoint
from hypothesis import example, given, settings
from hypothesis import strategies as st

from bronpoort.errors import InputError
from bronpoort.identifiers import is_bsn
from bronpoort.pseudonyms import embedding, wire
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.curve import Point
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import parse_key
from bronpoort.pseudonyms.structures import Form
from tests.pseudonyms.support import (
    ADVISER,
    AUTHORITY_FILE,
    BANK,
    BSN,
    b64,
    identity_reader,
    pseudonym_reader,
)

# Never edit these: recipients have stored the pseudonyms that their keys gave.
GOLDEN = {
    BSN: (
        "MIGcBgpghBABh2sKAQMCAgEBAgEBFhQ5OTk5OTk5OTAwMDAwMDAwMDAwMgIBAQIBQhZsQk1lMkdP"
        "Wk9xaGtIVzJCNk9QMG5KYmVQYXl3aFJUSG1Vdy9YcHl6aHBKSWVFYS94SHlpT0Jjb2dseFNLbU1W"
        "RlhKUHM1dHI2WFNhdTlCNEJQMi9YZ2VaWWNpa3RZWlI5OEErK2pVajhLclpo"
    ),
    "010082426": (
        "MIGcBgpghBABh2sKAQMCAgEBAgEBFhQ5OTk5OTk5OTAwMDAwMDAwMDAwMgIBAQIBQhZsQkJkV0d0"
        "N0w5SGg4N0hxUHY4V0J1VFU3VG45dFdvd0NRWENISTB2VWdYZmN0RzhsVnZOK2xhcXdRUDZhY1I2"
        "M0NSWTl6OGJsM0p1VEMxUXptbi9LQXU2TUlsVmNvL051eTJHUWJ3dVE3c0Iw"
    ),
}


def next_bsn(number):
    return next(text for step in range(100) if is_bsn(text := f"{number + step:09}"))


bsns = st.integers(1, 999_999_000).map(next_bsn)


def pseudonym_of(authority, bsn, recipient=BANK):
    value = authority.encrypted_pseudonym(authority.activate(bsn).pseudonym, recipient)
    return pseudonym_reader(authority, recipient).pseudonym(value)


@pytest.mark.parametrize("bsn", GOLDEN)
def test_pseudonyms_never_change(route, authority, bsn):
    assert b64(pseudonym_of(authority, bsn).der) == GOLDEN[bsn]


@pytest.mark.parametrize("bsn", GOLDEN)
def test_keys_and_pseudonyms_follow_the_documented_derivation(authority, bsn):
    stored = json.loads(AUTHORITY_FILE.read_text())["key_sets"][0]["keys"]
    keys = {name: base64.b64decode(value) for name, value in stored.items()}

    def mac(*parts):
        message = b"".join(bytes([0, len(part)]) + part.encode() for part in parts)
        return int.from_bytes(hmac.digest(keys[parts[0]], message, "sha384"))

    def factor(*parts):
        return 1 + mac(*parts) % (curve.q - 1)

    for count in range(100):
        x = mac("IW", "B", str(int(bsn)), str(count)) % curve.p
        y = pow(x**3 + curve.a * x + curve.b, (curve.p + 1) // 4, curve.p)
        if (y * y - x**3 - curve.a * x - curve.b) % curve.p == 0:
            break
    person = ReferencePoint(x, curve.p - y if y % 2 else y, curve)
    expected = factor("PC", BANK, "1", "1") * factor("PS", BANK, "") % curve.q * person
    assert Point.decode(pseudonym_of(authority, bsn).point) == Point(expected.x, expected.y)

    issued = {
        ("y", "IE"): authority.issue_identity_key(BANK, 7),
        ("z", "PE"): authority.issue_pseudonym_keys(BANK, 7)[0],
    }
    for (private, master), text in issued.items():
        public = int.from_bytes(keys[private]) * factor(master, BANK, "7", "1") % curve.q * curve.G
        assert parse_key(text).secret.public == Point(public.x, public.y)


@settings(max_examples=8)
@given(bsns)
@example("010082426")
@example("000000012")
def test_an_identity_round_trips(route, authority, bsn):
    value = authority.encrypted_identity(authority.activate(bsn).identity, BANK)
    assert identity_reader(authority).identity(value) == bsn


@settings(max_examples=8)
@given(st.lists(bsns, min_size=2, max_size=2, unique=True))
def test_one_pseudonym_per_person_and_recipient(authority, people):
    first, second = people
    found = pseudonym_of(authority, first)
    assert pseudonym_of(authority, first) == found
    assert pseudonym_of(authority, first, ADVISER).point != found.point
    assert pseudonym_of(authority, second).point != found.point


def test_another_authority_gives_other_pseudonyms(authority):
    assert pseudonym_of(SchemeAuthority.generate(ADVISER), BSN).point != pseudonym_of(authority, BSN).point


def test_no_two_values_share_a_point_an_audit_element_or_a_signature(authority, person):
    values = []
    for _ in range(5):
        again = authority.activate(BSN)
        values += [again.identity, again.pseudonym, authority.encrypted_identity(person.identity, BANK)]
        values.append(authority.encrypted_pseudonym(person.pseudonym, BANK))
    parts = []
    for envelope in map(wire.read, values):
        points = envelope.content.body.ciphertext
        parts += [points.ephemeral, points.masked, envelope.content.audit_element, envelope.signature.r]
    assert len(set(parts)) == 4 * len(values)


def test_new_keys_keep_the_pseudonym_while_the_closing_key_is_kept(authority, person):
    value = authority.encrypted_pseudonym(person.pseudonym, BANK, 20270101)
    old_closing = parse_key(authority.issue_pseudonym_keys(BANK)[1])
    new, new_closing = map(parse_key, authority.issue_pseudonym_keys(BANK, 20270101))

    def decrypt(*keys):
        return Decryptor(keys, authority.pseudonym_scheme_key).pseudonym(value)

    assert decrypt(old_closing, new, old_closing) == pseudonym_of(authority, BSN)
    assert decrypt(new, new_closing).point != pseudonym_of(authority, BSN).point
    with pytest.raises(InputError, match="several EP Closing keys"):
        decrypt(new, new_closing, old_closing)


def test_the_newest_generation_is_written(ei, ep):
    assert [wire.read(value).content.form for value in (ei, ep)] == [Form.EI_V2, Form.EP_V2]


@pytest.mark.parametrize(
    ("generation", "forms"),
    [("deprecated", [Form.EI_DEPRECATED, Form.EP_DEPRECATED]), ("v1", [Form.EI, Form.EP])],
)
def test_older_generations_give_the_same_person(authority, person, generation, forms):
    ei = authority.encrypted_identity(person.identity, BANK, generation=generation)
    ep = authority.encrypted_pseudonym(person.pseudonym, BANK, generation=generation)
    assert [wire.read(value).content.form for value in (ei, ep)] == forms
    assert identity_reader(authority).identity(ei) == BSN
    assert pseudonym_reader(authority).pseudonym(ep) == pseudonym_of(authority, BSN)


def test_a_published_embedding_is_read():
    x = 0x00B9EF708F5FB1A099A074C92C91A2FB9B7FAFE50BA4C0067CECD0149E55150DF459B4B1ABE181E6
    assert embedding.extract(Point.with_even_y(x)) == "950053533"


def test_an_embedding_has_one_leading_zero_byte_and_an_even_y():
    points = [embedding.embed(BSN) for _ in range(1500)]
    assert all(1 << 304 <= point.x < 1 << 312 and point.y % 2 == 0 for point in points)


def test_threads_share_the_objects(route, authority):
    people = [next_bsn(999_990_000 + 100 * step) for step in range(12)]
    reader = identity_reader(authority)

    def round_trip(bsn):
        return reader.identity(authority.encrypted_identity(authority.activate(bsn).identity, BANK))

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(round_trip, people)) == people
