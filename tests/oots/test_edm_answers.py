"""Our 1.0 messages against the Commission's XSD and Schematron, and what differs in 2.0."""

from dataclasses import replace
from datetime import date, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from bronpoort.oots.edm.model import EAS, UNREGISTERED, Fault, LegalPerson, NaturalPerson, Profile, Text
from bronpoort.oots.edm.reading import InvalidRequest, read_message, read_request
from bronpoort.oots.edm.writing import evidence, failure, preview_required, success, write
from bronpoort.xmldoc.names import RS
from tests.oots.messages import (
    CLASSIFICATION,
    NOW,
    PERSON,
    PROVIDER,
    REQUESTER,
    TITLES,
    a_request,
    second_request,
    with_evidence,
)
from tests.oots.rules import failures
from tests.support.outside import shared_data

LINK = "https://preview.example/a?b=1&c=2"
OLD = a_request(Profile.V1)
COMPANY = LegalPerson("Exemple SA", "High", "FR/NL/123456789")

MESSAGES = {
    "request": OLD,
    "second request": second_request(OLD, LINK),
    "request for a company": replace(OLD, subject=COMPANY, representative=PERSON),
    "evidence": with_evidence(OLD),
    "evidence about a company": with_evidence(replace(OLD, subject=COMPANY)),
    "two documents": success(OLD, PROVIDER, NOW, with_evidence(OLD).evidences + with_evidence(OLD).evidences),
    "declined": success(OLD, PROVIDER, NOW),
    "later": replace(success(OLD, PROVIDER, NOW), unavailable=True, available_at=NOW + timedelta(days=1)),
    "preview": preview_required(OLD, PROVIDER, NOW, LINK, [Text("Bekijk het.", "nl"), Text("See it.", None)]),
    "unreadable": failure(InvalidRequest("no XML", profile=Profile.V1), PROVIDER, NOW, Fault.INVALID_REQUEST),
} | {fault.code: failure(OLD, PROVIDER, NOW, fault, "Why") for fault in Fault}


@pytest.mark.parametrize("name", MESSAGES)
def test_our_messages_pass_the_1_0_rules_and_are_read_back(name):
    assert failures(write(MESSAGES[name])) == []
    assert read_message(write(MESSAGES[name])) == MESSAGES[name]


def test_every_1_0_sample_request_gets_valid_evidence():
    files = sorted(shared_data("eu/oots/edm-1.0/samples").glob("*/*_Request*.xml"))
    requests = [read_request(file.read_bytes()) for file in files if "Header" not in file.name]
    assert len(requests) == 11
    assert [failures(write(with_evidence(each))) for each in requests] == [[]] * 11


def test_xml_evidence_without_a_data_model_fails_the_1_0_rules():
    answer = success(OLD, PROVIDER, NOW, [evidence(OLD, PROVIDER, NOW, titles=TITLES, conforms_to=None)])
    assert [each.split()[0] for each in failures(write(answer))] == ["R-EDM-RESP-C044a"]


def raised(answer):
    return etree.fromstring(write(answer)).find(f"{RS}Exception")


def test_a_plain_refusal_leaves_its_severity_to_the_schema_in_1_0_only():
    ordinary = "urn:oasis:names:tc:ebxml-regrep:ErrorSeverityType:Error"
    assert raised(failure(a_request(), PROVIDER, NOW, Fault.AUTHORIZATION)).get("severity") == ordinary
    exception = raised(MESSAGES["EDM:ERR:0002"])
    assert exception.get("severity") is None
    exception.set("severity", ordinary)
    assert [each.split()[0] for each in failures(etree.tostring(exception.getparent()))] == ["R-EDM-ERR-C015"]


@pytest.mark.parametrize(
    ("profile", "host", "slots"),
    [
        (Profile.V1, "sr.oots.tech.europa.eu", ["Timestamp", "PreviewLocation", "PreviewMethod"]),
        (Profile.V2, "sr.oots.tech.ec.europa.eu", ["Timestamp", "PreviewLocation"]),
    ],
)
def test_each_profile_spells_the_preview_and_the_identifiers_its_own_way(profile, host, slots):
    exception = raised(preview_required(a_request(profile), PROVIDER, NOW, LINK))
    assert exception.get("severity") == f"urn:{host}:codes:ErrorSeverity:EDMErrorResponse:PreviewRequired"
    assert (exception.get("code"), [each.get("name") for each in exception]) == ("EDM:ERR:0002", slots)
    for asked_as in Profile:
        (said,) = with_evidence(replace(a_request(asked_as), profile=profile)).evidences
        assert said.classification == f"https://{host}/{CLASSIFICATION.split('/', 3)[3]}"
        assert said.distribution.conforms_to.startswith(f"https://{host}/distributions/")


