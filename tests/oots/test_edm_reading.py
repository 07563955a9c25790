"""Round trips, other spellings of one request, and refusals."""

import re
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.oots.edm.model import (
    Agent,
    Distribution,
    Evidence,
    EvidenceType,
    Failure,
    Fault,
    LegalPerson,
    NaturalPerson,
    Profile,
    Request,
    Requirement,
    Response,
    Text,
)
from bronpoort.oots.edm.reading import InvalidRequest, read_message, read_request
from bronpoort.oots.edm.writing import failure, preview_required, write
from bronpoort.xmldoc.document import Rejected
from tests.oots.messages import NOW, PERSON, PROVIDER, REQUESTER, a_request, second_request, with_evidence

LINK = "https://preview.example/a?b=1&c=2"
FIRST = a_request()
SECOND = second_request(FIRST, LINK)
COMPANY = LegalPerson("Exemple SA", "High", "FR/NL/123456789")

words = st.text("ab<>&\"']\t\r\n \x85é\u2028😀", max_size=6).map(lambda inner: f"x{inner}y")
perhaps = st.none() | words
moments = st.datetimes(timezones=st.just(UTC))
levels = st.sampled_from(["Low", "Substantial", "High"])
request_ids = st.uuids().map(lambda each: each.urn)
bare_agents = st.builds(Agent, words, words, words, st.none(), perhaps)
agents = st.builds(Agent, words, words, words, st.sampled_from([None, "FR"]), perhaps)
natural = st.builds(NaturalPerson, words, words, st.dates(), levels, perhaps, perhaps, perhaps, perhaps)
persons = natural | st.builds(LegalPerson, words, levels, words)


def several(strategy, least=0):
    return st.lists(strategy, min_size=least, max_size=2).map(tuple)


def texts(least=0):
    return several(st.builds(Text, words, perhaps), least)


def distributions(languages):
    return st.builds(Distribution, words, perhaps, perhaps, languages)


def requests(profile):
    new = profile is Profile.V2
    first = st.builds(
        Request,
        profile=st.just(profile),
        id=request_ids,
        issued=moments,
        requester=agents,
        provider=bare_agents,
        subject=persons,
        evidence_type=st.builds(
            EvidenceType,
            words,
            words,
            texts(1),
            several(distributions(several(words) if new else st.just(())), 1),
            texts(),
        ),
        preview_possible=st.booleans(),
        explicit=st.booleans(),
        procedure=perhaps,
        requirements=several(st.builds(Requirement, words, texts(1), texts() if new else st.just(()))),
        intermediaries=several(agents),
        representative=st.none() | (persons if new else natural),
        language=perhaps,
    )
    return first | first.map(lambda each: second_request(each, LINK))


def responses(profile):
    evidences = st.builds(
        Evidence,
        identifier=words,
        content_id=words,
        distribution=distributions(several(words)),
        about=persons,
        issuer=bare_agents,
        issued=st.dates(),
        classification=words,
        titles=texts(),
        descriptions=texts(),
        validity=st.none() | st.tuples(st.dates(), st.dates()),
        kind=st.sampled_from(["MainEvidence", "Annex"] if profile is Profile.V2 else ["MainEvidence"]),
    )
    return st.builds(
        Response,
        profile=st.just(profile),
        id=words,
        request_id=request_ids,
        issued=moments,
        provider=agents,
        requester=bare_agents,
        evidences=several(evidences),
        unavailable=st.booleans(),
        available_at=st.none() | moments,
    )


def failures(profile):
    return st.builds(
        Failure,
        profile=st.just(profile),
        id=words,
        request_id=st.none() | request_ids,
        issued=moments,
        provider=agents,
        requester=st.none() | bare_agents,
        fault=st.sampled_from(Fault),
        message=words,
        detail=perhaps,
        preview_location=st.sampled_from([None, LINK]),
        preview_descriptions=texts(),
        preview_method=st.sampled_from([None, "GET", "POST"] if profile is Profile.V1 else [None]),
    )


