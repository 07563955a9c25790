"""The preview, as a person without a browser goes through it."""

import html
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from urllib.parse import urlencode

import pytest
import sqlalchemy as sa

from bronpoort.demo.procedure.requester import PEOPLE
from bronpoort.errors import Refusal, Unavailable
from bronpoort.oots import preview
from bronpoort.oots.domibus import ebms
from bronpoort.oots.edm.model import Profile
from bronpoort.oots.preview_return import way_back_in
from bronpoort.oots.words import WORDS
from bronpoort.store.database import Database
from tests.oots.messages import REQUESTER
from tests.oots.support import AT_ONCE, BACK, JAN, asking, bridged
from tests.support.portal import BSN, Citizen, forms, text_of
from tests.support.serve import until

FATIMA = "999990020"


@pytest.fixture(scope="module")
def abroad(built_demo, tmp_path_factory):
    with bridged(built_demo, tmp_path_factory.mktemp("preview") / "demo") as one:
        yield one


@pytest.fixture
def citizens(abroad):
    with ExitStack() as stack:
        yield lambda bsn=BSN: stack.enter_context(Citizen(abroad.installation.config.server.client_ca, bsn))


@pytest.fixture
def jan(citizens):
    return citizens()


def choose(citizen, page, answer, **fields):
    """The page's last form is the one that answers."""
    return citizen.submit(forms(page, "csrf")[-1], answer=answer, **fields)


def document_on(page):
    return html.unescape(re.search(r"<pre[^>]*>(.*)</pre>", page.text, re.S)[1]).encode()


def change_income(abroad, old, new):
    with (
        closing(Database(abroad.installation.config.sources["belastingdienst"].database, "it")) as database,
        database.transaction() as connection,
    ):
        change = "UPDATE inkomensgegevens SET verzamelinkomen = :new WHERE verzamelinkomen = :old"
        connection.execute(sa.text(change), {"old": old, "new": new})


def test_what_was_shown_is_what_is_sent(abroad, jan):
    link, second = abroad.previewed()
    before = text_of(jan.http.get(link))
    assert all(told in before for told in ("Université de l'Exemple", "Frankrijk", "Studiefinanciering"))
    assert "Voorbeeld" not in before and "56240" not in before
    page = jan.open(link)
    assert "Verzamelinkomen56240 Uw totale inkomen aantonen" in text_of(page)
    assert "Total income56240 Proving your total income" in text_of(jan.http.get(f"{link}?taal=en"))
    change_income(abroad, 56240, 1)
    try:
        assert second.answers == [] and choose(jan, page, "accept").headers["location"] == BACK
    finally:
        change_income(abroad, 1, 56240)
    assert second.outcome == [document_on(page)] and second.answer.request_id == second.request.id
    assert abroad.story(second) == [
        ("evidence_request", "allowed"),
        ("identification", "allowed"),
        ("oots", "evidence"),
        ("oots", "preview"),
        ("preview", "allowed"),
        ("request", "allowed"),
    ]
    after = text_of(jan.http.get(link))
    assert "is onderweg" in after and "56240" not in after


def test_declining_sends_an_empty_list_and_is_final(abroad, jan):
    link, second = abroad.previewed()
    page = jan.open(link)
    assert [choose(jan, page, one).headers["location"] for one in ("decline", "accept")] == [BACK] * 2
    assert second.outcome == [] and "request" not in dict(abroad.story(second))


def test_clicks_that_arrive_together_give_one_answer_and_one_release(abroad, jan):
    link, second = abroad.previewed()
    page = jan.open(link)
    with ThreadPoolExecutor(4) as pool:
        clicks = list(pool.map(lambda _: choose(jan, page, "accept"), range(4)))
    assert {one.headers["location"] for one in clicks} == {BACK} and len(second.outcome) == 1
    assert abroad.story(second).count(("request", "allowed")) == 1


def test_a_browser_that_is_ahead_of_the_second_request_waits(abroad, jan, monkeypatch):
    first = abroad.send(asking())
    link = first.answer.preview_location
    monkeypatch.setattr(preview, "WAIT_SECONDS", 0)
    waiting = jan.open(link)
    assert "Even geduld" in text_of(waiting) and "identification" not in dict(abroad.story(first))
    assert choose(jan, waiting, "accept").headers["location"].startswith("/bewijsstuk/")
    monkeypatch.setattr(preview, "WAIT_SECONDS", 20)
    with ThreadPoolExecutor(1) as pool:
        held = pool.submit(jan.http.get, link)
        second = first.second()
    choose(jan, held.result(), "accept")
    assert len(second.outcome) == 1


