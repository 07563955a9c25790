"""The portal as a dienstverlener behind another party's broker."""

import asyncio
import html
import re
import shutil
import time
from dataclasses import replace
from urllib.parse import urljoin

import pytest
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from bronpoort.catalog.attributes import BSN, KVK
from bronpoort.errors import BronpoortError
from bronpoort.keys.development import DevelopmentCA
from bronpoort.saml.etd.back_channel import BackChannel
from bronpoort.saml.etd.model import Failure, Representation, Statement
from bronpoort.saml.etd.responder import Responder
from bronpoort.server.config import load_config
from bronpoort.server.scheme import open_authority
from bronpoort.server.tls import client_context
from bronpoort.xmldoc.document import encode
from tests.support.etd_wire import AD, HM, arriving, running_network
from tests.support.portal import BSN as JAN
from tests.support.portal import Citizen, text_of
from tests.support.running import edit, running
from tests.support.saml import assert_valid, key

OIN = "99999999000000000009"
PORTAL = f"urn:etoegang:DV:{OIN}:entities:9001"
SERVICES = {
    level: f"urn:etoegang:DV:{OIN}:services:{n}" for n, level in enumerate(("substantial", "high"), 1)
}


def configure(folder, net):
    own = key("portal")
    (folder / "portal.key").write_bytes(
        own.held.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    )
    (folder / "portal.crt").write_bytes(own.certificates[0].public_bytes(Encoding.PEM))
    net.ca.issue(*net.tls("portal"), name="Portaal", oin=OIN)
    authority = open_authority(load_config(folder / "bronpoort.toml", {}))
    (folder / "identity.pem").write_text(authority.issue_identity_key(OIN))
    settings = f"""login = "saml"
[portal.saml]
entity_id = "{PORTAL}"
key = "portal.key"
certificate = "portal.crt"
metadata = '{net.folder / "metadata/hm.xml"}'
broker = "{HM}"
identity_key = "identity.pem"
scheme_key = "{authority.identity_scheme_key}"
services = {{ substantial = "{SERVICES["substantial"]}", high = "{SERVICES["high"]}" }}
tls_certificate = '{net.tls("portal")[0]}'
tls_key = '{net.tls("portal")[1]}'
tls_ca = '{net.folder / "ca.crt"}'
"""
    edit(folder / "bronpoort.toml", 'login = "test"', settings)


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    with running_network(tmp_path_factory.mktemp("broker")) as network:
        yield network


@pytest.fixture(scope="module")
def demo(built_demo, net, tmp_path_factory):
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("portal") / "demo")
    configure(folder, net)
    with running(folder) as installation:
        config = installation.config
        installation.url = config.portal.address(config.server.public_port)
        with Citizen(config.server.client_ca) as operator:
            metadata = operator.http.get(f"{installation.url}/saml/1.13/metadata").content
        (net.folder / "metadata/portal.xml").write_bytes(metadata)
        assert net.directory.refresh() == []
        yield installation


@pytest.fixture(scope="module")
def broker(demo, net):
    """Takes a request, and gives it with the address of an answer."""
    folder, ca = demo.config.folder, demo.config.server.client_ca

    DevelopmentCA.load(ca, ca.with_suffix(".key")).issue(
        folder / "hm.crt", folder / "hm.key", name="Makelaar", oin=HM.split(":")[3]
    )
    responder = Responder(
        replace(net.hm, client=BackChannel(client_context(folder / "hm.crt", folder / "hm.key", ca=ca)))
    )
    authority = open_authority(demo.config)
    identity = encode(authority.encrypted_identity(authority.activate(JAN).identity, OIN))

    async def answer(url, failure, changes):
        request, refused = await responder.read_request(*arriving(url))
        assert refused is None
        fields = {
            "level": "loa3",
            "service_id": request.question.service_id,
            "user": {BSN: identity},
        } | changes
        outcome = failure or Statement(
            name_id="_a", authority=AD, authenticated_at=int(time.time()), **fields
        )
        portal = net.directory.peer(PORTAL, "spsso")
        return request, await responder.answer(request, outcome, recipients=[portal], role="broker")

    return lambda url, failure=None, **changes: asyncio.run(answer(url, failure, changes))


def leave(demo, citizen, needed="substantial"):
    page = citizen.http.get(f"{demo.url}/toestemmingen")
    assert "Testomgeving" not in page.text
    link = html.unescape(re.search(r'class="button" href="([^"]+)"', page.text)[1])
    return citizen.http.get(urljoin(demo.url, re.sub("niveau=[a-z]+", f"niveau={needed}", link))).headers[
        "location"
    ]


def test_a_person_logs_in_through_the_broker(demo, broker, citizen, net):
    assert_valid((net.folder / "metadata/portal.xml").read_bytes())
    request, back = broker(leave(demo, citizen))
    question = request.question
    assert (question.service_id, question.level, question.force_authn) == (
        SERVICES["substantial"],
        "loa3",
        True,
    )
    page = text_of(citizen.follow(citizen.http.get(back)))
    assert "Uitloggen" in page
    assert "Soort krediet" in page
    assert citizen.http.get(back).status_code == 410


@pytest.mark.parametrize(
    ("needed", "service", "level"), [("low", "substantial", "loa3"), ("high", "high", "loa4")]
)
def test_the_level_picks_the_service(demo, broker, citizen, needed, service, level):
    question = broker(leave(demo, citizen, needed))[0].question
    assert (question.service_id, question.level) == (SERVICES[service], level)


@pytest.mark.parametrize(
    ("changes", "shown", "logged"),
    [
        ({"failure": Failure("Responder", "AuthnFailed")}, "niet ingelogd", ""),
        ({"failure": Failure("Requester", None, "Unknown.")}, "niet gelukt", "Unknown."),
        ({"user": {BSN: JAN}}, "niet gelukt", "base64"),
        ({"user": {BSN: encode(JAN.encode())}}, "niet gelukt", "failed"),
        ({"user": {}}, "niet gelukt", "no BSN"),
        ({"level": "loa1"}, "niet gelukt", "level"),
        ({"service_id": SERVICES["high"]}, "niet gelukt", "another service"),
        ({"representation": Representation(register=HM, concerned={KVK: "1"})}, "niet gelukt", "behalf"),
    ],
)
def test_an_answer_that_logs_nobody_in(demo, broker, citizen, caplog, changes, shown, logged):
    page = text_of(citizen.follow(citizen.http.get(broker(leave(demo, citizen), **changes)[1])))
    assert shown in page
    assert "Uitloggen" not in page
    assert logged in caplog.text
    assert JAN not in caplog.text


def test_a_low_login_counts_as_low(demo, broker, citizen):
    page = citizen.follow(citizen.http.get(broker(leave(demo, citizen), level="loa2plus")[1]))
    assert "Uitloggen" in text_of(page)
    assert "Soort krediet" not in text_of(page)


def test_another_browser_gets_no_session(demo, broker, citizens):
    back, other = broker(leave(demo, citizens()))[1], citizens()
    assert "Uitloggen" not in text_of(other.follow(other.http.get(back)))


def test_the_login_needs_its_table(demo_folder):
    edit(demo_folder / "bronpoort.toml", 'login = "test"', 'login = "saml"')
    with pytest.raises(BronpoortError, match=r"\[portal.saml\] go together"):
        load_config(demo_folder / "bronpoort.toml", {})