@pytest.mark.parametrize("profile", Profile)
@pytest.mark.parametrize("messages", [requests, responses, failures])
@settings(max_examples=15)
@given(data=st.data())
def test_what_is_written_is_read_back(messages, profile, data):
    message = data.draw(messages(profile))
    assert read_message(write(message)) == message
    assert write(message) == write(message)


def edited(message, pattern, replacement):
    changed, count = re.subn(pattern, replacement, write(message).decode(), flags=re.DOTALL)
    assert count
    return changed.encode()


def slot(name):
    return f'<rim:Slot name="{name}">.*?</rim:Slot>'


@pytest.mark.parametrize(
    ("pattern", "replacement"),
    [
        (r"\brim(?=[:=])(?!:4)", "ns7"),
        (r"(?<=[</])sdg:|(?<=xmlns):sdg", ""),
        (f"({slot('SpecificationIdentifier')})(.*?)(<query:ResponseOption)", r"\2\1\3"),
        (">true<", ">1<"),
        (r">([^<\s][^<]*)<", r">\n\t \1\r\n<"),
        ("Voorbeeld<", "<![CDATA[Voor]]><!-- -->beeld<"),
        ("1990-12-31", "1990-12-31Z"),
        ("1990-12-31", "1990-12-31-12:00"),
        ("10:00:00Z", "12:00:00.000+02:00"),
        ("10:00:00Z", "10:00:00"),
        ("</sdg:Person>", "<sdg:Nationality>FR</sdg:Nationality><sdg:BirthName/></sdg:Person>"),
    ],
)
def test_another_spelling_is_the_same_request(pattern, replacement):
    assert read_request(edited(SECOND, pattern, replacement)) == SECOND


def test_the_requester_is_found_by_its_classification_and_its_english_name_is_kept():
    platform = Agent("p", "s", "Platform")
    request = replace(FIRST, requester=platform, intermediaries=(REQUESTER,))
    swapped = edited(request, ">(ER|IP)<", lambda found: ">IP<" if found[1] == "ER" else ">ER<")
    named = swapped.replace(
        b"Exemple</sdg:Name>", b'Exemple</sdg:Name><sdg:Name lang="en">Example</sdg:Name>'
    )
    found = read_request(named)
    assert found.requester == replace(REQUESTER, name="Example", language="en")
    assert found.intermediaries == (platform,)


def test_an_id_in_capitals_is_repeated_as_sent_and_compared_without_case():
    found = read_request(write(replace(FIRST, id=FIRST.id.upper())))
    assert (found.id, found.uuid) == (FIRST.id.upper(), FIRST.uuid)