def test_a_person_who_gave_up_before_the_second_request_still_has_it_answered(abroad, jan):
    first = abroad.send(asking())
    link = first.answer.preview_location
    assert "Ga nu terug" in text_of(jan.follow(choose(jan, jan.http.get(link), "cancel")))
    assert (first.second().outcome, first.second().outcome) == (1, 3)
    assert f'href="{BACK}"' in jan.http.get(link).text


def test_another_person_and_no_match_look_the_same_and_release_nothing(abroad, citizens):
    fatima, seen = citizens(FATIMA), []
    for person in (JAN, PEOPLE["eleni"], replace(PEOPLE["fatima"], place_of_birth="Elders")):
        link, second = abroad.previewed(asking(subject=person))
        page = fatima.open(link)
        assert choose(fatima, page, "accept").headers["location"].startswith("/bewijsstuk/")
        assert choose(fatima, page, "leave").headers["location"] == BACK
        seen.append((page.status_code, text_of(page), second.outcome, second.answer.detail))
        assert ("preview", "PERSON_NOT_VERIFIED") in abroad.story(second)
    assert seen == [seen[0]] * 3 and (seen[0][0], seen[0][2]) == (403, 4)


def test_reloading_as_another_person_does_not_look_up_without_end(abroad, citizens, monkeypatch):
    monkeypatch.setattr(preview, "MOST_MISMATCHES", 3)
    (link, second), fatima = abroad.previewed(), citizens(FATIMA)
    assert [fatima.open(link).status_code for _ in range(5)] == [403, 403, 200, 200, 200]
    assert second.outcome == 4 and abroad.story(second).count(("identification", "allowed")) == 3


def test_a_name_as_a_passport_spells_it_is_matched(abroad, citizens):
    link, _ = abroad.previewed(asking(subject=PEOPLE["fatima"]))
    assert "65740" in text_of(citizens(FATIMA).open(link))


def test_only_who_saw_it_can_accept_it(abroad, jan, citizens):
    link, second = abroad.previewed()
    shown = forms(jan.open(link), "shown")[0].hidden["shown"]
    nobody, fatima = citizens(), citizens(FATIMA)
    for other, page in ((nobody, nobody.http.get(link)), (fatima, fatima.open(link))):
        assert "56240" not in other.follow(choose(other, page, "accept", shown=shown)).text
    own = jan.open(link)
    assert "opnieuw opgehaald" in text_of(jan.follow(choose(jan, own, "accept", shown="0" * 64)))
    assert choose(jan, own, "accept", csrf="").status_code == 403
    assert choose(jan, own, "perhaps").status_code == 400
    assert second.handled().answers == []
    # Logging out leads back to the same preview.
    login = fatima.follow(fatima.submit(forms(fatima.http.get(link), "verzoek")[0]))
    page = fatima.follow(fatima.submit(forms(login, "relay")[0], bsn=BSN, level="high"))
    choose(fatima, page, "accept")
    assert len(second.outcome) == 1


def test_a_login_below_the_services_level_shows_nothing(abroad, jan):
    link, _ = abroad.previewed()
    assert "veiligere manier" in text_of(jan.open(link, "low"))


def test_a_second_request_that_differs_is_refused_and_harms_nothing(abroad, jan):
    first = abroad.send(asking())
    link, other = first.answer.preview_location, replace(REQUESTER, identifier="another")
    wrong = [
        first.second(conversation_id="another"),
        first.second(exchange_id="another"),
        first.second(sender=ebms.Identifier("AP_DE_01")),
        first.second({"requester": other}),
        first.second({"requester": replace(REQUESTER, country="DE")}),
        first.second({"requester": replace(REQUESTER, name="Another than the login page named")}),
        first.second({"subject": PEOPLE["fatima"]}),
        first.second({"procedure": "T2"}),
        first.second({"evidence_type": replace(first.request.evidence_type, classification=AT_ONCE)}),
        first.second({"preview_location": link.replace("localhost", "elsewhere.example")}),
    ]
    assert [one.outcome for one in wrong] == [3] * 9 + [6]
    second = first.second().handled()
    assert first.second(back="https://elsewhere.example/").outcome == 3
    assert choose(jan, jan.open(link), "accept").headers["location"] == BACK and len(second.outcome) == 1


