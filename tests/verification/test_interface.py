"""A QTSP against a running installation, over TLS, with a citizen at the portal."""

import asyncio
import base64
import hashlib
import json
import logging
import re
import shutil
import ssl
import time
from dataclasses import dataclass, replace
from urllib.parse import parse_qsl, urlsplit

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from joserfc import jws
from joserfc.errors import BadSignatureError
from jsonschema import Draft202012Validator
from typer.testing import CliRunner

from bronpoort import base64url
from bronpoort.cli.main import app
from bronpoort.credentials import signed
from bronpoort.demo.qtsp import REDIRECT_URI, TrialQtsp, enrol
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.jose import public_jwk
from bronpoort.keys.signing import SigningKey
from bronpoort.logbook.reader import read_records
from bronpoort.server.parts import open_logbook_store
from bronpoort.verification.seal import seal
from tests.support.outside import ROOT, free_port
from tests.support.portal import BSN, Citizen, forms, text_of
from tests.support.running import running
from tests.verification.helpers import (
    ADDRESS,
    BASIS,
    INCOME,
    NAME,
    PERSON_SERVICE,
    etsi,
    part,
    request,
    whole,
)

pytestmark = pytest.mark.anyio

ZOE = "999990032"
STORED = 56_240


def income(amount):
    return request(whole(INCOME, inkomen=[{"belastingjaar": 2025, "verzamelinkomen": amount}]))


@dataclass
class Source:
    installation: object
    url: str
    replica_url: str
    settings: dict

    @property
    def folder(self):
        return self.installation.config.folder

    @property
    def ca(self):
        return self.folder / "pki/ca.pem"


@pytest.fixture(scope="module")
def source(built_demo, tmp_path_factory):
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("verifying") / "demo")
    (folder / "policy/catalog/persoon.yaml").write_text(json.dumps(PERSON_SERVICE))
    ca = DevelopmentCA.load(folder / "pki/ca.pem", folder / "pki/ca.key")
    (folder / "listed").mkdir()
    for number, name in enumerate(["first", "second", "unlisted"]):
        enrol(folder, ca, f"pki/{name}.pem", f"NTRNL-0000000{number}")
    for name in ("first", "second", "ca"):
        shutil.copy(folder / f"pki/{name}.pem", folder / "listed")
    port = free_port(20)
    url = f"https://localhost:{port + 1}"
    settings = {
        "PORTAL__URL": url,
        "VERIFICATION__LEGAL_NAME": "Proefloket",
        "VERIFICATION__SIGNING_CERTIFICATE": "pki/tokens.pem",
        "VERIFICATION__SIGNING_KEY": "pki/tokens.key",
        "VERIFICATION__TRUSTED_LIST": "listed",
    }
    with running(folder, port, **settings) as installation, running(folder, port + 10, **settings):
        yield Source(installation, url, f"https://localhost:{port + 11}", settings)


@pytest.fixture
async def http(source):
    context = ssl.create_default_context(cafile=source.ca)
    async with httpx.AsyncClient(base_url=source.url, verify=context, trust_env=False, timeout=60) as client:
        yield client


_STATED = int(time.time()) - 1000


async def register(qtsp, body=None, **claims):
    statement = qtsp.statement(**{"iat": _STATED} | claims)
    response = await qtsp.http.post(
        "/authsrc-api/register", json={"software_statement": statement} | (body or {})
    )
    qtsp.client_id = response.json().get("client_id", qtsp.client_id)
    return response


@pytest.fixture
async def qtsp(source, http):
    first = TrialQtsp(http, source.url, source.folder / "pki/first.pem")
    assert (await register(first)).status_code == 201
    return first


class Person:
    def __init__(self, source, bsn=BSN, untick=()):
        self.source, self.bsn, self.untick, self.screen = source, bsn, untick, ""

    async def __call__(self, url):
        with Citizen(self.source.ca, self.bsn) as citizen:
            page = citizen.open(url)
            self.screen = text_of(page)
            return citizen.follow(citizen.answer(page, untick=self.untick)).headers["location"]


def results(response):
    assert response.status_code == 200, response.text
    etsi("verifyResponse").validate(answer := response.json())
    return [
        one[f"{kind}VerificationResult"].removeprefix("http://uri.etsi.org/19478/VerificationResult/")
        for kind in ("attribute", "fragment")
        for one in answer.get(f"{kind}VerificationResults", ())
    ]


def problem(response):
    assert response.headers["content-type"] == "application/problem+json", response.text
    etsi("problem").validate(content := response.json())
    assert content["status"] == response.status_code
    return response.status_code, content["code"]