@pytest.mark.parametrize(
    ("pattern", "replacement", "problem"),
    [
        (slot("IssueDateTime"), "", "slot IssueDateTime is missing"),
        (slot("ExplicitRequestGiven"), r"\g<0>\g<0>", "slot ExplicitRequestGiven is given twice"),
        (">true<", ">SECRET<", "slot PossibilityForPreview is neither true nor false"),
        ("<rim:Value>true</rim:Value>", "", "slot PossibilityForPreview has no Value"),
        ("2026-08-06T10:00:00Z", "SECRET", "slot IssueDateTime is missing or is not a time"),
        ('name="Procedure"', 'name="SECRET"', "QueryRequest has a slot that does not belong"),
        (
            'name="Procedure"',
            'name="AuthorizedRepresentative"',
            "QueryRequest has a slot that does not belong",
        ),
        ('name="EvidenceRequest"', 'name="SECRET"', "Query has a slot that does not belong"),
        (slot("ReturnLocation"), "", "PreviewLocation and ReturnLocation come together"),
        (slot("PreviewLocation"), "", "PreviewLocation and ReturnLocation come together"),
        (slot("NaturalPerson"), "", "one of the slots NaturalPerson and LegalPerson"),
        (
            "</query:Query>",
            r'<rim:Slot name="LegalPerson"/>\g<0>',
            "one of the slots NaturalPerson and Legal",
        ),
        ("<query:Query .*</query:Query>", r"\g<0>\g<0>", "QueryRequest has too many of Query"),
        ("<sdg:Person>.*</sdg:Person>", r"\g<0>\g<0>", "slot NaturalPerson has too many of Person"),
        ("<sdg:FamilyName>.*</sdg:FamilyName>", r"\g<0>\g<0>", "Person has too many of FamilyName"),
        (">Anna<", "> <", "GivenName is empty"),
        (">Anna<", ">An<SECRET/>na<", "an element stands where only text may"),
        (">Anna<", f">{'SECRET' * 171}<", "GivenName is longer than 1024 characters"),
        ("1990-12-31", "1990-02-30", "DateOfBirth is not a date"),
        ("1990-12-31", "19901231", "DateOfBirth is not a date"),
        ("1990-12-31", "١٩٩٠-12-31", "DateOfBirth is not a date"),
        (">High<", ">SECRET<", "LevelOfAssurance is none of"),
        ("<sdg:LevelOfAssurance>High</sdg:LevelOfAssurance>", "", "Person has no LevelOfAssurance"),
        ('"eidas"', '"SECRET"', "the schemeID of a person's Identifier is not eidas"),
        ("DocumentQuery", "SECRET", "queryDefinition is not DocumentQuery"),
        ("LeafClassWithRepositoryItem", "SECRET", "returnType is not LeafClassWithRepositoryItem"),
        ("<sdg:DistributedAs>.*</sdg:DistributedAs>", "", "DataServiceEvidenceType has no DistributedAs"),
        ("<sdg:Title.*</sdg:Title>", "", "Title is missing"),
        (
            ">T1<",
            '><rim:LocalizedString value="T1"/><rim:LocalizedString value="T2"/><',
            "several procedures",
        ),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_request_is_refused_with_its_place_and_can_still_be_answered(pattern, replacement, problem):
    with pytest.raises(InvalidRequest, match=re.escape(problem)) as refused:
        read_request(edited(SECOND, pattern, replacement))
    bad = refused.value
    assert bad.line
    assert "SECRET" not in str(bad)
    assert (bad.profile, bad.id, bad.requester) == (Profile.V2, SECOND.id, REQUESTER)
    assert bad.fault is Fault.INVALID_REQUEST


@pytest.mark.parametrize(
    ("pattern", "replacement", "problem", "lost"),
    [
        (' id="urn:uuid:', ' id="', "id is not urn:uuid:", "id"),
        (' id="[^"]*"', "", "QueryRequest has no id", "id"),
        (">ER<", ">IP<", "exactly one Agent with Classification ER", "requester"),
        (">FR<", ">France<", "not a country code", "requester"),
        (' schemeID="urn[^"]*"', "", "Identifier has no schemeID", "requester"),
        (slot("SpecificationIdentifier"), "", "slot SpecificationIdentifier is missing", "profile"),
        ("oots-edm:v2.0", "another", "none of the supported", "profile"),
    ],
)
def test_only_what_cannot_be_read_is_lost(pattern, replacement, problem, lost):
    with pytest.raises(InvalidRequest, match=problem) as refused:
        read_request(edited(FIRST, pattern, replacement))
    expected = {"profile": Profile.V2, "id": FIRST.id, "requester": REQUESTER} | {lost: None}
    assert {name: getattr(refused.value, name) for name in expected} == expected


@pytest.mark.parametrize(
    ("version", "nearest"), [("1.1", Profile.V1), ("1.2", Profile.V1), ("2.1", Profile.V2)]
)
def test_another_version_is_unsupported_and_answered_in_the_nearest_profile(version, nearest):
    with pytest.raises(InvalidRequest, match=r"supported oots-edm:v1\.0 and oots-edm:v2\.0") as refused:
        read_request(edited(FIRST, r"v2\.0", f"v{version}"))
    answer = read_message(write(failure(refused.value, PROVIDER, NOW, refused.value.fault)))
    assert (answer.profile, answer.fault.code, answer.request_id) == (nearest, "EDM:ERR:0007", FIRST.id)


@pytest.mark.parametrize("request_of_2_0", [SECOND, replace(FIRST, representative=COMPANY)])
def test_1_0_has_no_return_location_and_no_legal_representative(request_of_2_0):
    with pytest.raises(InvalidRequest, match="does not belong there in this version"):
        read_request(edited(request_of_2_0, r"v2\.0", "v1.0"))


def test_a_legal_person_needs_an_identifier():
    with pytest.raises(InvalidRequest, match="LegalPerson has no LegalPersonIdentifier"):
        read_request(write(replace(FIRST, subject=replace(COMPANY, identifier=None))))


@pytest.mark.parametrize(
    "back",
    [
        "http://procedure.example/",
        "http://localhost/",
        "javascript:alert(1)",
        "//procedure.example/",
        "https:///path",
        "https://procedure.example@other.example/",
        "https://other.example\\.procedure.example/",
        "https://proc\u0435dure.example/",
        "https://procedure%2eexample/",
        "https://procedure.example/a\nb",
        "https://procedure.example:port/",
        "https://[/",
    ],
)
def test_a_person_is_sent_back_only_to_a_plain_https_address(back):
    with pytest.raises(InvalidRequest, match="slot ReturnLocation is not an https address"):
        read_request(write(second_request(FIRST, LINK, back)))


def test_plain_http_is_for_a_preview_on_loopback():
    local = second_request(FIRST, "http://localhost:8000/a", "http://127.0.0.1:8001/b")
    assert read_request(write(local)) == local
    with pytest.raises(InvalidRequest, match="slot PreviewLocation is not an https address"):
        read_request(write(replace(local, preview_location="http://preview.example/")))


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (b"", "not well-formed"),
        (write(FIRST)[:-40], "not well-formed"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "a DTD is not allowed"),
        (write(FIRST) + b" " * (256 << 10), "larger than 262144 bytes"),
        (write(with_evidence(FIRST)), "not a QueryRequest"),
    ],
    ids=["empty", "cut", "dtd", "large", "response"],
)
def test_what_is_no_request_at_all_is_an_invalid_request(content, problem):
    with pytest.raises(InvalidRequest, match=problem) as refused:
        read_request(content)
    assert (refused.value.profile, refused.value.id, refused.value.requester) == (None, None, None)


