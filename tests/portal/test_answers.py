import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from bronpoort.errors import Unavailable
from bronpoort.portal.rendering import TEMPLATES
from tests.portal.helpers import actions, claims_in, consent_url, count, income, request_consent, sql
from tests.support.portal import Citizen, forms, returned, text_of
from tests.support.running import refusal, running


def change_scope(demo, monkeypatch, template, change):
    services = demo.gate.policy.catalog.services
    service = services["aankoop-woning"]
    scope = service.scopes[template]
    scopes = service.scopes | {template: scope.model_copy(update={"fields": change(scope.fields)})}
    monkeypatch.setitem(services, service.service, service.model_copy(update={"scopes": scopes}))


@pytest.mark.parametrize(
    ("answer", "error", "action"), [("no", "access_denied", "decline"), ("cancel", "cancelled", "cancel")]
)
def test_no_and_cancel_are_final(demo, citizen, answer, error, action):
    page, before = citizen.open(consent_url(demo)), count(demo, "consents")
    for one in (answer, "yes"):
        assert returned(citizen.answer(page, one)) == {"error": error, "state": "s 1&="}
    assert count(demo, "consents") == before
    assert actions(demo, f"consent {action}")[-1].subjects == (demo.gate.logbook.subject("bsn", citizen.bsn),)


def test_cancel_needs_no_login_and_yes_does(demo, citizen):
    [form] = forms(citizen.http.get(consent_url(demo)), "csrf")
    assert citizen.submit(form, answer="yes").headers["location"].startswith("/toestemming/")
    assert returned(citizen.submit(form, answer="cancel"))["error"] == "cancelled"


def test_a_late_visitor_is_sent_back_and_old_rows_are_swept(demo, citizen):
    url = consent_url(demo)
    page = citizen.open(url)
    sql(demo, f"UPDATE consent_requests SET expires_at = {int(time.time())}")
    assert returned(citizen.answer(page))["error"] == returned(citizen.http.get(url))["error"] == "expired"
    for table in ("consent_requests", "portal_sessions"):
        sql(demo, f"UPDATE {table} SET expires_at = expires_at - 3601")
    assert citizen.http.get(url).status_code == 404
    consent_url(demo)
    assert (count(demo, "consent_requests"), count(demo, "portal_sessions")) == (1, 0)


def test_replicas_give_concurrent_answers_one_outcome(demo_folder, database_url):
    database = database_url.render_as_string(hide_password=False)
    with (
        running(demo_folder, CONSENT__DATABASE=database, PORTAL__URL="https://localhost") as one,
        running(demo_folder, CONSENT__DATABASE=database, PORTAL__URL="https://localhost") as two,
        Citizen(one.config.server.client_ca) as citizen,
        ThreadPoolExecutor(6) as pool,
    ):
        hosts = [f"https://localhost:{replica.config.server.public_port}" for replica in (one, two)]
        origin, given = {"origin": "https://localhost"}, 0

        def at(number, url):
            return hosts[number % 2] + "/" + url.split("/", 3)[3]

        [login] = forms(citizen.http.get(hosts[0] + "/toestemmingen"), "relay")
        citizen.follow(
            citizen.submit(replace(login, action=at(1, login.action)), origin, bsn=citizen.bsn, level="high")
        )
        for answers in (["yes"] * 6, ["yes", "no"] * 3, ["no", "yes"] * 3):
            [form] = forms(citizen.http.get(at(0, consent_url(two))), "shown")
            sent = [
                pool.submit(
                    citizen.submit, replace(form, action=at(number, form.action)), origin, answer=answer
                )
                for number, answer in enumerate(answers)
            ]
            [address] = {future.result().headers["location"] for future in sent}
            given += "consent_token=" in address
            assert count(one, "consents") == len(actions(one, "consent give")) == given > 0
        assert len(forms(citizen.http.get(hosts[1] + "/toestemmingen"), "consent")) == given


def test_the_claim_of_a_replica_that_died_runs_out(demo, citizen):
    page = citizen.open(consent_url(demo))
    sql(demo, f"UPDATE consent_requests SET claim = 'gone', claimed_until = {int(time.time()) + 1}")
    assert "consent_token" in returned(citizen.answer(page))


def test_another_person_gets_neither_the_token_nor_the_consent(demo, citizens):
    first, other, url = citizens(), citizens(), consent_url(demo)
    theirs = other.open(url)
    consent = claims_in(demo, first.consent(url))["consent_id"]
    assert "consent_token" in first.http.get(url).text
    assert other.answer(theirs).status_code == 409
    assert all("consent_token" not in visitor.http.get(url).text for visitor in (other, citizens()))
    [form] = forms(first.overview(url), "consent")
    assert forms(other.overview(url), "consent") == []
    assert other.submit(form, csrf=forms(theirs, "shown")[0].hidden["csrf"]).status_code == 404
    assert refusal(income(demo, consent, "inkomenUitBox2"))[1] == "FIELD_NOT_PERMITTED"


