"""Logins through the broker, as a dienstverlener and a person meet them."""

import copy
import re
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from bronpoort.catalog.attributes import (
    ATTRIBUTES_BY_FIELD,
    BSN,
    INTERMEDIATE_KVK,
    KVK,
    PSEUDO,
    PSEUDO_ID,
    RSIN,
)
from bronpoort.demo.authentication import service as trial
from bronpoort.demo.logins import TEST_SERVICE
from bronpoort.demo.mandates import BAKERY, CAFE, CAFE_BRANCH, OFFICE
from bronpoort.pseudonyms import Decryptor, parse_key
from bronpoort.saml.etd.desk import FIELDS, LOGIN_ID
from bronpoort.saml.etd.model import ConsumingService, Failure, Statement
from bronpoort.server.mandates import open_mandates
from bronpoort.server.parts import open_register
from tests.etd.support import FATIMA, JAN, ZOE, Browser, Provider
from tests.support.running import refusal

TOWN, SHOP, AGENT = "00000099000000000003", "00000099000000000021", "00000099000000000022"
PARKING, AGE, TERRACE, TAX, SECRET, NO_SSO, ELSEWHERE, NO_SUCH = range(1, 9)
FIRST, SURNAME, POSTCODE, BORN, EMAIL, ADULT, COMPANY, AGENT_NAME = (
    ATTRIBUTES_BY_FIELD[path].name
    for path in (
        *("persoon.voornamen", "persoon.achternaam", "persoon.postcode", "persoon.geboortedatum"),
        *("persoon.email", "persoon.minstens18", "organisatie.naam", "tussenpartij.naam"),
    )
)
NAMES = {FIRST: False, SURNAME: False, POSTCODE: False}
PARKING_GRANT = "login/parkeervergunning"


def service_id(oin, number):
    return f"urn:etoegang:DV:{oin}:services:{number}"


def instance(oin, number, **more):
    return {"id": service_id(oin, number), "uuid": f"99990000-0000-4000-8000-{oin[-4:]}{number:08}"} | more


def like(service, name, number, **changes):
    other = copy.deepcopy(service) | {"service": name} | changes
    other["etd"] |= {"uuid": instance("0" * 20, number)["uuid"], "instances": [instance(TOWN, number)]}
    return other


@pytest.fixture(scope="module")
def world(unstarted):
    demo = unstarted
    asked = {
        PARKING: (PARKING, NAMES),
        AGE: (AGE, {ADULT: True}),
        TERRACE: (TERRACE, {COMPANY: True}),
        TAX: (TAX, {}),
        SECRET: (SECRET, {}),
        NO_SSO: (NO_SSO, {}),
        NO_SUCH: (NO_SUCH, {}),
        10: (PARKING, NAMES | {BORN: False}),
        11: (PARKING, NAMES | {BORN: True}),
        12: (PARKING, {"urn:etoegang:1.9:attribute:ShoeSize": False}),
        13: (NO_SSO, {EMAIL: True}),
        14: (NO_SSO, {EMAIL: False, FIRST: False}),
    }
    services = [
        ConsumingService(index, service_id(TOWN, one), names) for index, (one, names) in asked.items()
    ]
    services.append(ConsumingService(ELSEWHERE, service_id(SHOP, 1)))
    town = Provider(demo, "town", f"urn:etoegang:DV:{TOWN}:entities:9001", services)
    plain = Provider(demo, "plain", "https://gemeente.example/saml", services, oin=TOWN)
    shop = Provider(
        demo, "shop", f"urn:etoegang:DV:{SHOP}:entities:9001", [ConsumingService(1, service_id(SHOP, 1))]
    )
    agent_services = [ConsumingService(1, service_id(AGENT, 1), NAMES)]
    agent = Provider(demo, "agent", f"urn:etoegang:DV:{AGENT}:entities:9001", agent_services)
    demo.add_settings(
        f'[[etd.providers]]\nentity_id = "{plain.entity.entity_id}"\noin = "{TOWN}"\nattributes = "graphql"'
    )

    parking = demo.service("parkeervergunning")
    purpose = {"purpose": "Proef"}
    tax = like(parking, "belasting", TAX, basis={"law": "Wet BRP art. 3.5"}, bsn="allowed")
    tax["etd"]["identifiers"] = [["BSN"]]
    tax["scopes"]["inloggen"]["fields"] = {"belanghebbende.versleuteldBsn": purpose}
    secret = like(parking, "geheim", SECRET, assurance="high")
    secret["etd"]["instances"][0]["single_sign_on"] = True
    no_sso = like(parking, "eenmalig", NO_SSO)
    no_sso["etd"] |= {"mandates": "never", "identifiers": [["Pseudo"]]}
    no_sso["scopes"]["inloggen"]["fields"] = dict.fromkeys(
        ["belanghebbende.specifiekPseudoniem", "persoon.email", "persoon.voornamen"], purpose
    )
    no_sso["etd"]["instances"].append(instance(SHOP, 1))
    own = parking["etd"]["instances"][0]
    own["classifiers"] = ["eIDAS-outbound"]
    parking["integrators"] = [AGENT]
    parking["etd"]["instances"].append(
        instance(AGENT, 1, intermediates=own["uuid"], organisation="Loket B.V.")
    )
    for service in (parking, tax, secret, no_sso):
        demo.write_service(service)
    with demo.served() as installation:
        yield SimpleNamespace(demo=demo, gate=installation, town=town, plain=plain, shop=shop, agent=agent)


