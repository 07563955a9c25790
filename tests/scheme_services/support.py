"""The demo with a scheme source. Its catalog lets everyone ask everything, so scheme.rego alone refuses."""

import base64
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import yaml
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa

from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.secret import SecretKey
from bronpoort.pseudonyms.authority import SchemeAuthority

NAMES = ("login", "other_login", "eidas", "desk", "shop", "agency", "school", "college")
OIN = {name: f"000000990000000005{index:02}" for index, name in enumerate(NAMES)}
INTEGRATOR = "00000099000000000004"
SECTORS = {"school": ["onderwijs"], "college": ["onderwijs"], "shop": ["winkels"]}
WITH_RSA = ("shop", "agency")

_PERSON = "persoon.geslachtsnaam! persoon.geboortedatum! persoon.voornamen persoon.geboorteplaats"
_FORMS = "ppBsn ppPs ppEu"
# A root field, its arguments (with ! if they must be given), and its fields.
_SCOPES = [
    (
        "geefPolymorfPseudoniem",
        "bsn controleGegevens.geslachtsnaam controleGegevens.geboortedatum rsin",
        _FORMS,
    ),
    ("geefPolymorfPseudoniem", "uniquenessId! versleuteldBsn", _FORMS),
    ("geefPolymorfPseudoniem", f"{_PERSON} volgnummer", _FORMS),
    ("geefPolymorfPseudoniem", "kvkNummer! volgnummer", _FORMS),
    ("geefPolymorfPseudoniem", "rsin!", _FORMS),
    (
        "geefEncryptedPseudoniem",
        "polymorfPseudoniem! ontvanger sleutelsetVersie personage",
        "pseudoniem identiteit",
    ),
    (
        "geefSleutelMateriaal",
        "sleutelsetVersie! stelselVersie",
        "pseudoniemSleutel afsluitSleutel identiteitSleutel pseudoniemStelselSleutel identiteitStelselSleutel stelselVersies",
    ),
    ("registreerNaamgenoot", f"{_PERSON} kenmerk", "volgnummer"),
    ("geefSectorVerzoek", "polymorfPseudoniem! personage sector ontvanger handeling", "verzoek"),
    ("koppelSectorId", "sector! verzoek nummer", "gekoppeld"),
    ("geefSectorId", "sector! verzoek", "nummer"),
    ("ontkoppelSectorId", "polymorfPseudoniem! personage sector", "ontkoppeld"),
]
_SOURCE = """
[sources.stelsel]
kind = "scheme"
database = "data/brp.db"
state = "data/stelsel.db"
secret_key = "keys/stelsel.json"

[[grants]]
party = "shop"
integrator = "integrator"
source = "stelsel"
service = "stelsel"
"""
_PARTY = """
[parties.{name}]
oin = "{oin}"
certificate = "pki/{name}.pem"
sectors = {sectors}

[[grants]]
party = "{name}"
source = "stelsel"
service = "stelsel"
"""


def add_scheme(folder):
    ca, text = DevelopmentCA.load(folder / "pki/ca.pem", folder / "pki/ca.key"), _SOURCE
    for name, oin in OIN.items():
        certificate = ca.issue(folder / f"pki/{name}.pem", folder / f"pki/{name}.key", name=name, oin=oin)
        if name in WITH_RSA:
            _reissue_with_rsa(certificate, folder / "pki", name)
        text += _PARTY.format(name=name, oin=oin, sectors=SECTORS.get(name, []))
    with (folder / "bronpoort.toml").open("a") as file:
        file.write(text)
    SecretKey.generate().save(folder / "keys/stelsel.json")
    vocabulary = yaml.safe_load((folder / "policy/vocabulary.yaml").read_text())
    vocabulary["sectors"] |= {"onderwijs": "Onderwijs", "winkels": "Winkels"}
    vocabulary["scheme"] = {
        "source": "stelsel",
        "authentication_services": [OIN["login"], OIN["other_login"], OIN["eidas"]],
        "berichtenservices": [OIN["eidas"]],
        "registration_desks": [OIN["desk"]],
        "bsn_list": [OIN["agency"], authority_of(folder).oin],
        "sector_ids": ["onderwijs", "winkels"],
    }
    (folder / "policy/vocabulary.yaml").write_text(yaml.safe_dump(vocabulary))
    (folder / "policy/catalog/stelsel.yaml").write_text(yaml.safe_dump(_service()))
    with closing(sqlite3.connect(folder / "data/brp.db")) as connection, connection:
        connection.executemany(
            "INSERT INTO personen (burgerservicenummer, voornamen, geslachtsnaam, geboortedatum, geboorteplaats)"
            " VALUES (?, ?, 'Dubbelganger', '1975-03-03', 'Testdorp')",
            [("999990044", "Piet Karel"), ("999990056", "Piet Koos")],
        )
    return folder


def authority_of(folder):
    return SchemeAuthority.load(folder / "keys/scheme.json")


def _service():
    def binding(name):
        return "bsn" if name == "bsn" else "given" if name.endswith("!") else "free"

    scopes = {
        f"scope{index}": {
            "source": "stelsel",
            "query": query,
            "arguments": {name.rstrip("!"): binding(name) for name in arguments.split()},
            "fields": {field: {"purpose": "Proef"} for field in fields.split()},
        }
        for index, (query, arguments, fields) in enumerate(_SCOPES)
    }
    return {
        "service": "stelsel",
        "name": "Stelsel",
        "purpose": "Pseudoniemen",
        "processing_activity": "urn:test:stelsel",
        "basis": {"law": "Wet BRP art. 3.5"},
        "providers": {"oin": list(OIN.values())},
        "integrators": [INTEGRATOR],
        "bsn": "allowed",
        "scopes": scopes,
    }


def _reissue_with_rsa(like, pki, name):
    key, now = rsa.generate_private_key(65537, 2048), datetime.now(UTC)
    draft = (
        x509.CertificateBuilder(like.issuer, like.subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(hours=1))
        .not_valid_after(now + timedelta(days=1))
    )
    for extension in like.extensions:
        if not isinstance(extension.value, x509.SubjectKeyIdentifier):
            draft = draft.add_extension(extension.value, extension.critical)
    signer = serialization.load_pem_private_key((pki / "ca.key").read_bytes(), None)
    pem = serialization.Encoding.PEM
    (pki / f"{name}.pem").write_bytes(draft.sign(signer, hashes.SHA256()).public_bytes(pem))
    (pki / f"{name}.key").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )


def encoded(value):
    return base64.b64encode(value).decode()
