"""What an operator does: settings, metadata, and a change to the catalog."""

import asyncio
import re
import time

import pytest

from bronpoort.errors import BronpoortError
from bronpoort.onboarding.check_saml import check_saml
from bronpoort.onboarding.doctor import examine
from bronpoort.onboarding.findings import Examination
from bronpoort.saml.etd.model import ConsumingService
from bronpoort.saml.metadata_files import LOOK_SECONDS
from bronpoort.server.config import load_config
from tests.etd.support import FATIMA, BrokerDemo, Browser, Provider
from tests.support.running import edit

OTHER = "urn:etoegang:AD:00000099000000000301:entities:9000"


def test_a_field_that_leaves_the_catalog_leaves_the_answer(built_demo, tmp_path, browser):
    demo = BrokerDemo(built_demo, tmp_path)
    with demo.served() as installation:
        assert (
            "9999ZY" in demo.visit_town(browser, "parkeervergunning").log_in(FATIMA).submit(answer="yes").text
        )
        assert "login.persoon.postcode" in installation.records()[-1].details["fields"]
        halfway = demo.visit_town(Browser(), "parkeervergunning").log_in(FATIMA)
    asking = (demo.folder / "etd/metadata/gemeente.xml").read_bytes()
    service = demo.service("parkeervergunning")
    del service["scopes"]["inloggen"]["fields"]["persoon.postcode"]
    demo.write_service(service)
    with demo.served() as installation:
        assert "changed during this login" in halfway.submit(answer="yes").text
        demo.publish("gemeente", asking)  # The gemeente goes on asking for it.
        time.sleep(LOOK_SECONDS)
        text = demo.visit_town(browser, "parkeervergunning").log_in(FATIMA).submit(answer="yes").text
        assert "Fatima" in text and "9999ZY" not in text and b"PostalCode" in asking
        assert "login.persoon.postcode" not in installation.records()[-1].details["fields"]


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        (
            "AD:00000099000000000300",
            "AD:00000099000000000399",
            "no file under .metadata. has an IDPSSODescriptor",
        ),
        (
            'key = "etd/makelaar.key"\ncertificate = "etd/makelaar.pem"',
            'key = "pki/server.key"\ncertificate = "pki/server.pem"',
            "RSA",
        ),
    ],
)
def test_a_fault_in_the_settings_stops_the_start(unstarted, old, new, problem):
    path = unstarted.folder / "bronpoort.toml"
    before = path.read_text()
    edit(path, old, new)
    try:
        with pytest.raises(BronpoortError, match=problem), unstarted.served():
            pass
    finally:
        path.write_text(before)


def test_an_unconfirmed_attribute_can_go_by_another_name(built_demo, tmp_path, browser):
    demo, theirs = BrokerDemo(built_demo, tmp_path), "urn:etoegang:1.13:attribute:Surname"
    ours = "urn:etoegang:1.9:attribute:FamilyName"
    wanted = ConsumingService(1, "urn:etoegang:DV:00000099000000000003:services:1", {theirs: True})
    town = Provider(demo, "town", "urn:etoegang:DV:00000099000000000003:entities:9001", [wanted])
    demo.add_authentication_service("andere", OTHER, wire={"attribute_names": {ours: theirs}})
    demo.add_settings(f'[etd.wire.attribute_names]\n"{ours}" = "{theirs}"')
    with demo.served():
        town.start(browser, preselected=(OTHER,)).log_in(FATIMA).submit(answer="yes")
        assert {name: one.value for name, one in town.outcome(browser).attributes.items()} == {
            theirs: "Fictief"
        }


def test_doctor_finds_what_would_stop_a_login(built_demo, tmp_path):
    demo, absent = BrokerDemo(built_demo, tmp_path), "urn:etoegang:DV:00000099000000000003:services:77"
    Provider(
        demo, "town", "urn:etoegang:DV:00000099000000000003:entities:9001", [ConsumingService(1, absent)]
    )
    Provider(demo, "web", "https://winkel.example/saml", oin="00000099000000000021")
    found = []
    with demo.logins.outside():
        asyncio.run(examine(demo.folder / "bronpoort.toml", found.append))
    problems = [(one.status, one.problem) for one in found if one.check == "metadata in [etd]"]
    assert [status for status, _ in problems] == ["warning", "fault"]
    assert absent in problems[0][1] and "winkel.example" in problems[1][1]


def test_doctor_finds_what_would_stop_the_start(unstarted):
    changed, found = unstarted.folder / "changed.toml", []
    settings = (unstarted.folder / "bronpoort.toml").read_text()
    portless = re.sub(r"(?m)^(public|loopback)_port = .*", "", settings)
    changed.write_text(portless.replace("AD:00000099000000000300", "AD:00000099000000000399"))
    check_saml(load_config(changed), None, Examination(found.append))
    faults = {one.check: f"{one.problem} {one.remedy}" for one in found if one.status == "fault"}
    assert "'public_port'" in faults["address of [etd]"]
    assert re.search("00000099000000000399.*correct the 'entity_id'", faults["metadata in [etd]"])