@pytest.mark.parametrize(("method", "element"), [("GET", 'href="'), ("post", 'method="post" action="')])
def test_1_0_leaves_only_by_a_click_to_the_first_address_given(abroad, jan, method, element):
    link, second = abroad.previewed(asking(Profile.V1))
    page = jan.open(f"{link}?{urlencode({'returnurl': BACK + '#/step', 'returnmethod': method})}")
    jan.http.get(link, params={"returnurl": "https://elsewhere.example/"})
    ended = jan.follow(choose(jan, page, "accept"))
    assert f'{element}{BACK}#/step"' in ended.text and "Verder naar procedure.example" in text_of(ended)
    assert len(second.outcome) == 1


def test_a_way_back_is_a_plain_https_address():
    bad = ("", "javascript:alert(1)", "http://a.example/", "http://localhost/", "//a.example", "app:/back")
    odd = ("https://a.example@b.example/", "https://a.example\\@b.example", "https:///a", "https://a b/")
    for url in (*bad, *odd, "https://a.example/" + "x" * 2000):
        assert way_back_in({"returnurl": url}, secure=True) is None, url
    assert way_back_in({"returnurl": "http://localhost/"}, secure=False)


def test_the_policy_of_the_moment_of_accepting_decides(abroad, jan, monkeypatch):
    link, second = abroad.previewed()
    page = jan.open(link)
    for code, status in (("UNAVAILABLE", 503), ("GRANT_INACTIVE", 200)):

        async def refuse(*_, code=code, **__):
            raise Refusal.because(code, "no")

        monkeypatch.setattr(abroad.installation.gate, "release", refuse)
        assert second.handled().answers == []
        after = jan.follow(choose(jan, page, "accept"))
        assert after.status_code == status
    assert "Wij mogen dit bewijsstuk niet versturen" in text_of(after) and second.outcome == 2


def test_a_source_that_is_away_or_empty(abroad, jan, monkeypatch):
    link, second = abroad.previewed()
    replies = [{"inkomen": []}]

    async def source(*_, **__):
        if len(replies) == 1:
            replies.append(None)
            raise Unavailable("the source", "it is down")
        return replies[0]

    monkeypatch.setattr("bronpoort.pep.fetch.from_source", source)
    assert "Opnieuw proberen" in text_of(jan.open(link))
    page = jan.open(link)
    assert "Wij hebben dit bewijsstuk niet" in text_of(page)
    choose(jan, page, "leave")
    assert second.outcome == 4


def test_what_a_requester_types_stays_text(abroad, jan):
    hostile = "<img src=x onerror=alert(1)>{party}{{7*7}}"
    link, _ = abroad.previewed(asking(requester=replace(REQUESTER, name=hostile), procedure="<b>"))
    page = jan.open(link)
    for one in (page, jan.http.get(link), jan.follow(choose(jan, page, "decline")), jan.http.get(link)):
        assert "<img" not in one.text and (one.is_redirect or hostile in text_of(one))


def test_unknown_links(abroad, jan):
    base = abroad.previewed()[0].rpartition("/")[0]
    for secret in ("a" * 32, "short", "%00"):
        page = jan.http.get(f"{base}/{secret}")
        assert (page.status_code, "Deze link werkt niet meer" in text_of(page)) == (404, True)


def test_time_limits_end_an_exchange_and_then_erase_it(abroad, jan):
    (unopened, unfollowed), (link, undecided) = abroad.previewed(), abroad.previewed()
    lonely = abroad.send(asking())
    abroad.skip(13)
    page = jan.open(link)
    assert unfollowed.handled().answers == []
    abroad.skip(3)
    assert unfollowed.outcome == 5 and undecided.handled().answers == []
    assert jan.http.get(unopened).status_code == 410 and lonely.second().outcome == 5
    abroad.skip(35)
    assert forms(jan.http.get(link), "shown")
    abroad.skip(3)
    assert "De tijd is om" in text_of(jan.follow(choose(jan, page, "accept"))) and undecided.outcome == 5
    abroad.skip(61)
    until(lambda: not abroad.sql("SELECT id FROM oots_exchanges"))
    assert lonely.second().outcome == 6


def test_both_languages_take_the_same_values():
    for key, (dutch, english) in WORDS.items():
        assert sorted(re.findall(r"\{\w+\}", dutch)) == sorted(re.findall(r"\{\w+\}", english)), key
