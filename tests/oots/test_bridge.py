"""Requests from another member state, through the stand-in access point and the real gate."""

import asyncio
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest

from bronpoort.errors import InputErrors, Unavailable
from bronpoort.onboarding.doctor import examine
from bronpoort.oots.domibus import ebms
from bronpoort.oots.edm.model import UNREGISTERED, LegalPerson, Profile
from bronpoort.oots.edm.writing import write
from bronpoort.pep import fetch
from bronpoort.server.config import load_config
from tests.oots.messages import CLASSIFICATION, DATA_MODEL, PERSON, PROVIDER, REQUESTER
from tests.oots.rules import corrected_folder, failures
from tests.oots.support import JAN, add_bridge, asking, at_once, bridged
from tests.support.outside import free_port
from tests.support.portal import BSN, Citizen, forms
from tests.support.running import edit
from tests.support.serve import Monitor, until

V1, V2 = Profile


@pytest.fixture(scope="module")
def abroad(built_demo, tmp_path_factory):
    port, rules = free_port(12), f'rules = {{"1.0" = "{corrected_folder()}"}}'
    with bridged(
        built_demo, tmp_path_factory.mktemp("bridge") / "demo", rules, port=port, MONITORING__PORT=port + 11
    ) as one:
        yield one


@pytest.mark.parametrize("profile", Profile)
def test_evidence_that_needs_no_preview_leaves_at_once(abroad, profile):
    sent = abroad.send(at_once(profile))
    [document], [described], header = sent.outcome, sent.answer.evidences, sent.message.header
    assert b">56240<" in document and described.content_id == sent.message.parts[1].content_id
    assert (sent.answer.request_id, described.about.family_name) == (sent.request.id, "Voorbeeld")
    assert (header.action, header.conversation_id, header.exchange_id, header.final_recipient) == (
        ebms.RESPONSE,
        sent.header.conversation_id,
        sent.header.exchange_id,
        sent.header.original_sender,
    )
    assert profile is V2 or failures(sent.message.document) == []
    assert abroad.story(sent) == [
        ("evidence_request", "allowed"),
        ("identification", "allowed"),
        ("oots", "evidence"),
        ("request", "allowed"),
    ]


def test_a_request_that_offers_a_preview_gets_one_and_nobody_is_looked_up(abroad):
    for request in (at_once(preview_possible=True), asking(preview_possible=False), asking(subject=PERSON)):
        sent = abroad.send(request)
        assert abroad.story(sent) == [("evidence_request", "allowed"), ("oots", "preview")]
        assert sent.answer.preview_location.startswith("https://localhost:")


def distributed(request, **changes):
    [whole] = request.evidence_type.distributions
    kind = replace(request.evidence_type, distributions=(replace(whole, **changes),))
    return replace(request, evidence_type=kind)


@pytest.mark.parametrize("profile", Profile)
def test_evidence_names_the_catalogs_data_model(abroad, profile):
    [evidence] = abroad.send(distributed(at_once(profile), conforms_to=None)).answer.evidences
    assert evidence.distribution.conforms_to == profile.spelled(DATA_MODEL)


@pytest.mark.parametrize("profile", Profile)
def test_each_refusal_has_its_exception(abroad, profile):
    cases = {
        "level": (1, at_once(profile, subject=replace(JAN, level="Low"))),
        "not explicit": (2, at_once(profile, explicit=False)),
        "country": (2, at_once(profile, requester=replace(REQUESTER, country="DE"))),
        "procedure": (2, at_once(profile, procedure="T2")),
        "provider": (3, at_once(profile, provider=replace(PROVIDER, identifier="other", country=None))),
        "long name": (3, at_once(profile, subject=replace(JAN, given_name="Jan " * 51))),
        "type": (4, asking(profile, classification=CLASSIFICATION[:-1] + "7")),
        "stranger": (4, at_once(profile, subject=replace(JAN, date_of_birth=date(1988, 4, 13)))),
        "location": (
            6,
            asking(profile, preview_location="https://x.example/a", return_location="https://x.example/b"),
        ),
        "format": (7, at_once(profile, format="application/pdf")),
        "subset": (7, distributed(at_once(profile), transformation=profile.spelled(f"{DATA_MODEL}/subset"))),
        "model": (7, distributed(at_once(profile), conforms_to=profile.spelled(f"{DATA_MODEL}-other"))),
        "company": (7, at_once(profile, subject=LegalPerson("Voorbeeld B.V.", "High", "FR/NL/123123123"))),
        "representative": (7, at_once(profile, representative=PERSON)),
    }
    sent = {name: abroad.send(request) for name, (_, request) in cases.items()}
    assert {name: one.outcome for name, one in sent.items()} == {name: n for name, (n, _) in cases.items()}
    for one in sent.values():
        assert (one.message.header.action, one.answer.request_id) == (ebms.EXCEPTION, one.request.id)
        assert not any(value in one.answer.detail for value in ("Jan", "Voorbeeld", "1988"))
        assert profile is V2 or failures(one.message.document) == []