def to_consent(provider, browser, index=PARKING, bsn=FATIMA, **question):
    return provider.start(browser, index, **question).log_in(bsn)


def logged_in(provider, browser, index=PARKING, bsn=FATIMA, **answers):
    statement = provider.outcome(to_consent(provider, browser, index, bsn).submit(answer="yes", **answers))
    assert isinstance(statement, Statement), statement
    return statement


def values(statement):
    return {name: one.value for name, one in statement.attributes.items()}


def status(failure):
    assert isinstance(failure, Failure), failure
    return failure.code, failure.reason


def decryptor(world):
    authority = world.demo.federation.authority
    keys = [parse_key(text) for text in authority.key_files(TOWN, identity=True).values()]
    return Decryptor(keys, [authority.identity_scheme_key, authority.pseudonym_scheme_key])


def ask(world, login, fields):
    query = f"query ($l: UUID!) {{ login(id: $l) {{ {fields} }} }}"
    return world.gate.party("gemeente").ask(query, PARKING_GRANT, l=login)


def last_refusal(world, kind):
    details = world.gate.records(kind)[-1].details
    assert (details["verdict"], details["edge"]) == ("refused", "etd")
    return details["code"]


def test_the_screen_shows_each_name_value_and_purpose_and_the_answer_holds_them(world, browser):
    text = to_consent(world.town, browser).text
    assert "Fictieve gemeente vraagt om uw gegevens" in text
    assert "Achternaam: Fictief verplicht Doel: De vergunning op naam zetten" in text
    assert "Postcode: 9999ZY Doel: Uw parkeerzone invullen" in text
    statement = world.town.outcome(browser.submit(answer="yes"))
    assert "RelayState=state" in browser.url
    assert values(statement) == {FIRST: "Fatima", SURNAME: "Fictief", POSTCODE: "9999ZY"}
    assert all(
        one.source == "Test-BRP" and re.match(r"20\d\d-", one.date) for one in statement.attributes.values()
    )
    assert (statement.level, statement.authority, statement.representation) == ("loa3", TEST_SERVICE, None)
    assert statement.service_id == service_id(TOWN, PARKING)
    assert not re.search(rb"Fatima|Fictief|9999ZY|" + FATIMA.encode(), world.town.seen[-1])


