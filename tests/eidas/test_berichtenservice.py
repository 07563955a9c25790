"""Both directions, as the parties at either end meet them."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from starlette.responses import RedirectResponse
from starlette.routing import Route

from bronpoort.catalog.attributes import ATTRIBUTES_BY_FIELD, BSN, PSEUDO_ID
from bronpoort.demo.abroad import identities
from bronpoort.demo.borders import Borders
from bronpoort.demo.mandates import BAKERY, OFFICE
from bronpoort.demo.people import NAMESAKES
from bronpoort.mandates.entries import Terms
from bronpoort.onboarding.doctor import examine
from bronpoort.saml.eidas.model import NATURAL
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.desk import LOGIN_ID
from bronpoort.saml.etd.entity import own_metadata
from bronpoort.saml.etd.model import ConsumingService, Failure, Statement
from bronpoort.saml.etd.responder import Responder
from bronpoort.saml.koppelpunt.client import KoppelpuntClient
from bronpoort.server.mandates import open_mandates
from tests.eidas.borders import EB, BorderDemo, listed
from tests.etd.support import BROKER, FATIMA, JAN, ZOE, Browser, Provider
from tests.support.outside import free_port
from tests.support.running import edit

TOWN = "00000099000000000003"
PARKING, AGE, TERRACE, BENEFIT, OBJECTION, CLOSED = range(1, 7)
DEAD, FAULTY = (f"urn:etoegang:HM:0000009900000000050{n}:entities:9000" for n in (1, 2))
SPECIAL = "urn:etoegang:DV:00000099000000000100:services:20"


def names(*paths):
    return {ATTRIBUTES_BY_FIELD[f"persoon.{path}"].name: False for path in paths}


def other_brokers(demo):
    """One that nothing listens at, and one that answers every request with a technical fault."""
    origins = {DEAD: f"http://localhost:{free_port()}", FAULTY: f"http://localhost:{demo.back_port + 1}"}
    files = ['"etd/makelaar.xml"']
    for name, entity_id in (("dead", DEAD), ("faulty", FAULTY)):
        entity = demo.entity(name, entity_id, origins[entity_id], knows="metadata/berichtenservice-dv.xml")
        place = entity_id, entity.url, entity.back_url, entity.signing_key
        (demo.folder / f"{name}.xml").write_bytes(own_metadata(*place, responder=True))
        files.append(f'"{name}.xml"')
    demo.asked = []

    async def fail(request):
        asked, _ = await Responder(entity).read_request("GET", request.scope["query_string"], b"")
        demo.asked.append(asked.question)
        return RedirectResponse(await Responder(entity).answer(asked, Failure("Responder"), role="broker"))

    demo.pages.append(Route(f"/faulty{paths.SIGN_ON}", fail))
    edit(
        demo.config_file,
        f'metadata = "etd/makelaar.xml"\nbrokers = "{BROKER}"',
        f'metadata = [{", ".join(files)}]\nbrokers = ["{DEAD}", "{FAULTY}", "{BROKER}"]',
    )


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory):
    demo = BorderDemo(built_demo, tmp_path_factory.mktemp("borders"))
    demo.add_settings(
        f'[[eidas.outbound.rules]]\nservice_id = "{SPECIAL}"\ncountry = "xb"\nprovider_name = "Douane.*"'
    )
    demo.federation.add_settings()
    Borders(demo.federation)  # The rule is in our metadata.
    special = demo.service("europa-persoon-substantieel-publiek") | {
        "service": "douane",
        "name": "Douaneportaal",
    }
    special["etd"] |= {"uuid": "99990000-0000-4000-8000-000000002000"}
    special["etd"]["instances"][0] |= {"id": SPECIAL, "uuid": "99990000-0000-4000-8000-000000002001"}
    closed = demo.service("nachtfestival") | {"service": "gesloten"}
    own = {"id": f"urn:etoegang:DV:{TOWN}:services:{CLOSED}", "uuid": "99990000-0000-4000-8000-000000000601"}
    closed["etd"] = {"uuid": "99990000-0000-4000-8000-000000000600", "instances": [own]}
    for service in (special, closed):
        demo.write_service(service)
    other_brokers(demo)

    asked = {
        PARKING: names("achternaam", "geboortedatum"),
        AGE: names("minstens18"),
        OBJECTION: names("achternaam", "voorvoegsel", "achternaamOrigineel", "euStraat"),
    }
    services = [
        ConsumingService(index, f"urn:etoegang:DV:{TOWN}:services:{index}", asked.get(index, {}))
        for index in range(1, 7)
    ]
    demo.town, demo.plain = (
        Provider(demo, f"town{n}", f"urn:etoegang:DV:{TOWN}:entities:900{n}", services) for n in (1, 2)
    )
    demo.add_settings(
        f'[[etd.providers]]\nentity_id = "{demo.plain.entity.entity_id}"\nattributes = "graphql"'
    )
    with demo.served():
        yield demo


@pytest.fixture
def browser():
    return Browser()


@pytest.fixture
def questions(monkeypatch):
    """What the test member state is asked."""
    seen, attributes = [], identities.Identity.attributes
    monkeypatch.setattr(
        identities.Identity, "attributes", lambda self, asked: seen.append(asked) or attributes(self, asked)
    )
    return seen


def log_in_abroad(browser, identity, **answers):
    return browser.submit(answer="login", identity=identity, **answers).submit()


def inbound(demo, browser, index, identity, country="XA", provider=None, **answers):
    """As far as it goes without the person."""
    (provider or demo.town).start(browser, index, country=country)
    return log_in_abroad(browser, identity, **answers)


def values(statement):
    assert isinstance(statement, Statement), statement
    fields = {one.name: path.partition(".")[2] for path, one in ATTRIBUTES_BY_FIELD.items()}
    return {fields[name]: one.value for name, one in statement.attributes.items()}


def asked_of_koppelpunt(demo):
    return [one for one in demo.installation.records() if one.service == "brp-koppelpunt"]


def test_only_what_the_service_may_read_and_asks_goes_through_the_pep(demo, browser, questions):
    statement = demo.town.outcome(inbound(demo, browser, PARKING, "eleni"))
    assert values(statement) == {"achternaam": "Dokimastiki"}
    assert (statement.level, statement.authority, list(statement.user)) == ("loa3", EB, [PSEUDO_ID])
    [question] = questions
    assert sorted(
        name.removeprefix(NATURAL) for name, required in question.attributes.items() if required
    ) == [*("CurrentFamilyName", "CurrentGivenName", "DateOfBirth", "PersonIdentifier")]
    assert (len(question.attributes), question.provider_name) == (4, "Fictieve gemeente")
    record = demo.installation.records()[-1].details
    assert (record["edge"], record["caller"]) == ("eidas", TOWN) and asked_of_koppelpunt(demo) == []

    query = "query ($l: UUID!) { login(id: $l) { context herkomst { bron } persoon { achternaam } } }"
    gemeente = demo.installation.party("gemeente")
    data = gemeente.ask(query, "login/parkeervergunning", l=statement.plain[LOGIN_ID]).json()["data"]["login"]
    assert (data["context"]["source"], data["herkomst"]) == ("eidas", [{"bron": "eIDAS:XA"}])
    demo.town.log_out(browser, statement.name_id)
    assert gemeente.ask(query, "login/parkeervergunning", l=statement.plain[LOGIN_ID]).status_code == 403


def test_the_broker_passes_on_no_attributes_to_a_provider_that_refuses_them(demo, browser):
    statement = demo.plain.outcome(inbound(demo, browser, PARKING, "eleni", provider=demo.plain))
    assert PSEUDO_ID in statement.user and b"EncryptedAttribute" not in demo.plain.seen[-1]


def test_an_age_goes_without_the_birth_date(demo, browser):
    statement = demo.town.outcome(inbound(demo, browser, AGE, "eleni"))
    assert (values(statement), statement.user) == ({"minstens18": "true"}, {})


def test_someone_unknown_to_the_brp_gets_a_pseudonym_with_both_scripts_and_an_address(demo, browser):
    inbound(demo, browser, OBJECTION, "eleni")
    if browser.page.find(attrs={"value": "yes"}):
        log_in_abroad(browser.submit(answer="yes"), "eleni")
    statement = demo.town.outcome(browser.follow("onward"))
    assert list(statement.user) == [PSEUDO_ID]
    assert values(statement) == {
        "voorvoegsel": "de",
        "achternaam": "Dokimastiki",
        "achternaamOrigineel": "ντε Δοκιμαστική",
        "euStraat": "Odos Paradeigmatos",
    }


def test_two_first_logins_make_one_link_and_later_ones_pass_the_koppelpunt_by(demo):
    def waiting():
        return demo.town.start(Browser(), BENEFIT, country="XB").submit(answer="login", identity="fatima")

    def rows():
        engine = sa.create_engine(demo.installation.config.eidas.database, poolclass=sa.NullPool)
        with engine.connect() as connection:
            return connection.exec_driver_sql("SELECT count(*), count(dutch) FROM eidas_links").one()

    before, browsers = rows(), [waiting(), waiting()]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(Browser.submit, browsers))
    assert all(one.page is None for one in browsers) and BSN in demo.town.outcome(browsers[1]).user
    assert rows() == (before[0] + 1, before[1] + 1)
    asked = len(asked_of_koppelpunt(demo))
    assert BSN in demo.town.outcome(waiting().submit()).user and len(asked_of_koppelpunt(demo)) == asked


def test_the_second_authentication_asks_the_full_set_for_the_brp_and_there_is_no_third(
    demo, browser, questions
):
    log_in_abroad(inbound(demo, browser, BENEFIT, "kim").submit(answer="yes"), "kim")
    first, second = questions
    assert {name.removeprefix(NATURAL) for name in second.attributes.keys() - first.attributes.keys()} == {
        *("BirthName", "PlaceOfBirth", "CurrentAddress", "Gender")
    }
    assert (second.provider_name, second.is_public) == ("Registratie in de BRP", True)
    failure = demo.town.outcome(browser.follow("onward"))
    assert (failure.code, failure.reason) == ("Responder", "RequestUnsupported")


def test_a_second_login_can_be_declined_only_where_the_bsn_is_not_required(demo):
    wanted = inbound(demo, Browser(), OBJECTION, "kim", country="XB")
    assert "maar kan ook zonder" in wanted.text
    statement = demo.town.outcome(wanted.submit(answer="without"))
    assert (list(statement.user), values(statement)) == ([PSEUDO_ID], {"achternaam": "Tweeling"})
    required = inbound(demo, Browser(), BENEFIT, "kim", country="XB")
    assert "zonder" not in required.text
    assert isinstance(demo.town.outcome(required.submit(answer="without")), Failure)


def test_a_service_that_takes_a_pseudonym_does_without_a_dead_koppelpunt(demo, browser, monkeypatch):
    monkeypatch.setattr(KoppelpuntClient, "addresses", lambda _: [f"http://localhost:{free_port()}/"])
    statement = demo.town.outcome(inbound(demo, browser, OBJECTION, "kim", country="XB"))
    assert list(statement.user) == [PSEUDO_ID]


def test_a_representative_is_never_taken_for_the_party_represented(demo, browser):
    before = len(asked_of_koppelpunt(demo))
    statement = demo.town.outcome(inbound(demo, browser, OBJECTION, "guardian"))
    assert (statement.user, list(statement.representation.concerned)) == ({}, [PSEUDO_ID])
    assert values(statement) == {"achternaam": "Exemple"}
    for index, identity in (
        (BENEFIT, "guardian"),
        (AGE, "guardian"),
        (BENEFIT, "company"),
        (TERRACE, "eleni"),
    ):
        assert isinstance(demo.town.outcome(inbound(demo, browser, index, identity)), Failure)
    assert len(asked_of_koppelpunt(demo)) == before


def test_level_low_is_refused_before_the_koppelpunt_hears_of_it(demo, browser):
    before = len(asked_of_koppelpunt(demo))
    failure = demo.town.outcome(inbound(demo, browser, BENEFIT, "sam", level="low"))
    assert isinstance(failure, Failure) and len(asked_of_koppelpunt(demo)) == before


def test_the_country_is_asked_unless_it_was_chosen_and_a_closed_service_is_not_offered(demo, browser):
    assert list(demo.town.start(browser, PARKING, preselected=(EB,)).options().values()) == ["XA", "XB"]
    assert browser.submit(country="DE").response.status_code == 400
    assert list(demo.town.start(browser, PARKING, country="DE").options().values()) == ["XA", "XB"]
    assert "U bent niet ingelogd" in browser.submit(country="XB").submit(answer="cancel").submit().text
    assert "/inlogdienst/" in demo.town.start(browser, CLOSED, country="XA", preselected=(EB,)).url


def outbound(demo, browser, bsn, country="XA", **form):
    browser.go(demo.states[country].service_url).submit(**{"provider": "Proefuniversiteit"} | form)
    return browser.log_in(bsn)


def received(browser):
    browser.submit()
    assert browser.page.find(id="status").get_text() == "Success", browser.text
    return listed(browser.page, "attributes")


def test_a_uniqueness_id_lasts_and_differs_by_country_and_person(demo):
    def identifier(bsn, country, **form):
        return received(outbound(demo, Browser(), bsn, country, **form).submit(answer="yes"))[
            "PersonIdentifier"
        ]

    own = identifier(FATIMA, "XA")
    assert own == identifier(FATIMA, "XA", level="high", sector="private", provider="Een ander")
    assert len({own[6:], identifier(FATIMA, "XB")[6:], identifier(JAN, "XA")[6:]}) == 3


@pytest.mark.parametrize(
    ("form", "service"),
    [
        ({"level": "low"}, "europa-persoon-substantieel-publiek"),
        ({"level": "high", "sector": "private"}, "europa-persoon-hoog-privaat"),
        ({"person": "legal", "sector": "private"}, "europa-rechtspersoon-substantieel-privaat"),
        ({"person": "legal", "level": "high"}, "europa-rechtspersoon-hoog-publiek"),
        ({"provider": "Douane Noord", "country": "XB"}, "douane"),
        ({"provider": "Douane Noord"}, "europa-persoon-substantieel-publiek"),
    ],
)
def test_a_request_finds_its_service_at_the_first_broker_that_works(demo, browser, form, service):
    outbound(demo, browser, FATIMA, **form)
    assert demo.installation.records("login_request")[-1].service == service
    assert (
        demo.asked[-1].provider_name
        == f"{form.get('country', 'XA')}:{form.get('provider', 'Proefuniversiteit')}"
    )


def test_only_what_was_asked_is_shown_and_sent(demo, browser):
    assert "Geslacht" not in outbound(demo, browser, FATIMA).text
    assert "Geslacht: V" in outbound(demo, browser, FATIMA, optional=["Gender", "CurrentAddress"]).text
    attributes = received(browser.submit(answer="yes"))
    assert attributes["Gender"] == "Female" and "CurrentAddress" in attributes
    assert demo.installation.records("eidas")[-1].details["country"] == "XA"


def test_a_partial_birth_date_is_not_made_whole(demo, browser):
    text = outbound(demo, browser, ZOE).submit(answer="yes").submit().text
    assert "AuthnFailed" in text and "DateOfBirth" in text and "1968" not in text


def test_an_intermediary_is_passed_over(demo):
    def company(bsn, label):
        browser = outbound(demo, Browser(), bsn, person="legal")
        browser.submit(party=next(key for text, key in browser.options().items() if text.startswith(label)))
        return received(browser.submit(answer="yes"))

    direct, office = company(JAN, BAKERY.name), company(FATIMA, OFFICE.name)
    assert direct["LegalPersonIdentifier"] != office["LegalPersonIdentifier"]
    assert BAKERY.rsin not in direct["LegalPersonIdentifier"]
    with open_mandates(demo.installation.config) as register:
        register.enter(BAKERY, OFFICE, Terms(not_after=int(time.time()) + 600), int(time.time()))
    chained = company(FATIMA, BAKERY.name)
    assert (chained["LegalPersonIdentifier"], chained["LegalName"]) == (
        direct["LegalPersonIdentifier"],
        BAKERY.name,
    )
    assert OFFICE.name not in str(chained) and chained["RepresentativeFirstName"] == "Fatima"


def test_standing_consent_is_for_one_provider_in_one_country_and_never_without_a_name(demo):
    def is_asked(**form):
        return outbound(demo, Browser(), JAN, **form).page.find(attrs={"value": "yes"}) is not None

    outbound(demo, Browser(), JAN, provider="Bibliotheek").submit(answer="yes", standing="on")
    assert not is_asked(provider="Bibliotheek")
    assert is_asked(provider="Bibliotheek", country="XB") and is_asked(provider="Zwembad")
    nameless = outbound(demo, Browser(), JAN, provider="")
    assert "niet opnieuw" not in nameless.text
    nameless.submit(answer="yes", standing="on")
    assert is_asked(provider="")


def test_no_database_or_log_shows_a_uniqueness_id_a_name_or_a_bsn(demo, browser, caplog):
    assert (
        BSN
        in demo.town.outcome(
            log_in_abroad(inbound(demo, browser, BENEFIT, "sam").submit(answer="yes"), "sam")
        ).user
    )
    assert demo.town.outcome(inbound(demo, Browser(), TERRACE, "company")).representation
    files = [
        file
        for name in ("eidas", "koppelpunt", "logins", "etd", "logbook")
        for file in demo.folder.glob(f"data/{name}.db*")
    ]
    kinds = ("request", "login_request", "eidas", "koppelpunt", "command")
    opened = repr([demo.installation.records(kind) for kind in kinds]) + caplog.text
    stored = b"".join(file.read_bytes() for file in files) + opened.encode()
    secrets = [
        "TEST000",
        "TEST9001",
        "NL/XA/",
        "Tweeling",
        "Beispiel",
        "Musterfrau",
        "Dokimastiki",
        "FICTIEF",
        FATIMA,
        *(row[0] for row in NAMESAKES),
    ]
    assert [secret for secret in secrets if secret.encode() in stored] == []


def test_doctor_finds_no_fault_until_a_brokers_metadata_is_gone(demo):
    def faults():
        found = []
        asyncio.run(examine(demo.config_file, found.append))
        assert {"[eidas.node.saml]", "database of [eidas]"} < {one.check for one in found}
        return [one.check for one in found if one.status == "fault"]

    assert faults() == []
    (demo.folder / "dead.xml").unlink()
    assert faults() == ["metadata in [eidas.outbound]"]
