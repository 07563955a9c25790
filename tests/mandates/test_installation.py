"""Commands, pages and the gate, on one running installation."""

import asyncio
import datetime
import itertools
import json
import re
import shlex
import time
import uuid
from contextlib import ExitStack
from urllib.parse import urljoin

import pytest
from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.errors import InputError, Unavailable
from bronpoort.identifiers import is_bsn
from bronpoort.logins.model import Login
from bronpoort.mandates import model
from bronpoort.mandates.entries import Terms
from bronpoort.pep.persons import Persons
from tests.mandates.support import BAKERY, LENDER
from tests.portal.helpers import income
from tests.support.browser import chromium, fits_width, serious_findings
from tests.support.portal import Citizen, Form, forms, text_of
from tests.support.running import refusal

HOSTILE = '<img src=x onerror=alert(1)>"{party}'
LATER = datetime.datetime.now(datetime.UTC).date() + datetime.timedelta(days=100)
CODE = re.compile(r"(?:[0-9A-Z]{4}-){3}[0-9A-Z]{4}")
_UNUSED = (bsn for number in itertools.count(999993000) if is_bsn(bsn := str(number)))


class Visitor(Citizen):
    def __init__(self, installation):
        super().__init__(installation.config.server.client_ca, next(_UNUSED))
        self.url = installation.config.portal.url + "/machtigingen"

    def post(self, path="", **fields):
        token = forms(self.open(self.url), "csrf")[0].hidden["csrf"]
        return self.follow(self.submit(Form(urljoin(self.url, path), {"csrf": token}), **fields))

    def give(self, path="/machtigingen/geven", **fields):
        return self.post(path, **{"service": "afval", "days": "90"} | fields)


@pytest.fixture
def visitors(installation):
    with ExitStack() as stack:
        yield lambda: stack.enter_context(Visitor(installation))


@pytest.fixture
def command(installation):
    def run(line, bsn=None):
        arguments = [
            "mandate",
            *shlex.split(line),
            "--config",
            str(installation.config.folder / "bronpoort.toml"),
        ]
        done = CliRunner().invoke(app, arguments, input=bsn, catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout) if "--json" in line else done.stdout

    return run


def code_in(page):
    return CODE.search(text_of(page))[0]


def logged(installation, kind, mandate):
    return [one for one in installation.records(kind) if one.details.get("mandate") == mandate]


def test_an_operator_enters_a_bewindvoering(installation, command, visitors):
    ward, office = visitors(), "--kvk '9000 0002' --name Proefkantoor"
    offer = f"offer --person --role Bewindvoerder --all-services --last-day {LATER:%d-%m-%Y} --json"
    offered = command(f"{offer} --reference 'zaak {ward.bsn}'", ward.bsn)
    mandate = offered["mandate"]
    assert command(f"accept {offered['code']} {office} --reference z2 --json")["state"] == "active"
    [listed] = command("list --kvk 90000002 --json")
    assert (listed["held"], listed["role"], listed["services"]) == (True, "bewindvoerder", None)
    assert time.gmtime(listed["not_after"] - 1)[:6] == (*LATER.timetuple()[:3], 23, 59, 59)
    assert f"gave   {mandate}  active  person > kvk:90000002" in command("list --person", ward.bsn)

    page = ward.open(ward.url)
    assert (
        "Aan Proefkantoor" in text_of(page) and "De rechter" in text_of(page) and not forms(page, "mandate")
    )
    assert ward.post("/machtigingen/intrekken", mandate=mandate).status_code == 404

    assert command(f"withdraw {mandate.upper()} --json")["changed"] == [mandate]
    assert "already" in command(f"withdraw {mandate}")
    records = logged(installation, "command", mandate)
    assert [one.details["command"] for one in records] == [
        "mandate offer",
        "mandate accept",
        "mandate withdraw",
    ]
    assert {one.subjects for one in records} == {(installation.gate.logbook.subject("bsn", ward.bsn),)}
    assert ward.bsn not in repr(records) and offered["code"] not in repr(records)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--kvk 90000001 --name P", "either --service or --all-services"),
        ("--all-services", "either --kvk or --person"),
        ("--all-services --kvk 90000001", "needs a name"),
        ("--all-services --kvk 1 --name P", "8 digits"),
        ("--all-services --person", "must hold a BSN"),
        ("--service afvall --person", "no service 'afvall'"),
        ("--service stemmen --person", "no login that takes mandates"),
    ],
)
def test_a_wrong_offer_says_why(command, options, message):
    with pytest.raises(InputError, match=message):
        command(f"offer {options} --last-day {LATER} --reference z")


