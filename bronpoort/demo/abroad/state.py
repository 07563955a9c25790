"""The test member state as a whole: its keys, its metadata and its routes."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from bronpoort.demo.abroad.login import Login
from bronpoort.demo.abroad.service import HOME_COUNTRY, Service
from bronpoort.demo.abroad.words import templates
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.signing import SigningKey
from bronpoort.pages.routing import page_routes
from bronpoort.pages.visit import Site, Visit
from bronpoort.saml.catalog.elements import own_certificate
from bronpoort.saml.eidas.wire import paths
from bronpoort.saml.eidas.wire.nodes import Nodes
from bronpoort.saml.eidas.wire.own import OwnNode
from bronpoort.saml.eidas.wire.saml_connector import SamlConnector
from bronpoort.saml.eidas.wire.saml_proxy import SamlProxy
from bronpoort.saml.ledger import Ledger
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate
from bronpoort.store.once import MIGRATIONS, Once
from bronpoort.textfiles import write_file
from bronpoort.xmldoc.document import one, parse
from bronpoort.xmldoc.files import read_file
from bronpoort.xmldoc.names import DS

_LOGIN, _SERVICE = "/node", "/dienst"


class MemberState:
    """`url` has a path of its own. `dutch_metadata` must exist, and is trusted as it is.

    Into `publish_to` go XA-connector.xml, XA-proxy.xml, and XA.pem, which signs both.
    """

    def __init__(
        self,
        folder: Path,
        authority: DevelopmentCA,
        url: str,
        database: Database,
        dutch_metadata: Sequence[Path],
        publish_to: Path,
        country: str = "XA",
    ) -> None:
        self.country, self._url = country, url.rstrip("/")
        self.service_url = f"{self._url}{_SERVICE}/"
        signing_key, decryption_key = (
            _key(folder, authority, country, use) for use in ("signing", "encryption")
        )
        proxy = OwnNode(self._url + _LOGIN, country, signing_key)
        connector = OwnNode(self._url + _SERVICE, country, signing_key, [decryption_key])
        self._metadata = {_LOGIN: proxy.proxy_metadata(), _SERVICE: connector.connector_metadata()}
        write_file(publish_to / f"{country}.pem", signing_key.certificates[0].public_bytes(Encoding.PEM))
        write_file(publish_to / f"{country}-proxy.xml", self._metadata[_LOGIN])
        write_file(publish_to / f"{country}-connector.xml", self._metadata[_SERVICE])
        migrate(database, MIGRATIONS)
        nodes, ledger = Nodes(dutch_metadata, {HOME_COUNTRY: _signers(dutch_metadata)}), Ledger(database)
        self._prefix, kept = urlsplit(self._url).path, Once(database)
        self._login = Login(self._prefix + _LOGIN, SamlProxy(proxy, nodes, ledger), kept)
        asking = SamlConnector(connector, nodes, ledger, prefers_redirect=True)
        self._service = Service(self._prefix + _SERVICE, country, asking, kept)

    def routes(self) -> list[BaseRoute]:
        origin, country = self._url.removesuffix(self._prefix), self.country
        site = Site(
            f"test member state {country}", origin, f"lidstaat-{country}", templates(country), is_test=True
        )
        published = [
            Route(
                self._prefix + role + paths.METADATA,
                Response(xml, media_type=paths.METADATA_TYPE),
                methods=["GET"],
            )
            for role, xml in self._metadata.items()
        ]
        return [
            *page_routes(partial(Visit, site), self._login.handlers() | self._service.handlers()),
            *published,
        ]


def _key(folder: Path, authority: DevelopmentCA, country: str, use: str) -> SigningKey:
    certificate, key = folder / f"{country}-{use}.pem", folder / f"{country}-{use}.key"
    if not certificate.exists():
        authority.issue(certificate, key, name=f"Testlidstaat {country} ({use})", oin=None)
    return SigningKey.load(key, certificate)


def _signers(files: Sequence[Path]) -> list[x509.Certificate]:
    enclosed = (own_certificate(one(parse(read_file(file)), f"{DS}Signature")) for file in files)
    return [certificate for certificate in enclosed if certificate]