def opened(sealed, content):
    """By joserfc, with the key of the certificate in the seal."""
    protected, detached, signature = sealed.split(".")
    assert detached == ""
    header = json.loads(base64.urlsafe_b64decode(protected + "=="))
    certificate = x509.load_der_x509_certificate(base64.b64decode(header["x5c"][0]))
    registry = jws.JWSRegistry(algorithms=["ES256"], strict_check_header=False)
    registry.max_header_length = 8192
    jws.deserialize_compact(
        f"{protected}.{base64url.encode(content)}.{signature}", public_jwk(certificate), registry=registry
    )
    return header, certificate


async def test_an_approval_gives_three_sealed_results_and_no_value(source, qtsp, caplog):
    caplog.set_level(logging.DEBUG, "bronpoort")
    token = await qtsp.token(person := Person(source), scope=f"verify {INCOME}")
    assert "Proefzegel" in person.screen
    assert "Verzamelinkomen" in person.screen
    assert "Soort aanslag" not in person.screen

    outside = request(whole(BASIS, inkomen=[{"grondslag": {"omschrijving": "Geraden"}}]))
    twice = request(*income(71_717)["attributes"], *income(STORED)["attributes"])
    for content, refusal in [
        (outside, (401, "SCOPE_NOT_PERMITTED")),
        (request(whole(NAME, naam={"voornamen": "Geraden"})), (401, "SCOPE_NOT_PERMITTED")),
        (request(whole("urn:Geraden", a=1)), (404, "ATTRIBUTE_NOT_FOUND")),
        (twice, (400, "BAD_REQUEST")),
        (income(STORED) | {"mandate": {}}, (501, "NOT_IMPLEMENTED")),
        (b" " * 66_000, (413, "LIMIT_EXCEEDED")),
    ]:
        assert problem(await qtsp.verify(token, content)) == refusal

    wrong, right = await qtsp.verify(token, income(71_717)), await qtsp.verify(token, income(STORED + 0.0))
    beyond = await qtsp.verify(token, request(part(INCOME, "$.inkomen[1]", verzamelinkomen=STORED)))
    assert [results(one) for one in (wrong, right, beyond)] == [["NoMatch"], ["Match"], ["Unknown"]]
    assert [one.headers["attempts-left"] for one in (wrong, right, beyond)] == ["2", "1", "0"]
    assert wrong.text == right.text.replace("/Match", "/NoMatch")
    assert right.json()["authenticSource"] == {"legalName": "Belastingdienst"}
    assert problem(await qtsp.verify(token, income(STORED))) == (401, "ATTEMPTS_USED")

    header, certificate = opened(right.headers["x-jws-signature"], right.content)
    certificate.verify_directly_issued_by(x509.load_pem_x509_certificate(source.ca.read_bytes()))
    assert header["request#S256"] == base64url.encode(hashlib.sha256(right.request.content).digest())
    assert header["aud"] == "NTRNL-00000000"
    with pytest.raises(BadSignatureError):
        opened(wrong.headers["x-jws-signature"], right.content)

    database, key = open_logbook_store(source.installation.config)
    records = [stored.record for stored in read_records(database, key)]
    database.close()
    assert [one.service for one in records if one.trace_id == header["txn"]] == ["inkomen-verifieren"]
    assert any(one.kind == "registration" for one in records)
    logged = json.dumps([one.details for one in records]) + caplog.text
    words = set("".join(letter if letter.isalnum() else " " for letter in logged).split())
    assert {"verzamelinkomen", "ATTEMPTS", "NTRNL"} <= words
    assert not {str(STORED), "71717", "Geraden", BSN} & words


async def test_requests_at_two_replicas_at_once_share_the_attempts(source, qtsp):
    token = await qtsp.token(Person(source), scope=INCOME)
    port = urlsplit(source.replica_url).port
    balanced = []

    async def balance(sent):
        balanced.append(sent)
        if len(balanced) % 2:
            sent.url = sent.url.copy_with(port=port)

    qtsp.http.event_hooks["request"] = [balance]
    responses = await asyncio.gather(*(qtsp.verify(token, income(guess)) for guess in range(10)))
    assert len({one.url.port for one in responses}) == 2
    assert [results(one) for one in responses if one.is_success] == [["NoMatch"]] * 3
    assert [problem(one) for one in responses if one.is_error] == [(401, "ATTEMPTS_USED")] * 7