def test_citizens_give_pass_on_and_withdraw(installation, visitors):
    giver, holder, third = visitors(), visitors(), visitors()
    code = code_in(giver.give(label="Dochter", may_pass_on="yes", role="curator"))
    assert "komt van uzelf" in text_of(giver.post(code=code))
    page = holder.post(code=code.lower(), label="Vader")
    assert "Van Vader" in text_of(page) and not re.search("Dochter|Curator", text_of(page))
    assert "Vader" not in text_of(giver.open(giver.url))
    mandate = forms(page, "mandate")[0].hidden["mandate"]
    passing = f"/machtigingen/doorgeven/{mandate}"
    assert passing in page.text
    assert holder.give(passing, service="belasting").status_code == 400
    assert third.give(passing).status_code == giver.give(passing).status_code == 404
    assert third.post("/machtigingen/intrekken", mandate=mandate).status_code == 404
    assert "is doorgegeven" in text_of(third.post(code=code_in(holder.give(passing))))

    assert "geldt niet meer" in text_of(giver.post("/machtigingen/intrekken", mandate=mandate))
    assert "Niemand heeft u gemachtigd" in text_of(third.open(third.url))
    first, second = (installation.gate.logbook.subject("bsn", one.bsn) for one in (giver, holder))
    assert [(one.details["command"], one.subjects) for one in logged(installation, "portal", mandate)] == [
        ("mandate offer", (first,)),
        ("mandate accept", (second, first)),
        ("mandate withdraw", (first, second)),
    ]


def test_nobody_gives_more_than_their_own_login_opens(visitors):
    low, usual, high = visitors(), visitors(), visitors()
    assert forms(low.open(low.url, "low"), "relay")
    token = forms(low.http.get(low.url), "csrf")[0].hidden["csrf"]
    sent = low.submit(Form(low.url + "/geven", {"csrf": token}), service="afval", days="90")
    assert sent.status_code == 303
    high.open(high.url, "high")
    assert [one.give(service="zorg").status_code for one in (usual, high)] == [400, 200]
    for wrong in ({"service": "stemmen"}, {"service": []}, {"days": "9999"}, {"label": "x" * 81}):
        assert usual.give(**wrong).status_code == 400
    assert usual.give(csrf="other").status_code == 403
    assert "U hebt niemand gemachtigd" in text_of(usual.open(usual.url))


def test_without_a_logbook_nothing_is_given_and_withdrawal_holds(installation, visitors, monkeypatch):
    async def down(*_):
        raise Unavailable("the logbook", "it is off")

    giver, holder = visitors(), visitors()
    code = code_in(giver.give())
    monkeypatch.setattr(type(installation.gate.logbook), "append", down)
    assert giver.give().status_code == holder.post(code=code).status_code == 503
    [form] = forms(giver.open(giver.url), "mandate")
    assert "U hebt niemand gemachtigd" in text_of(giver.follow(giver.submit(form)))


def test_a_standing_consent_is_shown_and_withdrawn_and_opens_no_query(installation, visitors):
    visitor, gate = visitors(), installation.gate
    paths = [
        "persoon.achternaam",
        "persoon.email",
        "persoon.minstens18",
        "belanghebbende.specifiekPseudoniem",
    ]
    consent = gate.consents.register.give_standing(
        person=Persons(gate.consents.authority).with_bsn(visitor.bsn),
        party=LENDER,
        service=gate.policy.catalog.service("afval"),
        fields=[f"login.{path}" for path in paths],
        audience="DE:Stadt Bonn",
        now=int(time.time()),
    )
    assert refusal(income(installation, consent.id))[1] == "CONSENT_NOT_FOUND"
    shown = text_of(visitor.open(urljoin(visitor.url, "/toestemmingen"), "low"))
    assert "Achternaam, Uw e-mail, 18 jaar of ouder, Pseudoniem" in shown and "DE:Stadt Bonn" in shown
    assert "niets opgehaald" not in shown
    assert "Ingetrokken op" in text_of(visitor.withdraw(visitor.url))


