"""The demo with its broker, a browser without a screen, and dienstverleners that a test steers."""

import asyncio
import json
import shutil
from contextlib import ExitStack, contextmanager
from urllib.parse import urljoin

import httpx
import yaml
from bs4 import BeautifulSoup
from starlette.routing import Router

from bronpoort.demo import people
from bronpoort.demo.authentication.service import AuthenticationService
from bronpoort.demo.federation import Federation
from bronpoort.demo.logins import Logins
from bronpoort.keys.development import DevelopmentCA
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.entity import own_metadata
from bronpoort.saml.etd.model import Question
from bronpoort.saml.etd.names import oin_of
from bronpoort.saml.etd.requester import Requester
from bronpoort.server.listeners import Listener
from bronpoort.server.saml_entity import load_entity
from bronpoort.server.saml_settings import SamlSettings
from bronpoort.server.tls import server_context
from bronpoort.store.once import Once
from bronpoort.textfiles import write_file
from tests.support.etd_wire import Recording, arriving, open_database, serving
from tests.support.outside import free_port
from tests.support.running import running

JAN, FATIMA, ZOE = people.BSNS
BROKER = "urn:etoegang:HM:00000099000000000100:entities:9000"
_NOWHERE = "http://localhost:1"


class Browser:
    """It follows redirects, and stops short of a steered dienstverlener, whose address is then `url`."""

    def __init__(self, *, cookies=True):
        self.http, self.cookies = httpx.Client(trust_env=False, timeout=60), cookies
        self.url = self.response = self.page = None

    def go(self, url, data=None):
        while not url.startswith(_NOWHERE + "/"):
            if not self.cookies:
                self.http.cookies.clear()
            self.response = self.http.get(url) if data is None else self.http.post(url, data=data)
            if not self.response.is_redirect:
                self.page = BeautifulSoup(self.response.text, "html.parser")
                break
            url, data = urljoin(url, self.response.headers["location"]), None
        else:
            self.page = None
        self.url = url
        return self

    def submit(self, **values):
        """The page's last form as it stands, with these values in the place of its own."""
        assert self.page.form, (self.url, self.text)
        form, data = self.page.find_all("form")[-1], {}
        for field in form.find_all("input"):
            if field["type"] == "hidden" or field.has_attr("checked"):
                data.setdefault(field["name"], []).append(field.get("value", "on"))
        return self.go(urljoin(self.url, form["action"]), data | values)

    def follow(self, link_id):
        return self.go(urljoin(self.url, self.page.find(id=link_id)["href"]))

    def log_in(self, bsn=JAN, **values):
        return self.submit(answer="login", bsn=bsn, **values)

    @property
    def text(self):
        return " ".join(self.page.main.get_text().split())

    def options(self):
        return {
            " ".join(field.parent.get_text().split()): field["value"]
            for field in self.page.select("input[type=radio]")
        }


class Provider:
    """A dienstverlener. It is known to the broker by `etd/metadata/NAME.xml`."""

    def __init__(self, demo, name, entity_id, services=(), oin=None):
        self.seen, self.entity = [], (entity := demo.entity(name, entity_id, _NOWHERE, oin))
        object.__setattr__(entity, "client", Recording(entity.client, self.seen))
        keys = entity.signing_key, entity.decryption_keys
        addresses = entity.url, entity.back_url
        demo.publish(name, own_metadata(entity_id, *addresses, *keys, requester=True, services=services))

    def start(self, browser, index=None, **question):
        starting = Requester(self.entity).start(
            BROKER, Question(**question), "state", as_broker=False, service_index=index
        )
        url, self.sent = asyncio.run(starting)
        return browser.go(url)

    def outcome(self, browser):
        assert browser.page is None, browser.text
        finishing = Requester(self.entity).finish(
            *arriving(browser.url), peer_id=BROKER, request_id=self.sent
        )
        return asyncio.run(finishing)

    def log_out(self, browser, name_id):
        return browser.go(asyncio.run(Requester(self.entity).logout_url(BROKER, name_id, None)))


