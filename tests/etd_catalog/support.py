"""Fictitious service catalogs, and the commands in this process."""

import json
from uuid import UUID

from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from graphql import print_schema
from typer import Typer
from typer.testing import CliRunner

from bronpoort.catalog.attributes import KVK
from bronpoort.catalog.reader import read_catalog
from bronpoort.cli import catalog as catalog_commands
from bronpoort.cli import saml
from bronpoort.cli.policy import check
from bronpoort.resolvers.login.schema import login_schema
from bronpoort.xmldoc.document import encode

ONE, TWO, BROKER = (f"9999999900000000000{number}" for number in (1, 2, 9))
FIRST_NAME = "urn:etoegang:1.9:attribute:FirstName"

# Building the whole program for each call would take most of the tests' time.
app, _policy = Typer(), Typer()
_policy.command()(check)
for _name, _group in {"catalog": catalog_commands.app, "saml": saml.app, "policy": _policy}.items():
    app.add_typer(_group, name=_name)


def run(*arguments, status=0, **options):
    """Its errors are raised."""
    done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False, **options)
    assert done.exit_code == status, done.output
    return done.stdout


def key_files(folder, key):
    """The key's file and its certificate's."""
    name = key.certificates[0].subject.rfc4514_string().removeprefix("CN=")
    private, public = folder / f"{name}.key", folder / f"{name}.pem"
    private.write_bytes(key.held.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    public.write_bytes(key.certificates[0].public_bytes(Encoding.PEM))
    return private, public


class Policy:
    """An empty policy folder that knows the login's schema."""

    def __init__(self, folder):
        self.folder, self.xml = folder / "policy", folder / "catalog.xml"
        (self.folder / "catalog").mkdir(parents=True)
        (self.folder / "schemas").mkdir()
        (self.folder / "schemas/login.graphql").write_text(
            print_schema(login_schema()).replace("versleuteldBsn: String", "versleuteldBsn: String @bsn")
        )
        (self.folder / "vocabulary.yaml").write_text("laws: {Wabo: Omgevingsrecht}\n")

    def take(self, content, *options, status=0):
        self.xml.write_bytes(content.encode() if isinstance(content, str) else content)
        return json.loads(
            run("catalog", "import", self.xml, "--policy", self.folder, "--json", *options, status=status)
        )

    def give(self, key, *options):
        private, public = key_files(self.folder.parent, key)
        return run(
            "catalog",
            "export",
            "-",
            "--policy",
            self.folder,
            "--key",
            private,
            "--certificate",
            public,
            *options,
        ).encode()

    def check(self):
        assert (
            json.loads(run("policy", "check", "--policy", self.folder, "--json"))["unchecked_sources"] == []
        )

    @property
    def services(self):
        return list(read_catalog(self.folder).services.values())

    @property
    def files(self):
        return {path: path.read_text() for path in (self.folder / "catalog").iterdir()}


def uuid(number):
    return str(UUID(int=number << 96))


def service_id(number, oin=ONE):
    return f"urn:etoegang:DV:{oin}:services:{number}"


def types(*sets, name="EntityConcernedTypesAllowed"):
    return "".join(
        f'<{name} setNumber="{number}">{one}</{name}>'
        for number, members in enumerate(sets, 1)
        for one in members
    )


def attribute(
    name=FIRST_NAME, required="false", purpose='<PurposeStatement xml:lang="nl">Aanhef</PurposeStatement>'
):
    return f'<RequestedAttribute Name="{name}" isRequired="{required}">{purpose}</RequestedAttribute>'


def certificate(key):
    value = encode(key.certificates[0].public_bytes(Encoding.DER))
    return f"<ServiceCertificate><md:KeyDescriptor><ds:KeyInfo><ds:X509Data><ds:X509Certificate>{value}</ds:X509Certificate></ds:X509Data></ds:KeyInfo></md:KeyDescriptor></ServiceCertificate>"


def definition(number=1, more="", sets=((KVK,),), level="loa3", name="Café & terras"):
    return f"""<ServiceDefinition esc:IsPublic="true"><ServiceUUID>{uuid(number)}</ServiceUUID>
      <ServiceName xml:lang="nl">{name.replace("&", "&amp;")}</ServiceName><ServiceDescription xml:lang="nl">Een terras
      aanvragen</ServiceDescription><saml:AuthnContextClassRef>urn:etoegang:core:assurance-class:{level}</saml:AuthnContextClassRef>
      <HerkenningsmakelaarId>{BROKER}</HerkenningsmakelaarId>{types(*sets)}{more}</ServiceDefinition>"""


def instance(number=1, of=1, more="", oin=ONE, intermediates=None):
    links = f"<InstanceOfService>{uuid(of)}</InstanceOfService>" if of else ""
    links += (
        f"<IntermediatedService>{uuid(100_000 + intermediates)}</IntermediatedService>"
        if intermediates
        else ""
    )
    return f"""<ServiceInstance esc:IsPublic="true"><ServiceID>{service_id(number, oin)}</ServiceID><ServiceUUID>{uuid(100_000 + number)}</ServiceUUID>
      {links}<HerkenningsmakelaarId>{BROKER}</HerkenningsmakelaarId>{more}</ServiceInstance>"""


def provider(*parts, oin=ONE):
    return f'<ServiceProvider esc:IsPublic="true"><ServiceProviderID>{oin}</ServiceProviderID><OrganizationDisplayName xml:lang="nl">Gemeente {oin[-1]}</OrganizationDisplayName>{"".join(parts)}</ServiceProvider>'


def catalog(*providers):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<ServiceCatalogue xmlns="urn:etoegang:1.13:service-catalog" xmlns:esc="urn:etoegang:1.13:service-catalog" xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata"
  xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion" xmlns:ds="http://www.w3.org/2000/09/xmldsig#" ID="_1" esc:IssueInstant="2026-01-01T00:00:00Z" esc:Version="urn:etoegang:1.13:service-catalogue:T:1">
{"".join(providers)}</ServiceCatalogue>"""


def simple(*arguments, **options):
    """One provider with one service. The arguments are the definition's."""
    return catalog(provider(definition(1, *arguments, **options), instance()))


def said(remarks):
    return "\n".join(remark["text"] for remark in remarks)