def test_a_forged_form_adds_nothing_and_drops_nothing_required(demo, citizen):
    page = citizen.open(consent_url(demo, scopes=["bd:ib:2025"]))
    assert "Jaar: 2025" in text_of(page) and "DUO" not in text_of(page)
    assert "Year: 2025" in text_of(citizen.open(str(page.url.copy_set_param("taal", "en"))))
    for item in ("0:inkomensgegevens.inkomenUitBox2", "2:studieschuld.hoofdsom"):
        assert citizen.answer(page, item=[item]).status_code == 400
    claims = claims_in(demo, citizen.answer(page, item=[]).headers["location"])
    assert claims["scopes"] == ["bd:ib:2025"]
    assert income(demo, claims["consent_id"], "belastingjaar verzamelinkomen").status_code == 200
    assert refusal(income(demo, claims["consent_id"], "inkomenUitBox1"))[1] == "FIELD_NOT_PERMITTED"
    assert refusal(income(demo, claims["consent_id"], year=2024))[1] == "ARGUMENT_NOT_PERMITTED"


def test_a_scope_without_a_tick_is_left_out(demo, citizen, monkeypatch):
    change_scope(demo, monkeypatch, "duo:studieschuld", lambda fields: {"hoofdsom": fields["hoofdsom"]})
    both = consent_url(demo, scopes=["duo:studieschuld", "uwv:inkomen"])
    assert claims_in(demo, citizen.consent(both, ["hoofdsom"]))["scopes"] == ["uwv:inkomen"]
    again = citizen.answer(citizen.open(consent_url(demo, scopes=["duo:studieschuld"])), untick=["hoofdsom"])
    assert again.status_code == 422 and "niets aangevinkt" in text_of(again)


def test_a_changed_catalog_is_shown_again(demo, citizen, monkeypatch):
    url = consent_url(demo, scopes=["duo:studieschuld"])
    page, before = citizen.open(url), count(demo, "consents")
    change_scope(demo, monkeypatch, "duo:studieschuld", lambda fields: fields | {"nieuw": fields["hoofdsom"]})
    again = citizen.answer(page, untick=["hoofdsom"])
    assert (again.status_code, count(demo, "consents")) == (409, before)
    assert [key for key, on in forms(again, "shown")[0].boxes.items() if on] == [
        "2:studieschuld.openstaandSaldo"
    ]
    monkeypatch.delitem(demo.gate.policy.catalog.services, "aankoop-woning")
    gone = citizen.follow(citizen.answer(again))
    assert gone.status_code == 410 and "error=cancelled" in gone.text


def test_without_a_logbook_a_yes_fails_and_a_withdrawal_holds(demo, citizens, monkeypatch):
    async def down(_record):
        raise Unavailable("the logbook", "it is down")

    citizen, url = citizens(), consent_url(demo)
    consent = claims_in(demo, citizen.consent(consent_url(demo)))["consent_id"]
    page, declined, before = citizen.open(url), citizen.open(consent_url(demo)), count(demo, "consents")
    with monkeypatch.context() as patch:
        patch.setattr(demo.gate.logbook, "append", down)
        assert (citizen.answer(page).status_code, count(demo, "consents")) == (503, before)
        assert returned(citizen.answer(declined, "no"))["error"] == "access_denied"
        after = text_of(citizens(citizen.bsn).withdraw(url))
        assert "is ingetrokken" in after and "nu niet zien wat er is opgehaald" in after
    assert refusal(income(demo, consent))[1] == "CONSENT_REVOKED"
    assert "consent_token" in returned(citizen.answer(page))


def test_without_a_database_there_is_a_page_that_says_so(demo, citizen):
    url = consent_url(demo)
    sql(demo, "ALTER TABLE consent_requests RENAME TO away")
    try:
        page = citizen.http.get(url, headers={"accept-language": "en-GB,nl"})
        assert page.status_code == 503 and "not your fault" in page.text
        assert refusal(request_consent(demo)) == (503, "UNAVAILABLE")
    finally:
        sql(demo, "ALTER TABLE away RENAME TO consent_requests")


def test_the_overview_has_pages(demo, citizen, monkeypatch):
    monkeypatch.setattr("bronpoort.portal.overview.PAGE_SIZE", 2)
    for _ in range(3):
        citizen.consent(url := consent_url(demo))
    first = citizen.overview(url)
    pages = [first, citizen.http.get(first.url.copy_set_param("pagina", 2))]
    assert [len(forms(page, "consent")) for page in pages] == [2, 1]


def test_both_languages_name_the_same_things():
    from string import Formatter

    for pair in TEMPLATES.words.values():
        dutch, english = ({part[1] for part in Formatter().parse(text) if part[1]} for text in pair)
        assert dutch == english


def test_a_party_that_is_no_provider_any_more_gets_no_consent(demo, citizen, monkeypatch):
    page, before = citizen.open(consent_url(demo)), count(demo, "consents")
    oin, parties = demo.config.parties["hypotheekverlener"].oin, demo.gate.directory.parties
    monkeypatch.setitem(parties, oin, replace(parties[oin], sectors=()))
    assert "error=cancelled" in citizen.answer(page).headers["location"]
    assert count(demo, "consents") == before