def test_graphql_gives_the_same_with_the_logins_id_and_the_logbook_shows_the_query(world, browser):
    statement = logged_in(world.town, browser, item=["persoon.voornamen"])
    record = world.gate.records()[-1]
    assert (record.service, record.details["caller"], record.details["edge"]) == (
        "parkeervergunning",
        TOWN,
        "etd",
    )
    assert {"login.persoon.voornamen", "login.belanghebbende.versleuteldPseudoniem"} < {
        *record.details["fields"]
    }
    assert "login.persoon.postcode" not in record.details["fields"]
    assert record.trace_id == world.gate.records("login_request")[-1].trace_id
    assert values(statement) == {FIRST: "Fatima", SURNAME: "Fictief"}

    login = statement.plain[LOGIN_ID]
    fields = "persoon { voornamen achternaam } belanghebbende { versleuteldPseudoniem } context"
    data = ask(world, login, fields).json()["data"]["login"]
    assert data["persoon"] == {"voornamen": "Fatima", "achternaam": "Fictief"}
    assert data["context"]["source"] == "digid"
    opened = decryptor(world).pseudonym
    assert opened(data["belanghebbende"]["versleuteldPseudoniem"]) == opened(statement.user[PSEUDO_ID])
    assert refusal(ask(world, login, "persoon { postcode }")) == (403, "FIELD_NOT_PERMITTED")


def test_an_optional_attribute_outside_the_services_entry_is_left_out(world, browser):
    assert "1993" not in to_consent(world.town, browser, 10).text
    chosen = browser.submit(answer="yes", item=["persoon.geboortedatum", "persoon.postcode"])
    assert values(world.town.outcome(chosen)) == {SURNAME: "Fictief", POSTCODE: "9999ZY"}


def test_an_age_is_told_without_the_birth_date_or_a_pseudonym(world, browser):
    text = to_consent(world.town, browser, AGE, ZOE).text
    assert "18 jaar of ouder: Ja" in text and "Geen nummer en geen pseudoniem" in text and "1968" not in text
    statement = world.town.outcome(browser.submit(answer="yes"))
    assert (values(statement), statement.user) == ({ADULT: "true"}, {})
    assert b"SubjectID" not in world.town.seen[-1]
    assert statement.name_id != logged_in(world.town, browser, AGE, ZOE).name_id


def test_a_service_with_the_right_gets_the_bsn_encrypted_for_itself(world, browser):
    statement = world.town.outcome(to_consent(world.town, browser, TAX))
    assert decryptor(world).identity(statement.user[BSN]) == FATIMA


@pytest.mark.parametrize(
    ("index", "question", "expected", "code"),
    [
        (NO_SUCH, {}, ("Requester", "RequestUnsupported"), "GRANT_INACTIVE"),
        (ELSEWHERE, {}, ("Requester", "RequestUnsupported"), "GRANT_INACTIVE"),
        (11, {}, ("Requester", "RequestUnsupported"), "FIELD_NOT_PERMITTED"),
        (12, {}, ("Requester", "RequestUnsupported"), "BAD_REQUEST"),
        (PARKING, {"level": "loa4"}, ("Requester", None), "BAD_REQUEST"),
    ],
)
def test_what_the_catalog_does_not_have_is_refused_before_anyone_logs_in(
    world, browser, index, question, expected, code
):
    assert status(world.town.outcome(world.town.start(browser, index, **question))) == expected
    assert last_refusal(world, "login_request") == code


def test_an_instance_does_not_make_a_party_a_provider(world, browser):
    failure = world.shop.outcome(world.shop.start(browser))
    assert status(failure) == ("Requester", "RequestUnsupported") and "as a provider" in failure.message


def test_a_level_too_low_is_refused_by_the_policy_before_the_consent_screen(world, browser):
    world.town.start(browser).log_in(FATIMA, level="loa2plus")
    assert status(world.town.outcome(browser)) == ("Requester", None)
    assert last_refusal(world, "request") == "LEVEL_TOO_LOW"