def test_evidence_repeats_only_what_names_the_person():
    told = replace(PERSON, birth_name="Eerder", place_of_birth="Elders", gender="Female")
    (said,) = with_evidence(a_request(subject=told)).evidences
    assert said.about == NaturalPerson("Voorbeeld", "Anna", date(1990, 12, 31), None, "FR/NL/123123123")
    assert said.validity == (date(2026, 8, 6), date(2026, 11, 4))


def test_times_and_days_are_written_in_utc():
    far_west = NOW.astimezone(timezone(timedelta(hours=-11)))
    said = evidence(OLD, PROVIDER, far_west, titles=TITLES, conforms_to=None)
    assert said.issued == date(2026, 8, 6) != far_west.date()
    assert b">2026-08-06T10:00:00Z<" in write(success(OLD, PROVIDER, far_west))


@pytest.mark.parametrize(("profile", "kept"), [(Profile.V1, False), (Profile.V2, True)])
def test_what_the_1_0_rules_forbid_is_not_repeated_in_1_0(profile, kept):
    requester, person = replace(REQUESTER, scheme=f"{EAS}0225"), replace(PERSON, identifier="FR/NL/1")
    answer = with_evidence(a_request(profile, requester=requester, subject=person))
    assert answer.requester.scheme == (requester.scheme if kept else UNREGISTERED)
    assert answer.evidences[0].about.identifier == ("FR/NL/1" if kept else None)
    assert kept or failures(write(answer)) == []


def test_exactly_the_schemes_of_the_1_0_rules_are_repeated():
    rules = etree.parse(shared_data("eu/oots/edm-1.0/sch/EDM-ERR-C.sch"))
    allowed = set(rules.find(".//*[@id='R-EDM-ERR-C010']").get("test").split("'")[1].split("\x7f")) - {""}
    codes = allowed | {f"{number:04}" for number in (*range(300), *range(9900, 10000))}
    answers = {
        code: success(replace(OLD, requester=replace(REQUESTER, scheme=EAS + code)), PROVIDER, NOW)
        for code in codes
    }
    assert {code for code, each in answers.items() if each.requester.scheme != UNREGISTERED} == allowed


def test_what_xml_cannot_hold_is_replaced_and_a_long_detail_is_cut():
    odd = "a\x00\x1b\ud800\uffff]]><b/>"
    bad = InvalidRequest("", profile=Profile.V1, requester=replace(REQUESTER, name=odd))
    content = write(failure(bad, PROVIDER, NOW, bad.fault, odd * 500))
    answer = read_message(content)
    assert answer.requester.name == "a\ufffd\ufffd\ufffd\ufffd]]><b/>"
    assert (answer.detail[:12], len(answer.detail)) == (answer.requester.name, 1024)
    assert failures(content) == []


def places(root):
    """Every value that a sender can type: an element with the name of an attribute, or None for its text."""
    return [(each, name) for each in root.iter() for name in (*each.attrib, *([] if len(each) else [None]))]


TYPED = st.text("aZ0/:-<&\"' \t\né😀", max_size=14) | st.sampled_from(["x" * 257, "x" * 1025])
PLACES = len(places(etree.fromstring(write(OLD))))


@settings(max_examples=60)
@given(st.dictionaries(st.integers(0, PLACES - 1), TYPED, min_size=1, max_size=3))
def test_whatever_a_sender_typed_the_answer_is_valid(typed):
    root = etree.fromstring(write(OLD))
    for number, value in typed.items():
        element, name = places(root)[number]
        if name:
            element.set(name, value)
        else:
            element.text = value
    try:
        request = read_request(etree.tostring(root))
    except InvalidRequest as bad:
        bad.profile = Profile.V1
        answer = failure(bad, PROVIDER, NOW, bad.fault, str(bad))
    else:
        known = request.evidence_type.classification == OLD.evidence_type.classification
        answer = with_evidence(request) if known else failure(request, PROVIDER, NOW, Fault.NOT_FOUND)
    assert failures(write(answer)) == []
