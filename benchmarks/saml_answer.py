"""What making and reading a signed, encrypted SAML answer costs, beside stock pysaml2."""

import asyncio
import resource
import shutil
import statistics
import time
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from benchmarks.harness.rounds import progress, ratio
from bronpoort.errors import BronpoortError
from bronpoort.keys.signing import SigningKey
from bronpoort.logins.model import Attribute
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.answer_reader import AnswerReader, check_answer
from bronpoort.saml.etd.answer_writer import AnswerWriter
from bronpoort.saml.etd.directory import Directory
from bronpoort.saml.etd.entity import Entity, own_metadata
from bronpoort.saml.etd.model import Failure, Question, Request, Statement
from bronpoort.saml.etd.requester import Requester
from bronpoort.saml.etd.responder import Responder
from bronpoort.saml.ledger import Ledger
from bronpoort.saml.signatures import verify
from bronpoort.store.database import Database, resolve_url
from bronpoort.store.migrate import migrate
from bronpoort.store.once import MIGRATIONS
from bronpoort.xmldoc.document import encode, new_id, parse, serialise
from bronpoort.xmldoc.names import SAMLP

_BROKER, _PROVIDER, _ACS = "https://hm.example", "https://dv.example", "https://dv.example/acs"
_REQUEST, _LEVEL = "_asked", "urn:etoegang:core:assurance-class:loa3"
_PERSON = {"givenName": ["Test"], "sn": ["Voorbeeld"], "mail": ["test@dv.example"]}

Login = Callable[[], dict[str, list[str]]]


def run(folder: Path, answers: int, rounds: int) -> dict[str, Any]:
    if not shutil.which("xmlsec1"):
        raise BronpoortError("stock pysaml2 needs the xmlsec1 program; Debian has it as a package")
    keys = _key(folder, "broker"), _key(folder, "provider")
    database = Database(resolve_url("ledger.db", folder), "the ledger", create=True)
    with closing(database), asyncio.Runner() as runner:
        migrate(database, MIGRATIONS)
        ours = _ours(folder, *keys, Ledger(database), runner)
        return _compare(ours | {"pysaml2": _stock(folder)}, answers, rounds)


def _compare(logins: dict[str, Login], answers: int, rounds: int) -> dict[str, Any]:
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
        "times_cheaper_by_artifact": ratio(costs["pysaml2"], costs["by_artifact"]),
    }


def table(report: dict[str, Any]) -> str:
    return (
        "Making and reading one answer: {bronpoort} ms of CPU, and {pysaml2} ms with stock pysaml2.\n"
        "pysaml2 costs {median} times as much ({min} to {max}).\n"
        "With the artifact's resolution and the database, which pysaml2's figure lacks: {by_artifact} ms."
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


def _ours(
    folder: Path, broker_key: SigningKey, provider_key: SigningKey, ledger: Ledger, runner: asyncio.Runner
) -> dict[str, Login]:
    """The answer alone, and all that a broker and a dienstverlener do for it but for HTTP and TLS."""

    class Direct:
        async def call(self, url: str, envelope: bytes) -> bytes:
            return await broker.give(envelope, provider_key.certificates[0])

    parties = [
        (name, name, name, key, [key]) for name, key in ((_BROKER, broker_key), (_PROVIDER, provider_key))
    ]
    (folder / "broker.xml").write_bytes(own_metadata(*parties[0], responder=True))
    (folder / "provider.xml").write_bytes(own_metadata(*parties[1], requester=True))
    directory = Directory([folder / "broker.xml", folder / "provider.xml"])
    broker, provider = (Entity(*party, directory, ledger, Direct()) for party in parties)
    attributes = {name: Attribute(value, "Test-BRP", "2026-01-05") for name, [value] in _PERSON.items()}

    made = Statement(
        name_id=new_id(),
        authority=_BROKER,
        level="loa3",
        authenticated_at=int(time.time()),
        attributes=attributes,
    )
    readers, back = [directory.peer(_PROVIDER, "spsso")], provider.address(paths.RETURN)

    def asked() -> Request:
        return Request(id=new_id(), issuer=_PROVIDER, return_url=back, relay_state=None, question=Question())

    def alone() -> dict[str, list[str]]:
        request, now = asked(), datetime.now(UTC)
        written = AnswerWriter(_BROKER, broker_key, broker.wire, request, readers, now).write(made, "broker")
        response = verify(
            parse(serialise(written)), f"{SAMLP}Response", directory.peer(_BROKER, "idpsso"), now
        )
        found, _ = check_answer(response, audience=_PROVIDER, return_url=back, request_id=request.id, now=now)
        reader = AnswerReader(_PROVIDER, [provider_key], provider.wire, now)
        return _values(found if isinstance(found, Failure) else reader.read(found))

    async def by_artifact() -> dict[str, list[str]]:
        url = await Responder(broker).answer(request := asked(), made, recipients=readers, role="broker")
        query = urlsplit(url).query.encode()
        return _values(
            await Requester(provider).finish("GET", query, b"", peer_id=_BROKER, request_id=request.id)
        )

    return {"bronpoort": alone, "by_artifact": lambda: runner.run(by_artifact())}


def _values(read: Statement | Failure) -> dict[str, list[str]]:
    return {} if isinstance(read, Failure) else {name: [one.value] for name, one in read.attributes.items()}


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