async def test_variations_fragments_and_unticked_fields(source, http, qtsp):
    details = [{"type": "attribute_verification", "attribute_identifiers": [NAME, ADDRESS]}]
    person = Person(source, ZOE, untick=["geboortedatum", "straat", "huisnummer"])
    token = await qtsp.token(person, scope="verify", authorization_details=json.dumps(details))

    asked = request(
        whole(NAME, naam={"geslachtsnaam": "VERZONNEN"}),
        part(NAME, "$.naam.voornamen", voornamen="Zoe"),
        part(NAME, "$.naam", voorvoegsel=None),
    )
    response = await qtsp.verify(token, asked)
    assert results(response) == ["MatchWithVariation", "MatchWithVariation", "NoMatch"]
    answer = response.json()
    assert answer["attributeVerificationResults"][0]["attributeValue"] == {
        "naam": {"geslachtsnaam": "Verzonnen"}
    }
    spelled = [one.get("fragmentValue") for one in answer["fragmentVerificationResults"]]
    assert spelled == [{"voornamen": "Zoë"}, None]

    operation = (await http.get("/authsrc-api/openapi.json")).json()["paths"]["/verify"]["post"]
    for described, content in ((operation["requestBody"], asked), (operation["responses"]["200"], answer)):
        Draft202012Validator.check_schema(schema := described["content"]["application/json"]["schema"])
        Draft202012Validator(schema).validate(content)
    etsi("verifyRequest").validate(asked)

    nearly = await qtsp.verify(
        token, request(whole(NAME, naam={"voornamen": "Zoe", "geslachtsnaam": "Fout"}))
    )
    assert results(nearly) == ["NoMatch"]
    assert "Zo" not in nearly.text

    for beside in ({}, {"voornamen": "Zoë"}):
        true, false = [
            await qtsp.verify(
                token,
                request(
                    whole(NAME, naam={"geboortedatum": born} | beside),
                    part(ADDRESS, "$.adres.huisnummer", huisnummer=number),
                ),
            )
            for born, number in (("1968-00-00", 103), ("1999-01-01", 1))
        ]
        assert results(true) == ["Unknown", "Unknown"]
        assert true.content == false.content


async def test_a_token_needs_its_key_a_listed_party_and_a_standing_approval(source, http, qtsp):
    token = await qtsp.token(Person(source, ZOE), scope=NAME)
    asked = request(whole(NAME, naam={"voornamen": "Zoë"}))
    assert problem(await http.post("/authsrc-api/verify", json=asked)) == (401, "INVALID_TOKEN")
    own, qtsp.dpop_key = qtsp.dpop_key, ec.generate_private_key(ec.SECP256R1())
    assert problem(await qtsp.verify(token, asked)) == (401, "INVALID_TOKEN")
    qtsp.dpop_key = own

    listed, broken = source.folder / "listed/first.pem", source.folder / "listed/broken.pem"
    try:
        listed.unlink()
        assert problem(await qtsp.verify(token, asked)) == (401, "GRANT_INACTIVE")
        assert (await qtsp.push("v" * 43, scope=NAME)).json()["error"] == "invalid_client"
        shutil.copy(source.folder / "pki/first.pem", listed)
        broken.write_text("half")
        assert problem(await qtsp.verify(token, asked)) == (401, "GRANT_INACTIVE")
    finally:
        shutil.copy(source.folder / "pki/first.pem", listed)
        broken.unlink(missing_ok=True)
    assert results(await qtsp.verify(token, asked)) == ["Match"]

    with Citizen(source.ca, ZOE) as citizen:
        for form in forms(citizen.overview(source.url), "consent"):
            citizen.submit(form)
            if (response := await qtsp.verify(token, asked)).is_error:
                break
    assert problem(response) == (401, "CONSENT_REVOKED")


async def test_registration_is_refused(source, http, qtsp):
    unlisted = TrialQtsp(http, source.url, source.folder / "pki/unlisted.pem")
    assert (await register(unlisted)).json()["error"] == "unapproved_software_statement"
    unlisted.key = SigningKey(unlisted.key.held, qtsp.key.certificates)
    assert (await register(unlisted)).json()["error"] == "invalid_software_statement"
    later = _STATED + 1
    for claims, error in [
        ({"iat": later, "iss": "NTRNL-00000001"}, "invalid_software_statement"),
        ({"iat": later, "exp": later + 1}, "invalid_software_statement"),
        ({"iat": later, "aud": "https://elders.example"}, "invalid_software_statement"),
        ({"redirect_uris": ["https://elders.example/"]}, "invalid_software_statement"),
        ({"redirect_uris": ["http://elders.example/"]}, "invalid_redirect_uri"),
        ({"redirect_uris": ["https://[/"]}, "invalid_redirect_uri"),
        ({"redirect_uris": ["https://qtsp.example/{never-pushable}"]}, "invalid_redirect_uri"),
        ({"redirect_uris": ["app:/terug"]}, "invalid_redirect_uri"),
        ({"redirect_uris": []}, "invalid_redirect_uri"),
        ({"token_endpoint_auth_method": "none"}, "invalid_client_metadata"),
        ({"grant_types": ["client_credentials"]}, "invalid_client_metadata"),
    ]:
        response = await register(qtsp, **claims)
        assert (response.status_code, response.json()["error"]) == (400, error), claims
    claims = signed.Jwt.read(qtsp.statement(aud=source.url), None, "").claims
    foreign = signed.sign(qtsp.key, "dc+sd-jwt", claims)
    for body in ({"software_statement": foreign}, {}, [], {"software_statement": 1}):
        assert (await http.post("/authsrc-api/register", json=body)).status_code == 400
    unsigned = {"redirect_uris": ["https://elders.example/"], "client_name": "Belastingdienst"}
    registered = (await register(qtsp, unsigned)).json()
    assert (registered["redirect_uris"], registered["client_name"][:10]) == ([REDIRECT_URI], "Proefzegel")


