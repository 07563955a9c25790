"""Fictitious SAML parties, their messages, and the outside judges: the xmlsec1 program and the schemas."""

import shutil
import subprocess
from datetime import UTC, datetime, timedelta
from functools import cache

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from lxml import etree

from bronpoort.keys.signing import SigningKey
from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.saml.signatures import verify
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import instant, new_id, parse, serialise
from bronpoort.xmldoc.signing import key_name, sign
from tests.support.outside import missing, shared_data

NOW = datetime.now(UTC).replace(microsecond=0)
HM, DV, MR = (f"urn:etoegang:{role}:99999999000000000001:entities:9001" for role in ("HM", "DV", "MR"))
ACS, SSO = "https://dv.example/acs", "https://hm.example/sso"
XMLNS = (
    'xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion"'
)


@cache
def key(name, kind=2048, issuer=None):
    private = (
        ec.generate_private_key(ec.SECP256R1()) if kind == "ec" else rsa.generate_private_key(65537, kind)
    )
    subject, authority = (x509.Name.from_rfc4514_string(f"CN={each}") for each in (name, issuer or name))
    day = timedelta(days=1)
    draft = x509.CertificateBuilder(authority, subject, private.public_key(), 1, NOW - day, NOW + day)
    return SigningKey(private, [draft.sign(key(issuer).held if issuer else private, hashes.SHA256())])


def peer(entity_id, *keys, allowed=ETD):
    public = [PeerKey(each.certificates[0], (key_name(each.certificates[0]),)) for each in keys]
    return Peer(entity_id, allowed, public, public)


def _head(issuer=HM):
    return f'{XMLNS} ID="{new_id()}" Version="2.0" IssueInstant="{instant(NOW)}"><saml:Issuer>{issuer}</saml:Issuer>'


def request():
    return parse(f'<samlp:AuthnRequest Destination="{SSO}" {_head(DV)}</samlp:AuthnRequest>'.encode())


def assertion(name="alice.example", advice=""):
    end = instant(NOW + timedelta(minutes=2))
    return parse(
        f"""<saml:Assertion xmlns:xs="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" {_head()}
        <saml:Subject><saml:NameID>{name}</saml:NameID><saml:SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">
        <saml:SubjectConfirmationData Recipient="{ACS}" InResponseTo="_asked" NotOnOrAfter="{end}"/></saml:SubjectConfirmation></saml:Subject>
        <saml:Conditions NotBefore="{instant(NOW)}" NotOnOrAfter="{end}"><saml:AudienceRestriction><saml:Audience>{DV}</saml:Audience></saml:AudienceRestriction></saml:Conditions>
        {advice}<saml:AttributeStatement><saml:Attribute Name="name"><saml:AttributeValue xsi:type="xs:string">Zoë &amp; co</saml:AttributeValue></saml:Attribute></saml:AttributeStatement>
        </saml:Assertion>""".encode()
    )


def response(*children):
    status = (
        '<samlp:Status><samlp:StatusCode Value="urn:oasis:names:tc:SAML:2.0:status:Success"/></samlp:Status>'
    )
    root = parse(
        f'<samlp:Response Destination="{ACS}" InResponseTo="_asked" {_head()}{status}</samlp:Response>'.encode()
    )
    root.extend(children)
    return root


def received(element, signer=None, allowed=ETD):
    """Signed by the broker, sent as bytes and verified."""
    signer = signer or key("hm")
    wire = serialise(sign(element, signer, allowed))
    return verify(parse(wire), element.tag, peer(HM, signer, allowed=allowed), NOW)


@cache
def _schema():
    return etree.XMLSchema(etree.parse(shared_data("identity/all.xsd")))


def assert_valid(content):
    _schema().assertValid(etree.fromstring(content))


def xmlsec1_program():
    return shutil.which("xmlsec1") or missing("xmlsec1 is absent; Debian has it as a package")


def xmlsec1(folder, action, content, own, *options):
    """Run the program on `content`, with `own` as its key."""
    (folder / "key.pem").write_bytes(
        own.held.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    )
    (folder / "in.xml").write_bytes(content)
    ids = [part for name in ("Response", "Assertion", "EntityDescriptor") for part in ("--id-attr:ID", name)]
    named = f"--privkey-pem:{key_name(own.certificates[0])}"
    command = [
        xmlsec1_program(),
        action,
        named,
        "key.pem",
        *ids,
        "--id-attr:Id",
        "EncryptedKey",
        *options,
        "in.xml",
    ]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=30)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout
