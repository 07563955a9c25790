import base64
import json
import subprocess
from datetime import UTC, datetime
from functools import cache

import httpx
import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree
from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.errors import BronpoortError, InputError
from bronpoort.keys import making
from bronpoort.keys.signing import SigningKey
from bronpoort.oots.smp import AccessPoint, documents
from bronpoort.xmldoc.algorithms import SMP
from bronpoort.xmldoc.signing import sign_document
from tests.etd_catalog.support import key_files
from tests.support.outside import free_port, shared_data
from tests.support.saml import key, xmlsec1_program
from tests.trust.support import nginx

OIN = "00000001003214345000"
SCHEME = "urn:cef.eu:names:identifier:EAS:0190"
GROUP = f"/bdxr-smp-2/urn%3Acef.eu%3Anames%3Aidentifier%3AEAS%3A0190%3A%3A{OIN}"
ENDPOINT = "https://ap.example/domibus/services/msh?domain=a&b=c"
CONFIG = f"""
[server]
certificate = "fsc.pem"
key = "fsc.key"
client_ca = "fsc.pem"
[fsc]
oin = "{OIN}"
group = "test"
signing_certificate = "fsc.pem"
signing_key = "fsc.key"
[policy]
folder = "policy"
[logbook]
database = "logbook.db"
key = "logbook.json"
[consent]
database = "consents.db"
[scheme]
master_keys = "scheme.json"
[portal]
login = "test"
[oots]
name = "Example register"
database = "brp.db"
domibus = {{url = "https://ap.example/domibus/services/wsplugin"}}
"""


def holder(name, kind="ec", until=2999):
    private = key(name, kind).held
    subject = x509.Name.from_rfc4514_string(f"CN={name}")
    period = datetime(2020, 1, 2, tzinfo=UTC), datetime(until, 3, 4, tzinfo=UTC)
    draft = x509.CertificateBuilder(subject, subject, private.public_key(), 1, *period)
    return SigningKey(private, [draft.sign(private, hashes.SHA256())])


@cache
def xsd(name):
    folder = shared_data("eu/smp/xsd")
    xs = "{http://www.w3.org/2001/XMLSchema}"
    wrapper = etree.Element(f"{xs}schema")
    for file in (
        "imports/CCTS_CCT_SchemaModule",
        "imports/xmldsig-core-schema",
        "imports/xmldsig11-schema",
        "imports/XAdES01903v132-201601",
        "imports/XAdES01903v141-201601",
        f"{name}-2.0",
    ):
        path = folder / f"{file}.xsd"
        namespace = etree.parse(path).getroot().get("targetNamespace")
        etree.SubElement(wrapper, f"{xs}import", namespace=namespace, schemaLocation=path.resolve().as_uri())
    return etree.XMLSchema(wrapper)


def verifies(content, trusted):
    """By the certificate in the signature, which must lead to the trusted one."""
    command = [
        xmlsec1_program(),
        "--verify",
        "--enabled-key-data",
        "x509",
        "--enabled-reference-uris",
        "empty",
        "--trusted-pem",
        trusted,
        "-",
    ]
    return subprocess.run(command, input=content, capture_output=True, timeout=60).returncode == 0


def valid(content):
    root = etree.fromstring(content)
    xsd(etree.QName(root).localname).assertValid(root)
    return root