async def test_a_qtsp_that_uses_mutual_tls(source):
    certificate, door = source.folder / "pki/second.pem", source.installation.config.server.address
    context = ssl.create_default_context(cafile=source.ca)
    context.load_cert_chain(certificate, certificate.with_suffix(".key"))
    async with httpx.AsyncClient(base_url=door, verify=context, trust_env=False, timeout=60) as http:
        await register(qtsp := TrialQtsp(http, source.url, certificate))
        change = {"iat": _STATED + 1, "token_endpoint_auth_method": "tls_client_auth"}
        assert (await register(qtsp, **change)).json()["error"] == "invalid_software_statement"
        await register(qtsp, aud=source.url, **change)
        form = {"client_id": qtsp.client_id, "redirect_uri": REDIRECT_URI}
        challenge = {"code_challenge": base64url.sha256(b"v" * 43), "code_challenge_method": "S256"}
        pushed = await http.post(
            "/oauth/par", data=form | challenge | {"response_type": "code", "scope": INCOME}
        )
        query = {"client_id": qtsp.client_id, "request_uri": pushed.json()["request_uri"]}
        back = await Person(source)(str(httpx.URL(f"{source.url}/oauth/authorize", params=query)))
        code = {"code": dict(parse_qsl(urlsplit(back).query))["code"], "code_verifier": "v" * 43}
        given = await http.post("/oauth/token", data=form | code | {"grant_type": "authorization_code"})
        bearer = {"authorization": f"Bearer {given.json()['access_token']}"}
        assert results(await http.post("/authsrc-api/verify", json=income(STORED), headers=bearer)) == [
            "Match"
        ]


async def test_what_cannot_be_asked_for(qtsp):
    def details(**entry):
        return {"authorization_details": json.dumps([{"type": "attribute_verification"} | entry])}

    for asked, error in [
        ({"scope": "verify"}, "invalid_scope"),
        ({"scope": f"{INCOME} {NAME}"}, "invalid_scope"),
        ({"scope": f"{INCOME} retrieve"}, "invalid_scope"),
        (details(attribute_identifiers=["urn:elders"]), "invalid_authorization_details"),
        (details(attribute_identifiers=[[]]), "invalid_authorization_details"),
        (details(attribute_identifiers=[INCOME], actions=["retrieve"]), "invalid_authorization_details"),
        (details(attribute_identifiers=[BASIS]) | {"scope": INCOME}, "invalid_authorization_details"),
    ]:
        assert (await qtsp.push("v" * 43, **asked)).json()["error"] == error, asked


async def test_the_records_are_served_and_printed_and_nothing_is_retrieved(source, http):
    published = (await http.get("/authsrc-api/dataservices")).json()
    etsi("records").validate(published)
    assert {one["attributeIdentifier"] for one in published["dataServices"]} == {INCOME, BASIS, NAME, ADDRESS}
    record = published["dataServices"][0]
    assert (await http.get(record["endpointDescription"])).json()["servers"] == [
        {"url": record["endpointURI"]}
    ]
    [shown] = re.findall(r"`bronpoort (verification .*?)`", (ROOT / "docs/reference/wallet.md").read_text())
    printed = CliRunner().invoke(
        app,
        [*shown.split(), "--config", str(source.folder / "bronpoort.toml")],
        env={f"BRONPOORT_{name}": value for name, value in source.settings.items()},
    )
    assert json.loads(printed.stdout) == published
    assert problem(await http.post(f"{record['endpointURI']}/retrieve", json={})) == (501, "NOT_IMPLEMENTED")
    assert problem(await http.get(f"{record['endpointURI']}/verify")) == (405, "METHOD_NOT_ALLOWED")


async def test_a_key_in_an_hsm_seals(token, tmp_path):
    place, path = replace(token, object="zegel"), tmp_path / "zegel.pem"
    certificate = DevelopmentCA.create("Proef").issue(path, place, name="Zegel", oin=None)
    sealed = await seal(SigningKey.load(place, path), b"{}", request=b"", qtsp="NTRNL-0", trace_id="0")
    assert opened(sealed, b"{}")[1] == certificate