class BrokerDemo:
    """Add parties, services and settings first, then enter `served()`."""

    def __init__(self, built_demo, folder):
        self.folder, port = shutil.copytree(built_demo, folder / "demo"), free_port(12)
        self.federation = Federation(self.folder, port)
        self.logins = Logins(self.federation)
        self.metadata_file = self.folder / "etd" / "makelaar.xml"
        self.broker_url = self.federation.config.etd.url
        self.back_port, self.database = port + 10, open_database(folder)
        self.routes, self.pages = [], []

    def add_settings(self, text):
        with (self.folder / "bronpoort.toml").open("a") as file:
            file.write(f"\n{text}\n")

    def entity(self, name, entity_id, origin, oin=None, wire=None, knows="makelaar.xml"):
        """An outside party that knows the broker, with its artifact service on `back_port`."""
        folder = self.folder / "etd"
        ca = DevelopmentCA.load(self.folder / "pki/ca.pem", self.folder / "pki/ca.key")
        files = folder / f"{name}.pem", folder / f"{name}.key"
        ca.issue(*files, name=name, oin=oin or oin_of(entity_id), rsa_bits=2048)
        own = {"certificate": files[0], "key": files[1], "tls_certificate": files[0], "tls_key": files[1]}
        settings = SamlSettings.model_validate(
            own | {"entity_id": entity_id, "metadata": knows, "wire": wire or {}},
            context={"base": folder},
        )
        addresses = f"{origin}/{name}", f"https://localhost:{self.back_port}/{name}"
        entity = load_entity(settings, self.federation.config, *addresses, self.database)
        self.routes.append(entity.artifact_route(f"/{name}{paths.ARTIFACT}"))
        return entity

    def publish(self, name, metadata):
        write_file(self.folder / "etd" / "metadata" / f"{name}.xml", metadata)

    def add_authentication_service(self, name, entity_id, *, listed=True, wire=None, **described):
        entity = self.entity(name, entity_id, f"http://localhost:{self.back_port + 1}", wire=wire)
        place = entity.entity_id, entity.url, entity.back_url, entity.signing_key
        self.publish(name, own_metadata(*place, responder=True, names={"nl": name}, **described))
        service = AuthenticationService(entity, Once(self.database), self.federation.authority.for_authority)
        self.pages += service.page_routes()
        if listed:
            self.add_settings(f'[[etd.authentication_services]]\nentity_id = "{entity_id}"')

    def service(self, name):
        return yaml.safe_load((self.folder / "policy/catalog" / f"{name}.yaml").read_text())

    def write_service(self, service):
        (self.folder / "policy/catalog" / f"{service['service']}.yaml").write_text(json.dumps(service))

    @contextmanager
    def served(self, more=None, **environment):
        """Gives the running `Installation`, which is also `self.installation`."""
        config = self.federation.config
        tls = server_context(config.server.certificate, config.server.key, client_ca=config.server.client_ca)
        own = [
            Listener(Router(self.routes), "127.0.0.1", self.back_port, tls),
            Listener(Router(self.pages), "127.0.0.1", self.back_port + 1, None),
        ]
        placed = {
            f"{table}__{setting}".upper(): getattr(settings, setting)
            for table in ("etd", "eidas", "koppelpunt")
            if (settings := getattr(config, table))
            for setting in ("url", "loopback_port")
        }
        with ExitStack() as stack:
            stack.callback(self.database.close)
            stack.enter_context(serving([*own, *stack.enter_context(self.logins.outside(more))]))
            self.installation = stack.enter_context(
                running(self.folder, self.federation.port, **placed | environment)
            )
            yield self.installation

    def visit_town(self, browser, service, **values):
        """Presses that service's button on the site of the demo's gemeente."""
        browser.go(self.logins.url)
        return browser.submit(service=browser.page.find(id=service)["value"], **values)
