"""What an operator does: settings, metadata, and a change to the catalog."""

import time

import pytest

from bronpoort.errors import BronpoortError
from bronpoort.saml.etd.directory import LOOK_SECONDS
from tests.etd.support import FATIMA, BrokerDemo
from tests.support.running import edit


def test_a_field_that_leaves_the_catalog_leaves_the_answer(built_demo, tmp_path, browser):
    demo = BrokerDemo(built_demo, tmp_path)
    with demo.served() as installation:
        assert (
            "9999ZY" in demo.visit_town(browser, "parkeervergunning").log_in(FATIMA).submit(answer="yes").text
        )
        assert "login.persoon.postcode" in installation.records()[-1].details["fields"]
    asking = (demo.folder / "etd/metadata/gemeente.xml").read_bytes()
    service = demo.service("parkeervergunning")
    del service["scopes"]["inloggen"]["fields"]["persoon.postcode"]
    demo.write_service(service)
    with demo.served() as installation:
        demo.publish("gemeente", asking)  # The gemeente goes on asking for it.
        time.sleep(LOOK_SECONDS)
        text = demo.visit_town(browser, "parkeervergunning").log_in(FATIMA).submit(answer="yes").text
        assert "Fatima" in text and "9999ZY" not in text and b"PostalCode" in asking
        assert "login.persoon.postcode" not in installation.records()[-1].details["fields"]


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("AD:00000099000000000300", "AD:00000099000000000399", "names the authentication service"),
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