def test_a_required_attribute_that_is_refused_or_missing_stops_the_login(world, browser):
    refused = world.town.outcome(to_consent(world.town, browser).submit(answer="no"))
    missing = world.town.outcome(to_consent(world.town, browser, 13))
    assert status(refused) == status(missing) == ("Responder", "AuthnFailed")
    assert (refused.message.replace(SURNAME, EMAIL)) == missing.message
    assert last_refusal(world, "login_request") == "ATTRIBUTE_UNAVAILABLE"


def test_an_optional_attribute_that_is_refused_or_missing_is_left_out(world, browser):
    assert values(logged_in(world.town, browser, 14)) == {FIRST: "Fatima"}
    statement = world.town.outcome(to_consent(world.town, browser, 14).submit(answer="no"))
    assert values(statement) == {} and re.fullmatch("[0-9A-F]{64}", statement.user[PSEUDO])


def test_cancelling_at_the_service_offers_the_choice_and_at_the_broker_ends_the_login(world, browser):
    world.town.start(browser).submit(answer="cancel")
    assert "U bent niet ingelogd" in browser.text and list(browser.options().values()) == [TEST_SERVICE]
    assert status(world.town.outcome(browser.submit(answer="cancel"))) == ("Responder", "AuthnFailed")
    for bsn in (JAN, FATIMA):  # At the choice of party, and at the consent screen.
        failure = world.town.outcome(to_consent(world.town, browser, bsn=bsn).submit(answer="cancel"))
        assert (*status(failure), failure.message) == ("Responder", "AuthnFailed", "The user cancelled.")


def test_a_company_is_represented_by_its_first_set_of_identifiers_that_is_whole(world, browser):
    def acting_for(company):
        options = to_consent(world.town, browser, TERRACE, JAN).options()
        assert len(options) == 2
        browser.submit(party=next(key for label, key in options.items() if company.name in label))
        return world.town.outcome(browser.submit(answer="yes"))

    bakery, cafe = acting_for(BAKERY), acting_for(CAFE)
    assert bakery.representation.concerned == {RSIN: BAKERY.rsin, KVK: BAKERY.kvk}
    assert (cafe.representation.concerned, cafe.representation.branch) == ({KVK: CAFE.kvk}, CAFE_BRANCH)
    assert values(cafe) == {COMPANY: CAFE.name} and bakery.representation.branch is None
    assert bakery.user[PSEUDO] != cafe.user[PSEUDO]
    assert b"XACMLAuthzDecisionStatementType" in world.town.seen[-1]


def test_a_chain_names_the_intermediary(world, browser):
    options = to_consent(world.town, browser, TERRACE, FATIMA).options()
    [chain] = [key for label, key in options.items() if f"Via {OFFICE.name}" in label]
    statement = world.town.outcome(browser.submit(party=chain).submit(answer="yes"))
    assert statement.representation.intermediary == {INTERMEDIATE_KVK: OFFICE.kvk}
    assert values(statement) == {COMPANY: BAKERY.name, AGENT_NAME: OFFICE.name}


def test_someone_without_a_mandate_cannot_supply_a_companys_identifier(world, browser):
    failure = world.town.outcome(to_consent(world.town, browser, TERRACE, ZOE))
    assert status(failure) == ("Responder", "RequestUnsupported")
    assert last_refusal(world, "login_request") == "IDENTIFIER_UNAVAILABLE"


def test_a_mandate_counts_for_its_services_only_and_cannot_be_borrowed(world, browser):
    assert isinstance(world.town.outcome(to_consent(world.town, browser, TAX, JAN)), Statement)
    jans = next(iter(to_consent(world.town, browser, TERRACE, JAN).options().values()))
    assert to_consent(world.town, browser, TERRACE, FATIMA).submit(party=jans).response.status_code == 409