def test_no_match_a_doubtful_one_and_an_empty_source_read_the_same(abroad, monkeypatch):
    people = (replace(JAN, family_name="Niemand"), replace(JAN, place_of_birth="Elders"))
    answers = [abroad.send(at_once(subject=one)).answer for one in people]

    async def nothing(*_, **__):
        return {"inkomen": []}

    monkeypatch.setattr("bronpoort.pep.fetch.from_source", nothing)
    answers.append(abroad.send(at_once()).answer)
    assert {(one.fault.code, one.detail) for one in answers} == {("EDM:ERR:0004", answers[0].detail)}


def test_the_header_must_agree_with_the_body(abroad):
    other = ebms.Identifier("someone-else")
    changes = [{"specification": V1.value}, {"original_sender": other}, {"final_recipient": other}]
    missing = ("conversation_id", "exchange_id", "specification", "original_sender", "final_recipient")
    sent = [abroad.send(at_once(), **one) for one in (*changes, *({name: None} for name in missing))]
    assert [one.outcome for one in sent] == [3] * 8
    assert all(one.message.header.original_sender and one.message.header.final_recipient for one in sent)


def test_a_requester_cannot_claim_another_country_than_its_access_points(abroad):
    """The service is for France alone."""
    kinds = {"FR": True, "oots": True, "DE": False, "el": False}
    sent = {
        kind: abroad.send(at_once(), sender=ebms.Identifier("AP", f"{UNREGISTERED}:{kind}")) for kind in kinds
    }
    assert {kind: isinstance(one.outcome, list) for kind, one in sent.items()} == kinds
    assert sent["DE"].outcome == 3


def test_what_cannot_be_read_is_answered_and_what_is_no_request_is_put_aside(abroad, caplog):
    request = asking(V1)
    aside = abroad.send(asking(), action=ebms.RESPONSE)
    unread = [abroad.send(request, one) for one in (b"\xff<", ebms.Part.of(write(request), "text/plain"))]
    newer = abroad.send(request, write(request).replace(b"oots-edm:v1.0", b"oots-edm:v1.2"))
    assert [one.outcome for one in (*unread, newer)] == [3, 3, 7]
    assert [failures(one.message.document) for one in (*unread, newer)] == [[]] * 3
    assert aside.handled().answers == [] and "put aside" in caplog.text


def test_the_operators_rules_judge_what_comes_and_what_leaves(abroad, monkeypatch, caplog):
    sent = abroad.send(asking(V1, procedure="Q9"))
    assert sent.outcome == 3 and "R-EDM-REQ-C003" in sent.answer.detail and "Q9" not in sent.answer.detail
    monkeypatch.setattr("bronpoort.oots.bridge_answers._in_each_language", lambda _: [])
    assert abroad.send(at_once(V1)).outcome == 8 and "does not pass the rules" in caplog.text


def test_a_1_0_preview_passes_the_rules_at_each_step(abroad):
    for choice, documents in (("accept", 1), ("decline", 0)):
        first = abroad.send(asking(V1))
        second = first.second()
        with Citizen(abroad.installation.config.server.client_ca) as jan:
            second.handled()
            jan.submit(forms(jan.open(first.answer.preview_location), "shown")[0], answer=choice)
        assert (first.outcome, len(second.outcome)) == ("preview", documents)
        assert failures(first.message.document) == failures(second.message.document) == []


def test_late_1_0_answers_pass_the_rules(abroad):
    stale = abroad.send(asking(V1), timestamp=datetime.fromtimestamp(abroad.clock() - 360, UTC))
    _, undecided = abroad.previewed(asking(V1))
    first = abroad.send(asking(V1))
    abroad.skip(16)
    for late in (stale, undecided, first.second()):
        assert (late.outcome, late.answer.profile, failures(late.message.document)) == (5, V1, [])


def test_a_request_id_is_served_once(abroad):
    request = at_once()
    shouted = replace(request, id="urn:uuid:" + request.uuid.upper())
    sent = [abroad.send(one) for one in (request, request, shouted)]
    assert sorted(one.outcome == 3 for one in sent) == [False, True, True]
    again = abroad.send(request, message_id=sent[0].header.message_id)
    assert len(again.handled().answers) == 1