PREVIEW = preview_required(FIRST, PROVIDER, NOW, LINK)


@pytest.mark.parametrize(
    ("message", "pattern", "replacement", "problem"),
    [
        (PREVIEW, "Type:Failure", "Type:Success", "a success holds an Exception"),
        (PREVIEW, "Type:Failure", "Type:Other", "the status is none of"),
        (PREVIEW, "ERR:0002", "ERR:0009", "none of EDM:ERR:0001 to"),
        (PREVIEW, slot("PreviewLocation"), "", "slot PreviewLocation is missing"),
        (with_evidence(FIRST), "Type:Success", "Type:Failure", "QueryResponse has no Exception"),
        (with_evidence(FIRST), "<rim:RepositoryItemRef[^>]*>", "", "RegistryObject has no RepositoryItemRef"),
        (with_evidence(FIRST), "<sdg:IsAbout>.*</sdg:IsAbout>", "", "Evidence has no IsAbout"),
        (with_evidence(FIRST), "query:4.0", "query:3.0", "not a QueryRequest or a QueryResponse"),
    ],
)
def test_a_bad_answer_is_refused(message, pattern, replacement, problem):
    with pytest.raises(Rejected, match=problem):
        read_message(edited(message, pattern, replacement))


def test_an_exception_without_a_code_is_known_by_its_type():
    assert read_message(edited(PREVIEW, ' code="[^"]*"', "")) == PREVIEW


def test_an_annex_shares_the_package_of_its_main_evidence_and_may_say_less():
    answer = with_evidence(FIRST)
    (main,) = answer.evidences
    annex = replace(main, kind="Annex", about=None, issuer=None, issued=None, classification=None, titles=())
    answer = replace(answer, evidences=(main, annex, main))
    assert write(answer).count(b"RegistryPackageType") == 2
    assert read_message(write(answer)) == answer


def test_the_first_century_keeps_its_four_digits():
    early = replace(
        FIRST, issued=datetime(1, 1, 1, tzinfo=UTC), subject=replace(PERSON, date_of_birth=date(1, 1, 1))
    )
    assert read_request(write(early)) == early