def test_acting_for_a_person_gives_their_pseudonym_until_they_withdraw(world, browser):
    own = logged_in(world.town, browser, bsn=ZOE)
    options = to_consent(world.town, browser, bsn=JAN).options()
    assert list(options) == ["Voor uzelf", "Zoë van Verzonnen"]
    mandate = options["Zoë van Verzonnen"]
    assert (
        "Namens Zoë van Verzonnen" in browser.submit(party=mandate).text
        and "niet opnieuw" not in browser.text
    )
    statement = world.town.outcome(browser.submit(answer="yes", standing="on"))
    opened = decryptor(world).pseudonym
    assert opened(statement.representation.concerned[PSEUDO_ID]) == opened(own.user[PSEUDO_ID])
    assert values(statement)[SURNAME] == "Voorbeeld"

    to_consent(world.town, browser, bsn=JAN).submit(party=mandate)
    with open_mandates(world.gate.config) as register:
        register.withdraw(mandate, int(time.time()), by=None)
    assert status(world.town.outcome(browser.submit(answer="yes"))) == ("Responder", "RequestUnsupported")
    assert last_refusal(world, "request") == "MANDATE_INVALID"
    assert refusal(ask(world, statement.name_id, "context")) == (403, "MANDATE_INVALID")


def test_standing_consent_skips_the_screen_until_it_is_withdrawn(world, browser):
    logged_in(world.town, browser, bsn=ZOE, item=["persoon.postcode"], standing="on")
    given = world.gate.records("portal")[-1].details
    again = world.town.outcome(to_consent(world.town, browser, bsn=ZOE))
    assert values(again) == {SURNAME: "Verzonnen", POSTCODE: "9999ZX"}
    assert "vraagt om uw gegevens" in to_consent(world.town, browser, 14, ZOE).text

    register = open_register(world.gate.config)
    assert register.revoke(given["consent"], int(time.time()))
    register.close()
    assert refusal(ask(world, again.name_id, "persoon { postcode }")) == (403, "CONSENT_REVOKED")
    assert "vraagt om uw gegevens" in to_consent(world.town, browser, bsn=ZOE).text


def test_a_provider_can_get_its_attributes_over_graphql_only(world, browser):
    statement = logged_in(world.plain, browser, item=["persoon.postcode"])
    assert b"EncryptedAttribute" not in world.plain.seen[-1] and PSEUDO_ID in statement.user
    assert sorted(statement.plain[FIELDS].split()) == ["persoon.achternaam", "persoon.postcode"]
    data = ask(world, statement.plain[LOGIN_ID], "persoon { postcode }").json()["data"]
    assert data == {"login": {"persoon": {"postcode": "9999ZY"}}}


def test_a_dienstbemiddelaar_gets_what_only_the_dienstaanbieder_can_read(world, browser):
    assert "via Loket B.V. Die kan deze gegevens niet lezen" in to_consent(world.agent, browser).text.replace(
        "..", "."
    )
    statement = world.agent.outcome(browser.submit(answer="yes"))
    assert (statement.user, statement.attributes, len(statement.sealed)) == ({}, {}, 4)
    recipients = {name for _, xml in statement.sealed for name in re.findall(r'Recipient="([^"]+)"', xml)}
    assert recipients == {world.plain.entity.entity_id}  # One of the gemeente's.
    details = world.gate.records()[-1].details
    assert (details["caller"], details["integrator"]) == (TOWN, AGENT)


def test_single_sign_on_holds_where_it_may_and_force_authn_ends_it(world, browser):
    def asks_who(index, **question):
        return (
            world.town.start(browser, index, **question).page.find("input", attrs={"name": "bsn"}) is not None
        )

    world.town.start(browser).log_in(FATIMA, stay="yes")
    assert not asks_who(PARKING)
    assert asks_who(AGE)  # Or the time of the login would say whose age it is.
    world.town.start(browser).log_in(FATIMA, stay="yes")
    assert asks_who(SECRET) and browser.page.find("input", attrs={"name": "stay"}) is None
    world.town.start(browser).log_in(FATIMA, stay="yes")
    assert asks_who(NO_SSO)
    world.town.start(browser).log_in(FATIMA, stay="yes")
    assert asks_who(PARKING, force_authn=True) and asks_who(PARKING)


