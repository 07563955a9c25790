"""django-digid-eherkenning, in strict mode, logs in with the metadata and the catalog that it made itself."""

import json
import re
from types import SimpleNamespace

import pytest

from bronpoort.catalog.attributes import BRANCH, KVK, PSEUDO, PSEUDO_113, RSIN
from bronpoort.demo.mandates import BAKERY
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.signing import SigningKey
from bronpoort.saml.etd.desk import LOGIN_ID
from tests.django_dv.driver import EHERKENNING, EIDAS, Refused, django_dv
from tests.etd.support import BROKER, JAN, ZOE
from tests.etd_catalog.support import run

TOWN = "00000099000000000003"
PLAIN, OVER_GRAPHQL, OVER_SAML = (f"urn:etoegang:DV:{TOWN}:entities:{index}" for index in (9101, 9102, 9103))
COMPANY = {
    "name": "urn:etoegang:1.11:attribute-represented:CompanyName",
    "required": True,
    "purpose_statements": {"nl": "Tenaamstelling van de aanvraag", "en": "Name on the application"},
}
ACS = "http://localhost:1/eh/acs/"


def be(dv, entity_id):
    """One Django plays three installations, of which the first asks for no attribute."""
    dv("configure", entity_id=entity_id, eh_requested_attributes=[] if entity_id == PLAIN else [COMPANY])


@pytest.fixture(scope="module")
def world(unstarted, tmp_path_factory):
    demo, folder = unstarted, tmp_path_factory.mktemp("django")
    ca, config = demo.folder / "pki/ca.pem", demo.folder / "bronpoort.toml"
    certificate, key = folder / "dv.pem", folder / "dv.key"
    DevelopmentCA.load(ca, ca.with_suffix(".key")).issue(
        certificate, key, name="django", oin=TOWN, rsa_bits=2048
    )
    own = {"oin": TOWN, "base_url": "http://localhost:1", "eidas_requested_attributes": []}
    with django_dv(folder, SigningKey.load(key, certificate), BROKER.split(":")[3], **own) as dv:
        dv(
            "configure",
            broker_metadata=demo.metadata_file.read_text(),
            idp_service_entity_id=BROKER,
            authority=str(ca),
        )
        (demo.folder / "etd/metadata").mkdir(exist_ok=True)
        for entity_id in (PLAIN, OVER_GRAPHQL, OVER_SAML):
            be(dv, entity_id)
            (demo.folder / f"etd/metadata/django-{entity_id[-4:]}.xml").write_text(dv("metadata"))
        imported = json.loads(
            run("catalog", "import", "-", "--config", config, "--json", input=dv("catalog"))
        )
        service = imported["services"][0]["service"]
        demo.add_settings(f'[[etd.providers]]\nentity_id = "{OVER_GRAPHQL}"\nattributes = "graphql"')
        demo.add_settings(f'[[grants]]\nparty = "gemeente"\nsource = "login"\nservice = "{service}"')
        with demo.served() as installation:
            yield SimpleNamespace(dv=dv, gate=installation, imported=imported, service=service, config=config)


def start(world, browser, entity_id, index=EHERKENNING):
    be(world.dv, entity_id)
    request = world.dv("request", index=index, relay_state="/terras")
    return browser.go(request["url"], request["form"])


def finish(world, browser):
    assert browser.page is None, browser.text
    assert browser.url.startswith(ACS) and "RelayState=%2Fterras" in browser.url
    return world.dv("resolve", url=browser.url)


def identifiers(login, name):
    found = login["attributes"][f"urn:etoegang:core:{name}"]
    return {one["NameID"]["NameQualifier"]: one["NameID"]["value"] for one in found}


def test_its_catalog_is_imported_whole_and_is_said_to_be_unsigned(world):
    report = world.imported
    assert (report["signature"], report["notes"], report["left_out"]) == ("absent", [], [])
    assert [one["instances"][0][-4:] for one in report["services"]] == [EHERKENNING, EIDAS]
    assert json.loads(run("policy", "check", "--config", world.config, "--json"))["ok"]


def test_it_logs_in_for_a_company_and_decrypts_the_identifiers_once(world, browser):
    login = finish(world, start(world, browser, PLAIN).log_in(JAN).submit())
    assert identifiers(login, "LegalSubjectID") == {RSIN: BAKERY.rsin, KVK: BAKERY.kvk}
    assert re.fullmatch("[0-9A-F]{64}", identifiers(login, "ActingSubjectID")[PSEUDO_113])
    assert login["levels"] == ["urn:etoegang:core:assurance-class:loa3"]
    assert BRANCH not in login["attributes"]
    record = world.gate.records()[-1]
    assert record.service == world.service and "login.belanghebbende.rsin" in record.details["fields"]
    with pytest.raises(Refused):
        world.dv("resolve", url=browser.url)


def test_it_logs_a_person_in_to_its_second_service(world, browser):
    logins = [finish(world, start(world, browser, PLAIN, EIDAS).log_in(ZOE)) for _ in range(2)]
    first, second = (identifiers(login, "ActingSubjectID") for login in logins)
    assert first == second and re.fullmatch("[0-9A-F]{64}", first[PSEUDO])
    assert logins[0]["name_id"] != logins[1]["name_id"]


def test_with_attributes_over_graphql_only_strict_mode_passes(world, browser):
    assert (
        "Doel: Tenaamstelling van de aanvraag"
        in start(world, browser, OVER_GRAPHQL).log_in(JAN).submit().text
    )
    login = finish(world, browser.submit(answer="yes"))
    assert identifiers(login, "LegalSubjectID")[KVK] == BAKERY.kvk
    assert BAKERY.name not in json.dumps(login)
    query = "query ($l: UUID!) { login(id: $l) { niveau organisatie { naam } belanghebbende { kvkNummer } } }"
    answer = world.gate.party("gemeente").ask(
        query, f"login/{world.service}", l=login["attributes"][LOGIN_ID][0]
    )
    data = answer.json()["data"]["login"]
    assert (data["organisatie"], data["belanghebbende"]) == ({"naam": BAKERY.name}, {"kvkNummer": BAKERY.kvk})
    assert data["niveau"].endswith("loa3")


def test_without_that_setting_it_refuses_the_encrypted_attribute(world, browser):
    start(world, browser, OVER_SAML).log_in(JAN).submit().submit(answer="yes")
    with pytest.raises(Refused, match="EncryptedAttribute"):
        finish(world, browser)


def test_it_is_told_of_a_cancellation(world, browser):
    start(world, browser, PLAIN).log_in(JAN).submit(answer="cancel")
    with pytest.raises(Refused, match=r"Responder.*cancelled"):
        finish(world, browser)
