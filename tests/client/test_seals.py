"""Sealed answers: what a carrier can see, and what it cannot get away with."""

import base64
import json
import shutil
import subprocess
from dataclasses import asdict, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import orjson
import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.client import BadSeal, Client, ConsentRevoked, EncryptionImpossible, Question, Sealed
from bronpoort.errors import InputError
from bronpoort.fsc import seals
from bronpoort.keys.jose import BadSignature, Signer
from bronpoort.keys.signing import SigningKey
from tests.client.wire import DATA, INCOME, TAX, watch
from tests.support.outside import free_port, missing
from tests.support.running import edit, running


def certified(key, days=1):
    name, now = x509.Name.from_rfc4514_string("CN=Fictief"), datetime.now(UTC)
    draft = x509.CertificateBuilder(
        name, name, key.public_key(), 1, now - timedelta(9), now + timedelta(days)
    )
    return SigningKey(key, [draft.sign(key, SHA256())])


def certificate_pem(key):
    return key.certificates[0].public_bytes(Encoding.PEM).decode()


def key_pem(key):
    return key.private_key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()).decode()


def decoded(text):
    return b" ".join(base64.urlsafe_b64decode(part + "==") for part in text.split("."))


@pytest.fixture(scope="module")
def keys():
    curves = (ec.SECP256R1(), ec.SECP384R1(), ec.SECP521R1())
    sizes = (2048, 4096)
    made = [*(rsa.generate_private_key(65537, size) for size in sizes), *map(ec.generate_private_key, curves)]
    return [certified(key) for key in made]


def seal(signing, reading, body):
    sealer, about = seals.Sealer(Signer(signing), "0" * 20), {"txn": "t"}
    encrypted = sealer.encrypted(body, about, seals.recipient_of(certificate_pem(reading)))
    return {
        "body": encrypted.decode(),
        "signature": sealer.detached(encrypted, about),
        "jwks": Signer(signing).jwks(),
        "key": key_pem(reading),
    }


def in_node(cases):
    node = shutil.which("node") or missing("Node is absent")
    command = [node, Path(__file__).with_name("opener.mjs")]
    return subprocess.run(command, input=json.dumps(cases), capture_output=True, text=True, timeout=60)


def test_every_kind_of_key_signs_and_receives_and_node_agrees(keys):
    body, pairs = '{"naam":"Zoë"}', list(zip(keys, keys[1:] + keys[:1], strict=True))
    cases = [seal(signing, reading, body.encode()) for signing, reading in pairs]
    for case, (signing, reading) in zip(cases, pairs, strict=True):
        assert seals.check_detached(case["signature"], case["body"].encode(), case["jwks"])["txn"] == "t"
        inner = seals.decrypt(case["body"].encode(), reading)
        assert seals.check_signed(inner, case["jwks"])[1].rstrip() == body.encode()
        with pytest.raises(BadSignature):
            seals.decrypt(case["body"].encode(), signing)
    assert [one["body"].rstrip() for one in json.loads(in_node(cases).stdout)] == [body] * len(keys)
    assert "does not hold" in in_node([cases[0] | {"body": cases[0]["body"] + "A"}]).stderr


def test_a_large_answer_is_sealed_and_a_small_ones_length_says_little(keys):
    large = b'{"x":"' + b"a" * 5_000_000 + b'"}'
    case = seal(keys[2], keys[2], large)
    seals.check_detached(case["signature"], case["body"].encode(), case["jwks"])
    assert (
        seals.check_signed(seals.decrypt(case["body"].encode(), keys[2]), case["jwks"])[1].rstrip() == large
    )
    assert len({len(seal(keys[2], keys[2], b'{"x":%d}' % 10**n)["body"]) for n in range(9)}) == 1


def test_a_weak_key_receives_nothing():
    for weak in (rsa.generate_private_key(65537, 1024), ec.generate_private_key(ec.SECP256K1())):
        with pytest.raises(InputError, match="must be RSA"):
            seals.recipient_of(certificate_pem(certified(weak)))


def test_an_integrator_relays_what_it_cannot_read(served, client, integrator, valid):
    seen = []
    watch(integrator, lambda step, reply: seen.append(reply) or reply)
    question = client.prepare(TAX, INCOME, valid)
    sealed = integrator.relay(Question(**json.loads(json.dumps(asdict(question)))))
    assert client.open(question, Sealed(**json.loads(json.dumps(asdict(sealed))))).data == DATA

    assert seen[-1].headers["content-type"] == "application/jose"
    visible = sealed.body.encode() + decoded(sealed.body) + decoded(sealed.signature)
    assert b"aankoop-woning" in visible and b"verzamelinkomen" not in visible and b":56240" not in visible
    with pytest.raises(BadSeal, match="another party"):
        integrator.open(question, sealed)
    pki = served.config.folder / "pki"
    with pytest.raises(BadSignature):
        seals.decrypt(sealed.body.encode(), SigningKey.load(pki / "integrator.key", pki / "integrator.pem"))

    jwks = served.party("integrator").http.get("/v1/.well-known/jwks.json").json()
    case = asdict(sealed) | {"jwks": jwks, "key": (pki / "hypotheekverlener.key").read_text()}
    [opened] = json.loads(in_node([case]).stdout)
    assert (json.loads(opened["body"]), opened["header"]["aud"]) == ({"data": DATA}, client.oin)


@pytest.mark.parametrize("headers", [{}, {"Bronpoort-Seal": "sign"}, {"Bronpoort-Seal": "none"}])
def test_an_integrator_cannot_ask_for_plain_data(served, valid, headers):
    response = served.party("integrator").ask(INCOME, headers=headers, **valid)
    assert response.status_code == (400 if "none" in headers.values() else 200)
    assert "verzamelinkomen" not in response.text and response.headers["bronpoort-signature"]