def test_logout_ends_the_login_and_the_session_and_only_its_provider_can(world, browser):
    world.town.start(browser).log_in(FATIMA, stay="yes")
    statement = world.town.outcome(browser.submit(answer="yes"))
    assert "Sluit alle vensters" in world.agent.log_out(browser, statement.name_id).text
    assert ask(world, statement.name_id, "context").status_code == 200
    assert "Fictieve gemeente" in world.town.log_out(browser, statement.name_id).text
    assert refusal(ask(world, statement.name_id, "context")) == (403, "LOGIN_NOT_FOUND")
    assert world.town.start(browser).page.find("input", attrs={"name": "bsn"})
    assert "Sluit alle vensters" in world.town.log_out(browser, "unknown").text


def test_a_browser_without_cookies_logs_in(world):
    assert values(logged_in(world.town, Browser(cookies=False)))[SURNAME] == "Fictief"


def test_whoever_began_a_login_cannot_take_it_over(world, browser):
    starter = world.town.start(Browser()).submit(answer="cancel")
    known = starter.url.partition("?")[0]
    browser.go(known).submit().log_in(FATIMA)
    assert "Fatima" in browser.text
    for url in (known, known.replace("keuze", "toestemming"), browser.url):
        assert starter.go(url).response.status_code == 410
    assert isinstance(world.town.outcome(browser.submit(answer="yes")), Statement)


def test_a_double_click_gives_one_answer_and_another_site_none(world, browser):
    url, before = to_consent(world.town, browser).url, len(world.gate.records())
    foreign = browser.http.post(url, data={"answer": "yes"}, headers={"origin": "https://elders.example"})
    with ThreadPoolExecutor(4) as pool:
        clicks = pool.map(lambda _: browser.http.post(url, data={"answer": "yes"}).status_code, range(4))
    assert (foreign.status_code, sorted(clicks)) == (403, [303, 410, 410, 410])
    assert len(world.gate.records()) == before + 1


@pytest.mark.parametrize(
    "path",
    ["1.13/sso", "1.13/sso?SAMLRequest=%ff", "1.13/slo", "1.13/acs?SAMLart=x", "keuze/x", "namens/%00", "x"],
)
def test_a_stray_visit_gets_a_page(world, browser, path):
    browser.go(f"{world.demo.broker_url}/etd/hm/{path}")
    assert browser.response.status_code in (400, 404, 410) and browser.page.h1


def test_the_metadata_is_published_signed(world, browser):
    published = browser.http.get(f"{world.demo.broker_url}/etd/hm/1.13/metadata")
    assert b"SignatureValue" in published.content and b"SingleSignOnService" in published.content


def test_no_database_shows_who_logged_in(world, browser):
    statement = logged_in(world.town, browser, standing="on")
    to_consent(world.town, browser, 14)
    names = ("etd", "logins", "logbook", "consents", "mandates")
    stored = b"".join(
        file.read_bytes() for name in names for file in world.demo.folder.glob(f"data/{name}.db*")
    )
    for secret in (FATIMA, "Fatima", "9999ZY", "1993-11-02", statement.name_id):
        assert secret.encode() not in stored


def test_a_provider_cannot_name_another_as_the_one_who_asks(world, browser):
    assert "Belastingdienst" not in world.town.start(browser, provider_name="NL:Belastingdienst").text
    assert "Belastingdienst" not in browser.log_in(ZOE).text and "Fictieve gemeente vraagt" in browser.text


def test_the_screen_names_what_identifies_over_graphql_too(world, browser):
    assert "Een pseudoniem, alleen voor deze organisatie" in to_consent(world.town, browser, bsn=ZOE).text


@pytest.mark.parametrize("change", [{"authenticated_at": 1_700_000_000}, {"service_id": service_id(SHOP, 1)}])
def test_an_old_or_misdirected_authentication_does_not_count(world, browser, monkeypatch, change):
    monkeypatch.setattr(trial, "Statement", lambda **given: Statement(**given | change))
    assert status(world.town.outcome(to_consent(world.town, browser, NO_SSO))) == ("Responder", None)