@pytest.fixture
def publish(tmp_path):
    for name in ("fsc", "ap"):
        key_files(tmp_path, holder(name))

    def publish(*more, oots="", smp="", endpoint=ENDPOINT):
        table = "" if smp is None else f'[oots.smp]\nendpoint = "{endpoint}"\ncertificate = "ap.pem"\n{smp}'
        (tmp_path / "bronpoort.toml").write_text(f"{CONFIG}{oots}\n{table}")
        command = [
            "oots",
            "smp",
            "--config",
            str(tmp_path / "bronpoort.toml"),
            "--out",
            str(tmp_path / "www"),
        ]
        done = CliRunner().invoke(app, [*command, *more], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.stdout

    return publish


def written(tmp_path):
    files = sorted((tmp_path / "www").rglob("*.xml"))
    assert len(files) == 3
    return [file.read_bytes() for file in files]


def test_nginx_serves_valid_documents_that_xmlsec1_verifies(publish, tmp_path):
    listed = [each["path"] for each in json.loads(publish("--json"))["documents"]]
    assert listed == [
        f"{GROUP}/services/ExecuteQueryRequest",
        f"{GROUP}/services/%3A%3AExecuteQueryRequest",
        GROUP,
    ]
    port = free_port()
    block = f"server {{ listen 127.0.0.1:{port}; root {tmp_path}/www; location /bdxr-smp-2/ {{ types {{ application/xml xml; }} try_files $uri.xml =404; }} }}"
    with (
        nginx(tmp_path, block, port),
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as client,
    ):
        answers = [client.get(path) for path in listed]
        assert [client.get(path).status_code for path in (f"{GROUP}1", f"{GROUP}/services/Other")] == [
            404,
            404,
        ]
    for answer in answers:
        assert (answer.status_code, answer.headers["content-type"]) == (200, "application/xml")
        assert verifies(answer.content, tmp_path / "fsc.pem")
        assert not verifies(answer.content, tmp_path / "ap.pem")
        assert not verifies(answer.content.replace(OIN.encode(), b"1"), tmp_path / "fsc.pem")

    metadata, _, group = (valid(answer.content) for answer in answers)
    for root, service, process in (
        (metadata, "{*}ID", "{*}ProcessMetadata"),
        (group, "{*}ServiceReference/{*}ID", "{*}ServiceReference"),
    ):
        found = [root.find(path) for path in ("{*}ParticipantID", service, f"{process}/{{*}}Process/{{*}}ID")]
        assert [(each.get("schemeID"), each.text) for each in found] == [
            (SCHEME, OIN),
            (None, "ExecuteQueryRequest"),
            ("urn:oasis:names:tc:ebcore:ebrs:ebms:binding:1.0", "QueryManager"),
        ]
    *facts, certificate = (each.text for each in metadata.find(".//{*}Endpoint").iter() if not len(each))
    assert facts == ["bdxr-transport-ebms3-as4-v1p0", ENDPOINT, "2020-01-02", "2999-03-04"]
    assert base64.b64decode(certificate) == x509.load_pem_x509_certificate(
        (tmp_path / "ap.pem").read_bytes()
    ).public_bytes(Encoding.DER)


def test_a_key_of_its_own_signs_from_a_token(publish, tmp_path, token):
    own, place = holder("hm", 2048), token.named("smp")
    making.import_key(own.held, place)
    key_files(tmp_path, own)[0].unlink()
    assert "Wrote 3 files" in publish(
        smp=f'signing_certificate = "hm.pem"\nsigning_key = "{place}"\ntransport_profile = "other"'
    )
    for content in written(tmp_path):
        assert verifies(content, tmp_path / "hm.pem")
        assert valid(content).xpath("//@Algorithm") == [
            "http://www.w3.org/2006/12/xml-c14n11",
            "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256",
            "http://www.w3.org/2000/09/xmldsig#enveloped-signature",
            "http://www.w3.org/2001/04/xmlenc#sha256",
        ]
    assert any(b">other<" in content for content in written(tmp_path))


@settings(max_examples=10)
@given(st.text("aZ09:#%?&<>\"' .é😀", min_size=1, max_size=20))
def test_any_identifier_is_signed_as_it_is_and_stays_one_step(tmp_path_factory, identifier):
    own = holder("fsc")
    group = documents(SCHEME, identifier, AccessPoint(ENDPOINT, own.certificates[0], "as4"), own)[-1]
    assert valid(group.content).findtext("{*}ParticipantID") == identifier
    assert verifies(group.content, key_files(tmp_path_factory.mktemp("smp"), own)[1])
    assert (
        f"{httpx.URL(group.url_path).path}.xml"
        == f"/{group.file}"
        == f"/bdxr-smp-2/{SCHEME}::{identifier}.xml"
    )


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"smp": None}, r"add \[oots.smp\]"),
        ({"smp": 'signing_key = "fsc.key"'}, "give both 'signing_certificate' and 'signing_key'"),
        (
            {"smp": 'signing_key = "fsc.key"\nsigning_certificate = "ap.pem"'},
            "does not belong to the certificate",
        ),
        ({"endpoint": "http://ap.example/msh"}, "use https"),
        (
            {"oots": 'identifier = "a/../../b"'},
            "bronpoort.toml: the identifier and its scheme become a file name",
        ),
        ({"oots": f'identifier = "{"é" * 100}"'}, "at most 200 printable bytes"),
    ],
)
def test_wrong_settings_write_nothing(publish, tmp_path, changes, problem):
    with pytest.raises(BronpoortError, match=problem):
        publish(**changes)
    assert not (tmp_path / "www").exists()


@pytest.mark.parametrize("name", ["ap", "fsc"])
def test_an_expired_certificate_leaves_the_published_files_alone(publish, tmp_path, name):
    publish()
    before = written(tmp_path)
    key_files(tmp_path, holder(name, until=2021))
    with pytest.raises(InputError, match=f"{name}.pem: this certificate expired on 2021-03-04"):
        publish()
    assert written(tmp_path) == before


@pytest.mark.parametrize(
    "content",
    ['<a xml:id="b"/>', '<a><Signature xmlns="http://www.w3.org/2000/09/xmldsig#"/></a>'],
    ids=["xml:id", "signed"],
)
def test_what_could_not_be_verified_is_not_signed(content):
    with pytest.raises(InputError, match="can be signed whole"):
        sign_document(etree.fromstring(content), holder("fsc"), SMP)
