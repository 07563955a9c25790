"""Logging in, in the demo: the broker, and the parties outside it that it talks to."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from starlette.routing import BaseRoute, Router

from bronpoort.catalog.reader import read_catalog
from bronpoort.demo.authentication.service import AuthenticationService, service_metadata
from bronpoort.demo.federation import BROKER_PORT, OUTSIDE_BACK_PORT, OUTSIDE_PORT, Federation
from bronpoort.demo.mandates import enter_mandates
from bronpoort.demo.town import site as town
from bronpoort.pep.persons import Persons
from bronpoort.pseudonyms import Decryptor, parse_key
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.entity import Entity, own_metadata
from bronpoort.saml.etd.names import oin_of
from bronpoort.server.etd import broker_metadata
from bronpoort.server.listeners import Listener
from bronpoort.server.saml_entity import load_entity
from bronpoort.server.saml_settings import SamlSettings
from bronpoort.server.tls import server_context
from bronpoort.store.database import Database, resolve_url
from bronpoort.store.once import Once
from bronpoort.textfiles import write_file

TOWN = "urn:etoegang:DV:00000099000000000003:entities:9000"
TEST_SERVICE = "urn:etoegang:AD:00000099000000000300:entities:9000"


class Logins:
    """Its part of the folder is made on first use, since RSA keys are slow to make."""

    def __init__(self, federation: Federation) -> None:
        self._federation, self._folder = federation, federation.folder / "etd"
        port = federation.port
        self.origin = f"http://localhost:{port + OUTSIDE_PORT}"
        self._back = f"https://localhost:{port + OUTSIDE_BACK_PORT}"
        self.url = f"{self.origin}{town.BASE}/"
        if federation.config.etd is None:
            federation.certify(self._folder / "makelaar.pem", federation.config.fsc.oin)
            federation.add_settings(Path(__file__).with_name("etd.toml"))
        federation.open_on_loopback("etd", port + BROKER_PORT)
        enter_mandates(federation.config, Persons(federation.authority))
        write_file(self._folder / "makelaar.xml", broker_metadata(federation.config))

    @contextmanager
    def outside(
        self, more: Callable[[Database], list[BaseRoute]] | None = None, pages: Router | None = None
    ) -> Iterator[list[Listener]]:
        """Enter it before the installation is served: that reads the metadata that this writes.

        `more` gives the pages of further parties. All are added to `pages`, which can take others later.
        """
        federation, server = self._federation, self._federation.config.server
        url = resolve_url("data/outside.db", federation.folder)
        with closing(Database(url, "the demo's outside parties", create=True)) as database:
            parties = [self._test_service(database), self._town(database)]
            pages = pages or Router()
            pages.routes += [route for routes, _ in parties for route in routes]
            pages.routes += more(database) if more else ()
            back = Router([route for _, route in parties])
            tls = server_context(server.certificate, server.key, client_ca=server.client_ca)
            yield [
                Listener(pages, "127.0.0.1", federation.port + OUTSIDE_PORT, None),
                Listener(back, "127.0.0.1", federation.port + OUTSIDE_BACK_PORT, tls),
            ]

    def _test_service(self, database: Database) -> tuple[list[BaseRoute], BaseRoute]:
        entity = self._entity("inlogdienst", TEST_SERVICE, database)
        metadata = service_metadata(entity.entity_id, entity.url, entity.back_url, entity.signing_key)
        write_file(self._folder / "metadata" / "inlogdienst.xml", metadata)
        service = AuthenticationService(entity, Once(database), self._federation.authority.for_authority)
        return service.page_routes(), service.artifact_route()

    def _town(self, database: Database) -> tuple[list[BaseRoute], BaseRoute]:
        federation, oin = self._federation, oin_of(TOWN) or ""
        entity = self._entity(town.BASE[1:], TOWN, database)
        services = town.services_of(read_catalog(federation.folder / "policy"), oin)
        metadata = own_metadata(
            TOWN,
            entity.url,
            entity.back_url,
            entity.signing_key,
            entity.decryption_keys,
            requester=True,
            services=[asked for _, asked in services],
            names={"nl": "Fictieve gemeente", "en": "Fictitious municipality"},
        )
        write_file(self._folder / "metadata" / "gemeente.xml", metadata)
        authority, broker = federation.authority, federation.config.etd
        assert broker is not None
        keys = [parse_key(text) for text in authority.key_files(oin, identity=True).values()]
        scheme_keys = authority.scheme_keys(authority.preference(oin).scheme_key_set_version or 1)
        decryptor = Decryptor(keys, [scheme_keys["Y"], scheme_keys["Z"]])
        site = town.Town(self.origin, entity, broker.entity_id, Once(database), services, decryptor)
        return [*site.routes()], entity.artifact_route(town.BASE + paths.ARTIFACT)

    def _entity(self, name: str, entity_id: str, database: Database) -> Entity:
        self._federation.certify(self._folder / f"{name}.pem", oin_of(entity_id))
        key, certificate = f"{name}.key", f"{name}.pem"
        given = {"entity_id": entity_id, "key": key, "certificate": certificate, "metadata": "makelaar.xml"}
        settings = SamlSettings.model_validate(
            given | {"tls_key": key, "tls_certificate": certificate}, context={"base": self._folder}
        )
        addresses = f"{self.origin}/{name}", f"{self._back}/{name}"
        return load_entity(settings, self._federation.config, *addresses, database)