def test_a_request_that_waited_too_long_is_late(abroad):
    began = datetime.fromtimestamp(abroad.clock(), UTC)
    assert abroad.send(at_once(), timestamp=began - timedelta(minutes=6)).outcome == 5
    assert abroad.send(asking(), timestamp=began - timedelta(minutes=3)).outcome == "preview"


def test_a_source_that_is_away_is_asked_again_until_the_time_is_up(abroad, monkeypatch, caplog):
    async def away(*_, **__):
        raise Unavailable("the source", "it is down")

    def stuck():
        caplog.clear()
        sent = abroad.send(at_once())
        until(lambda: "is not handled at attempt 1" in caplog.text)
        return sent

    with monkeypatch.context() as patched:
        patched.setattr("bronpoort.pep.fetch.from_source", away)
        late = stuck()
        abroad.ahead += 6 * 60
        assert late.outcome == 5
        in_time = stuck()
    abroad.ahead += 2
    assert b"56240" in in_time.outcome[0]


def test_evidence_that_the_source_gives_too_late_stays_here(abroad, monkeypatch):
    async def slow(*arguments, real=fetch.from_source, **named):
        abroad.ahead += 6 * 60
        return await real(*arguments, **named)

    # The skipped minutes end the lease too, and a second attempt would be late for that reason.
    monkeypatch.setattr("bronpoort.oots.mail.queue.LEASE_SECONDS", 3600)
    monkeypatch.setattr(fetch, "from_source", slow)
    assert abroad.send(at_once()).outcome == 5


def test_time_limits_hold_while_the_rules_cannot_be_run(abroad, monkeypatch, caplog):
    def hanging(*_):
        raise Unavailable("the Schematron engine", "the rules took too long")

    link, second = abroad.previewed(asking(V1))
    with Citizen(abroad.installation.config.server.client_ca) as jan:
        [form] = forms(jan.open(link), "shown")
        monkeypatch.setattr("bronpoort.oots.validation.engine.Engine.run", hanging)
        assert jan.submit(form, answer="accept").status_code == 503
    stuck = abroad.send(at_once(V1))
    until(lambda: "is not handled at attempt 1" in caplog.text)
    abroad.ahead += 41 * 60
    assert (stuck.outcome, second.outcome) == (5, 5) and "leaves unchecked" in caplog.text


def test_no_message_holds_the_bsn_and_the_backlog_is_measured(abroad):
    assert abroad.send(at_once()).outcome
    parts = [part.content for one in abroad.access_point.submitted for part in one.parts]
    assert not any(BSN.encode() in one for one in parts)
    monitor = Monitor(abroad.installation.config.monitoring.port)
    with monitor.http:
        states = {one.labels["state"] for one in monitor.samples() if one.name == "bronpoort_oots_messages"}
    assert states == {"to_handle", "to_submit", "unconfirmed", "failed"}


def findings(folder):
    found = []
    asyncio.run(examine(folder / "bronpoort.toml", found.append))
    return {(one.check, one.status): one.problem for one in found if "OOTS" in one.check}


def test_doctor_examines_the_bridge(abroad, demo_folder):
    assert findings(abroad.installation.config.folder).keys() == {
        ("OOTS bridge", "warning"),  # The demo's BRP has no index on the birth date.
        ("OOTS rules", "ok"),
        ("OOTS access point", "ok"),
        ("OOTS messages", "ok"),
    }
    add_bridge(demo_folder, f"http://127.0.0.1:{free_port()}", more='rules = {"2.0" = "policy"}')
    edit(demo_folder / "bronpoort.toml", '{geslacht = "geslacht"}', '{geslacht = "sekse"}')
    found = findings(demo_folder)
    assert "no column 'sekse'" in found["OOTS bridge", "fault"]
    assert {("OOTS rules", "fault"), ("OOTS access point", "fault")} < found.keys()


@pytest.mark.parametrize("rules", ['"rules"', '{1.0 = "rules"}'])
def test_rules_without_a_quoted_version_get_an_example(demo_folder, rules):
    add_bridge(demo_folder, "http://127.0.0.1:1", more=f"rules = {rules}")
    with pytest.raises(InputErrors, match=r'rules: name a folder .* \{"1.0" = "rules"\}$'):
        load_config(demo_folder / "bronpoort.toml")


def test_the_bridge_needs_the_portal(demo_folder):
    add_bridge(demo_folder, "http://127.0.0.1:1")
    edit(demo_folder / "bronpoort.toml", '[portal]\nlogin = "test"', "")
    with pytest.raises(InputErrors, match=r"\[oots\] needs a \[portal\]"):
        load_config(demo_folder / "bronpoort.toml")