_SCALARS = st.none() | st.booleans() | st.integers(-(2**63), 2**63) | st.floats() | st.text(max_size=20)


@given(st.lists(st.tuples(_SCALARS, _SCALARS), max_size=40))
def test_the_size_of_what_is_encrypted_does_not_depend_on_its_values(pairs):
    bodies = [
        orjson.dumps({"data": {f"a{n}": [{"b": pair[side]}, pair[side]] for n, pair in enumerate(pairs)}})
        for side in (0, 1)
    ]
    one, other = map(seals._padded, bodies)
    assert len(one) == len(other) and one.rstrip() == bodies[0]


def test_a_relayed_refusal_is_signed_too(client, integrator, consents):
    question = client.prepare(TAX, INCOME, {"c": consents["revoked"]})
    sealed = integrator.relay(question)
    with pytest.raises(ConsentRevoked):
        client.open(question, sealed)
    with pytest.raises(BadSeal, match="altered"):
        client.open(question, replace(sealed, body=sealed.body.replace("REVOKED", "EXPIRED")))


def test_no_other_signed_answer_stands_in(served, client, integrator, valid):
    question = client.prepare(TAX, INCOME, valid)
    headers = {
        "Fsc-Transaction-Id": question.transaction_id,
        "Bronpoort-Seal": "sign",
        "Content-Type": "application/json",
    }

    def as_party(name, path="/graphql", grant=None):
        party = served.party(name)
        response = party.http.post(path, content=question.body, headers=headers | party.authorization(grant))
        return Sealed(response.text, response.headers["bronpoort-signature"])

    for other, told in [
        (integrator.relay(client.prepare(TAX, INCOME, valid)), "another transaction"),
        (integrator.relay(replace(question, body=question.body.replace("2025", "2024"))), "another question"),
        (as_party("adviseur"), "another party"),
        (as_party("hypotheekverlener", grant="belastingdienst/hypotheekbeheer"), "another source or service"),
        (as_party("integrator", "/graphql/explain"), "neither data nor a refusal"),
        (as_party("hypotheekverlener"), "should have been encrypted"),
        (Sealed(json.dumps({"data": DATA}), ""), "no seal"),
        (Sealed(json.dumps({"data": DATA}), None), "no seal"),
    ]:
        with pytest.raises(BadSeal, match=told):
            client.open(question, other)


def test_another_thing_signed_with_the_same_key_is_no_answer(client, integrator, valid):
    head, payload, signature = integrator.access_token(TAX).split(".")
    with pytest.raises(BadSeal, match="something else"):
        client.open(
            client.prepare(TAX, INCOME, valid), Sealed(decoded(payload).decode(), f"{head}..{signature}")
        )


def test_a_changed_character_never_changes_the_data(client, integrator, valid):
    question = client.prepare(TAX, INCOME, valid)
    sealed = integrator.relay(question)
    paths = watch(client)

    @settings(max_examples=150)
    @given(st.sampled_from(["body", "signature"]), st.integers(0, 10_000), st.text(max_size=2))
    def change(member, place, new):
        old = getattr(sealed, member)
        # A base64 text's last character has spare bits.
        place %= len(old) - 1
        if (changed := old[:place] + new + old[place + 1 :]).rstrip("=") != old:
            with pytest.raises(BadSeal):
                client.open(question, replace(sealed, **{member: changed}))

    change()
    assert len(paths) < 5


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda reply: replace(reply, body=reply.body.replace(b"56240", b"96240")), "altered"),
        (lambda reply: replace(reply, body=reply.body + b" "), "altered"),
        (lambda reply: replace(reply, headers={}), "no seal"),
    ],
)
def test_a_direct_answer_is_checked_by_default(client, valid, change, told):
    watch(client, lambda step, reply: change(reply) if step.url.endswith("/graphql") else reply)
    with pytest.raises(BadSeal, match=told):
        client.query(TAX, INCOME, valid)


def test_a_gate_with_an_rsa_key_encrypts_to_a_registered_rsa_certificate(
    demo_folder, file_of, client, keys, valid, consents
):
    port, pki = free_port(10), demo_folder / "pki"
    (pki / "tokens.key").write_text(key_pem(keys[0]))
    (pki / "tokens.pem").write_text(certificate_pem(keys[0]))
    (pki / "reading.key").write_text(key_pem(keys[1]))
    for party, key in (("hypotheekverlener", keys[1]), ("adviseur", certified(keys[2].private_key, -1))):
        (pki / f"{party}-reading.pem").write_text(certificate_pem(key))
        table = f"[parties.{party}]"
        edit(
            demo_folder / "bronpoort.toml",
            table,
            f'{table}\nencryption_certificate = "pki/{party}-reading.pem"',
        )

    def ask(party, variables, **changes):
        with Client.from_file(file_of(party)) as usual:
            there = {TAX: replace(usual.sources[TAX], url=f"https://localhost:{port}")}
        with Client.from_file(file_of(party), sources=there, seal="encrypt", **changes) as moved:
            return moved.query(TAX, INCOME, variables)

    with running(demo_folder, port):
        answer = ask("hypotheekverlener", valid, encryption_key=pki / "reading.key")
        assert answer.data == DATA and b"RSA-OAEP-256" in decoded(answer.sealed.body)
        assert b"RS256" in decoded(answer.sealed.signature)
        with pytest.raises(BadSeal, match="another key"):
            ask("hypotheekverlener", valid)
        with pytest.raises(EncryptionImpossible, match="expired"):
            ask("adviseur", {"c": consents["other_party"]})