def test_the_gate_serves_a_ketenmachtiging_until_a_link_is_withdrawn(installation, command):
    gate, bsn, now = installation.gate, next(_UNUSED), int(time.time())
    register, client = gate.logins.mandates, model.Organisation("Proefklant", "90000003")
    user = model.Citizen(Persons(gate.consents.authority).with_bsn(bsn), gate.logbook.subject("bsn", bsn))
    register.enter(client, BAKERY, Terms(not_after=now + 600, services=["afval"]), now)
    register.enter(BAKERY, user, Terms(not_after=now + 600, for_clients=True), now)
    _, chain = asyncio.run(register.chains_to(user, now))
    [instance] = gate.policy.catalog.service("afval").etd.instances
    login = Login(
        id=str(uuid.uuid4()),
        party=LENDER,
        service="afval",
        service_id=instance.id,
        service_uuid=str(instance.uuid),
        level="loa3",
        authenticated_at=now,
        expires_at=now + 600,
        user=user,
        represented=client,
        mandate_ids=tuple(one.id for one in chain),
        agreed=("context",),
    )
    gate.logins.source.register.enter(login, now)

    def ask():
        query, grant = "query ($id: UUID!) { login(id: $id) { context } }", f"{gate.logins.source_name}/afval"
        return installation.party("hypotheekverlener").ask(query, grant, id=login.id)

    context = ask().json()["data"]["login"]["context"]
    assert context["representee"]["identifier"] == client.kvk
    assert context["authorizee"]["legalSubject"]["identifier"] == BAKERY.kvk
    command(f"withdraw {chain[0].id}")
    status, code = refusal(ask())
    assert (status, code) == (403, "MANDATE_INVALID")


def test_in_a_browser(installation, tmp_path):
    url, complaints = installation.config.portal.url + "/machtigingen", []

    def check(page, name):
        page.wait_for_load_state()
        page.screenshot(path=tmp_path / f"{name}.png", full_page=True, caret="initial")
        assert (complaints, serious_findings(page), fits_width(page)) == ([], [], True)

    def logged_in(browser, width, language):
        page = browser.new_page(viewport={"width": width, "height": 800}, ignore_https_errors=True)
        page.on("console", lambda message: complaints.append(message.text))
        page.goto(f"{url}?taal={language}")
        page.fill("#bsn", next(_UNUSED))
        page.keyboard.press("Enter")
        page.wait_for_selector("#code")
        return page

    with chromium() as browser:
        giver, holder = logged_in(browser, 1100, "nl"), logged_in(browser, 320, "en")
        giver.get_by_role("link", name="Iemand machtigen").click()
        giver.get_by_label("Wie wilt u machtigen?").fill("Mijn dochter")
        giver.get_by_label("Dienst afval").check()
        giver.get_by_label("mag deze machtiging doorgeven").check()
        check(giver, "terms")
        giver.get_by_role("button", name="Code maken").click()
        code = giver.inner_text("code")
        check(giver, "code")

        holder.get_by_label("Have you been given a code?").fill(code)
        holder.get_by_label("Who is the code from?").fill(HOSTILE)
        holder.keyboard.press("Enter")
        assert holder.inner_text("h3") == f"From {HOSTILE}"
        check(holder, "held")
        holder.get_by_role("link", name="Pass on mandate").click()
        holder.wait_for_selector("[name=days]")
        check(holder, "pass-on")

        giver.get_by_role("link", name="Naar Mijn machtigingen").click()
        assert giver.inner_text(".tag") == "Actief"
        check(giver, "given")
        giver.get_by_role("button", name="Machtiging intrekken").click()
        assert giver.inner_text("[role=status]") == "De machtiging geldt niet meer."
        assert holder.reload().status == 404
