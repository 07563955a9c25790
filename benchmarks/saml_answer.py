"""What making and reading a signed, encrypted SAML answer costs, beside stock pysaml2."""

import resource
import shutil
import statistics
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from benchmarks.harness.rounds import progress, ratio
from bronpoort.errors import BronpoortError
from bronpoort.keys.signing import SigningKey
from bronpoort.saml.algorithms import ETD
from bronpoort.saml.checks import check_assertion, check_message
from bronpoort.saml.document import Element, add, decode, encode, instant, new, new_id, one, parse, serialise
from bronpoort.saml.encryption import decrypt, encrypt
from bronpoort.saml.names import BEARER, SAML, SAMLP
from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.saml.signatures import sign, verify

_BROKER, _PROVIDER, _ACS = "https://hm.example", "https://dv.example", "https://dv.example/acs"
_REQUEST, _LEVEL = "_asked", "urn:etoegang:core:assurance-class:loa3"
_PERSON = {"givenName": ["Test"], "sn": ["Voorbeeld"], "mail": ["test@dv.example"]}

Login = Callable[[], dict[str, list[str]]]


def run(folder: Path, answers: int, rounds: int) -> dict[str, Any]:
    if not shutil.which("xmlsec1"):
        raise BronpoortError("stock pysaml2 needs the xmlsec1 program; Debian has it as a package")
    keys = _key(folder, "broker"), _key(folder, "provider")
    logins = {"bronpoort": _ours(*keys), "pysaml2": _stock(folder)}
    costs: dict[str, list[float]] = {name: [] for name in logins}
    for number in range(rounds + 1):
        progress(f"Round {number} of {rounds}..." if number else "Warming up...")
        for name in list(logins)[:: -1 if number % 2 else 1]:
            started, count = _cpu_seconds(), answers if number else 1
            if any(logins[name]() != _PERSON for _ in range(count)):
                raise BronpoortError(f"{name} read other attributes than it wrote")
            if number:
                costs[name].append((_cpu_seconds() - started) * 1000 / count)
    return {
        "method": {"answers": answers, "rounds": rounds},
        "milliseconds": {name: round(statistics.median(each), 1) for name, each in costs.items()},
        "times_cheaper": ratio(costs["pysaml2"], costs["bronpoort"]),
    }


def table(report: dict[str, Any]) -> str:
    return (
        "Making and reading one answer: {bronpoort} ms of CPU, and {pysaml2} ms with stock pysaml2.\n"
        "pysaml2 costs {median} times as much ({min} to {max})."
    ).format(**report["milliseconds"], **report["times_cheaper"])


def _cpu_seconds() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _key(folder: Path, name: str) -> SigningKey:
    key, now, day = rsa.generate_private_key(65537, 2048), datetime.now(UTC), timedelta(days=1)
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    draft = x509.CertificateBuilder(subject, subject, key.public_key(), 1, now - day, now + day)
    (folder / f"{name}.key").write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    (folder / f"{name}.crt").write_bytes(draft.sign(key, hashes.SHA256()).public_bytes(Encoding.PEM))
    return SigningKey.load(folder / f"{name}.key", folder / f"{name}.crt")


def _ours(broker_key: SigningKey, provider_key: SigningKey) -> Login:
    broker = Peer(_BROKER, ETD, signing_keys=[PeerKey(broker_key.certificates[0])])
    provider = Peer(_PROVIDER, ETD, encryption_keys=[PeerKey(provider_key.certificates[0])])

    def login() -> dict[str, list[str]]:
        now = datetime.now(UTC)
        answer = _issued(f"{SAMLP}Response", now, Destination=_ACS, InResponseTo=_REQUEST)
        status = add(answer, f"{SAMLP}Status")
        add(status, f"{SAMLP}StatusCode", Value="urn:oasis:names:tc:SAML:2.0:status:Success")
        answer.append(encrypt(sign(_assertion(now), broker_key, ETD), [provider], now))
        wire = encode(serialise(sign(answer, broker_key, ETD)))

        message = verify(parse(decode(wire, "the answer")), f"{SAMLP}Response", broker, now)
        check_message(message, destination=_ACS, in_response_to=_REQUEST, now=now)
        sealed = one(message.element, f"{SAML}EncryptedAssertion")
        assertion = decrypt(message, sealed, _PROVIDER, [provider_key], now)
        check_assertion(assertion, audience=_PROVIDER, recipient=_ACS, in_response_to=_REQUEST, now=now)
        attributes = one(assertion.element, f"{SAML}AttributeStatement")
        return {each.get("Name", ""): [value.text or "" for value in each] for each in attributes}

    return login


