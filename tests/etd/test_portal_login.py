"""The portal as a dienstverlener of its own installation's broker."""

from urllib.parse import urljoin

import pytest

from bronpoort.keys.development import DevelopmentCA
from bronpoort.server.config import load_config
from bronpoort.server.portal_saml import portal_metadata
from tests.etd.support import BROKER, FATIMA, JAN
from tests.support.outside import free_port
from tests.support.running import edit

OIN = "00000099000000000100"
SERVICE = f"urn:etoegang:DV:{OIN}:services:1"


@pytest.fixture(scope="module")
def overview(unstarted):
    demo, folder, port = unstarted, unstarted.folder, free_port()
    ca = DevelopmentCA.load(folder / "pki/ca.pem", folder / "pki/ca.key")
    ca.issue(folder / "etd/portaal.pem", folder / "etd/portaal.key", name="Portaal", oin=OIN, rsa_bits=2048)
    settings = f"""login = "saml"
loopback_port = {port}
url = "http://localhost:{port}"
[portal.saml]
entity_id = "urn:etoegang:DV:{OIN}:entities:9000"
key = "etd/portaal.key"
certificate = "etd/portaal.pem"
metadata = "etd/makelaar.xml"
broker = "{BROKER}"
services = {{substantial = "{SERVICE}"}}
"""
    edit(folder / "bronpoort.toml", 'login = "test"', settings)
    config = load_config(folder / "bronpoort.toml", {"BRONPOORT_SERVER__PORT": str(demo.federation.port)})
    (folder / "etd/metadata").mkdir(exist_ok=True)
    (folder / "etd/metadata/portaal.xml").write_bytes(portal_metadata(config))
    service = demo.service("parkeervergunning") | {
        "service": "portaal",
        "basis": {"law": "Wet BRP art. 3.5"},
        "bsn": "allowed",
        "providers": {"oin": [OIN]},
    }
    instance = {"id": SERVICE, "uuid": "99990000-0000-4000-8000-000000000901"}
    service["etd"] = {
        "uuid": "99990000-0000-4000-8000-000000000900",
        "identifiers": [["BSN"]],
        "mandates": "never",
        "instances": [instance],
    }
    service["scopes"]["inloggen"]["fields"] = {"belanghebbende.versleuteldBsn": {"purpose": "Inloggen"}}
    demo.write_service(service)
    with demo.served():
        yield f"http://localhost:{port}/toestemmingen"


def at_the_login_service(browser, overview):
    return browser.go(urljoin(overview, browser.go(overview).page.select_one("a.button")["href"]))


@pytest.mark.parametrize(("bsn", "has_consents"), [(JAN, True), (FATIMA, False)])
def test_a_person_sees_their_own_consents(browser, overview, bsn, has_consents):
    at_the_login_service(browser, overview).log_in(bsn)
    assert browser.url.startswith(overview), browser.text
    assert "Uitloggen" in browser.page.get_text()
    assert ("Soort krediet" in browser.text) is has_consents


def test_cancelling_leads_back_to_the_portal(browser, overview):
    at_the_login_service(browser, overview).submit(answer="cancel").submit(answer="cancel")
    assert browser.url.startswith(overview)
    assert "U bent niet ingelogd" in browser.text