def _issued(tag: str, now: datetime, **attributes: str) -> Element:
    element = new(tag, ID=new_id(), Version="2.0", IssueInstant=instant(now), **attributes)
    add(element, f"{SAML}Issuer", _BROKER)
    return element


def _assertion(now: datetime) -> Element:
    assertion, end = _issued(f"{SAML}Assertion", now), instant(now + timedelta(minutes=2))
    subject = add(assertion, f"{SAML}Subject")
    add(subject, f"{SAML}NameID", new_id())
    bearer = add(subject, f"{SAML}SubjectConfirmation", Method=BEARER)
    add(bearer, f"{SAML}SubjectConfirmationData", Recipient=_ACS, InResponseTo=_REQUEST, NotOnOrAfter=end)
    conditions = add(assertion, f"{SAML}Conditions", NotBefore=instant(now), NotOnOrAfter=end)
    add(add(conditions, f"{SAML}AudienceRestriction"), f"{SAML}Audience", _PROVIDER)
    statement = add(assertion, f"{SAML}AuthnStatement", AuthnInstant=instant(now))
    add(add(statement, f"{SAML}AuthnContext"), f"{SAML}AuthnContextClassRef", _LEVEL)
    attributes = add(assertion, f"{SAML}AttributeStatement")
    for name, [value] in _PERSON.items():
        add(add(attributes, f"{SAML}Attribute", Name=name), f"{SAML}AttributeValue", value)
    return assertion


def _stock(folder: Path) -> Login:
    # Here, so that the other benchmarks do not wait for these to load.
    from saml2 import BINDING_HTTP_POST, client, config, metadata, saml, server, xmldsig

    def files(name: str) -> dict[str, str]:
        return {"key_file": str(folder / f"{name}.key"), "cert_file": str(folder / f"{name}.crt")}

    def knowing(own: dict[str, Any], other: dict[str, Any]) -> dict[str, Any]:
        described = metadata.entity_descriptor(config.Config().load(other))
        return {**own, "metadata": {"inline": [str(described)]}}

    sign_on = {"single_sign_on_service": [(f"{_BROKER}/sso", BINDING_HTTP_POST)]}
    consumer = {"assertion_consumer_service": [(_ACS, BINDING_HTTP_POST)]}
    idp = {"entityid": _BROKER, **files("broker"), "service": {"idp": {"endpoints": sign_on}}}
    sp = {
        "entityid": _PROVIDER,
        **files("provider"),
        "encryption_keypairs": [files("provider")],
        "service": {"sp": {"endpoints": consumer, "want_assertions_signed": True}},
    }
    broker = server.Server(config=config.IdPConfig().load(knowing(idp, sp)))
    provider = client.Saml2Client(config.SPConfig().load(knowing(sp, idp)))

    def login() -> dict[str, list[str]]:
        answer = broker.create_authn_response(
            _PERSON,
            _REQUEST,
            _ACS,
            _PROVIDER,
            name_id=saml.NameID(format=saml.NAMEID_FORMAT_TRANSIENT, text=new_id()),
            authn={"class_ref": _LEVEL},
            sign_response=True,
            sign_assertion=True,
            encrypt_assertion=True,
            sign_alg=xmldsig.SIG_RSA_SHA256,
            digest_alg=xmldsig.DIGEST_SHA256,
        )
        if "EncryptedData" not in str(answer):
            raise BronpoortError("pysaml2 did not encrypt its assertion")
        wire = encode(str(answer).encode())
        return dict(provider.parse_authn_request_response(wire, BINDING_HTTP_POST, {_REQUEST: "/"}).ava)

    return login
