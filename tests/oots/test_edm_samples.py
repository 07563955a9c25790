"""The Commission's 1.0 samples and France's 2.0 samples."""

import re
from dataclasses import replace
from datetime import UTC, date, datetime

import pytest
from lxml import etree

from bronpoort.oots.edm.model import (
    EAS,
    UNREGISTERED,
    Agent,
    Distribution,
    Failure,
    Fault,
    NaturalPerson,
    Profile,
    Request,
    Response,
    Text,
)
from bronpoort.oots.edm.reading import read_message, read_request
from bronpoort.oots.edm.writing import write
from tests.support.outside import shared_data

TDD = "edm-1.0/samples/tdd"
FRENCH = "edm-2.0/samples"


def sample(name):
    return shared_data(f"eu/oots/{name}").read_bytes()


def test_every_sample_is_read_and_survives_being_written_again():
    lines = sample("observed-results.tsv").decode().splitlines()[1:]
    messages = {name: read_message(sample(name)) for name in (line.split("\t")[0] for line in lines)}
    kinds = [type(each) for each in messages.values()]
    assert [kinds.count(kind) for kind in (Request, Response, Failure)] == [12, 7, 7]
    for name, message in messages.items():
        assert name.startswith(f"edm-{message.profile.version}/")
        assert read_message(write(message)) == message, name


def test_the_full_request_of_1_0():
    request = read_request(sample(f"{TDD}/2.1_Step_1_Evidence_Request_Birth_full_example.xml"))
    assert request.id == "urn:uuid:4ffb5281-179d-4578-adf2-39fd13ccc797"
    assert request.issued == datetime(2022, 5, 19, 17, 8, 10, 872000, UTC)
    assert (request.procedure, request.preview_possible, request.explicit) == ("R1", False, True)
    assert request.requester == Agent("DK22233223", f"{EAS}0096", "Denmark University Portal", "DK")
    assert request.provider.identifier == "DE73524311"
    assert request.subject == NaturalPerson(
        "Smith",
        "John",
        date(1970, 3, 1),
        "High",
        "DK/DE/123123123",
        "John Doepidis",
        "Hamburg, Germany",
        "Male",
    )
    assert request.evidence_type.titles == (Text("Certificate of Birth"), Text("Geburtsurkunde", "DE"))
    model = "https://sr.oots.tech.europa.eu/distributions/certificate-of-birth-1.0.0"
    assert request.evidence_type.distributions == (
        Distribution("application/xml", model, f"{model}/age-of-majority"),
    )


def test_the_request_of_2_0():
    request = read_request(sample(f"{FRENCH}/requete.xml"))
    assert (request.profile, request.procedure, request.preview_location) == (Profile.V2, "T3", None)
    assert (request.requester.name, request.requester.country) == (
        "Ministère de l'enseignement supérieur",
        "FR",
    )
    assert [(each.scheme, each.identifier) for each in request.intermediaries] == [
        (f"{UNREGISTERED}:FR", "OOTSFRANCE")
    ]
    assert request.subject == NaturalPerson("Dupont", "Jean", date(1992, 10, 22), "High", "FR/DE/123123123")
    assert request.evidence_type.distributions == (Distribution("application/pdf", languages=("EN",)),)
    assert request.requirements[0].descriptions[0].value.startswith("Proof that the person holds")


def test_a_preview_in_the_projectathon_hangs_together():
    first, preview, second, answer = (
        read_message(sample(f"edm-1.0/samples/projectathon/TC06_{name}.xml"))
        for name in ("Request_1", "Response_1", "Request_2", "Response_2")
    )
    assert (preview.request_id, preview.fault, preview.preview_method) == (
        first.id,
        Fault.AUTHORIZATION,
        "GET",
    )
    assert preview.preview_location.startswith("https://preview.space.example.com/requests?session=")
    assert preview.preview_descriptions == (Text("Please select your diploma."),)
    assert second == replace(
        first, id=second.id, issued=second.issued, preview_location=preview.preview_location
    )
    assert answer.request_id == second.id != first.id
    assert [each.content_id for each in answer.evidences] == ["cid:attachment100001@example.oots.eu"]


def test_the_full_response_of_1_0():
    (said,) = read_message(sample(f"{TDD}/2.2_Step_2_Evidence_Response_Birth_full_example.xml")).evidences
    assert (said.issued, said.validity) == (date(1970, 3, 3), (date(2023, 1, 19), date(2024, 5, 19)))
    assert (said.about.family_name, said.issuer.identifier) == ("Smith", "DE73524311")
    assert said.distribution.languages == ("DE",)


def outline(content):
    """Every element in order, with its text and attributes, but for the ids that a writer makes up."""
    found = []
    for element in etree.fromstring(content).iter("{*}*"):
        attributes = dict(element.attrib)
        if element.getparent() is not None and "id" in attributes:
            attributes["id"] = attributes["id"].startswith("urn:uuid:")
        depth = len(list(element.iterancestors()))
        found.append((depth, element.tag, attributes, (element.text or "").strip().replace(".000Z", "Z")))
    return found


@pytest.mark.parametrize("name", ["requete", "reponse", "erreur", "erreurRequeteInvalide"])
def test_2_0_is_written_element_for_element_as_france_writes_it(name):
    """There are no 2.0 rules to test against, so this is the nearest thing."""
    theirs = sample(f"{FRENCH}/{name}.xml")
    assert outline(write(read_message(theirs))) == outline(theirs)


def test_the_faults_are_those_of_the_code_list():
    """The list lacks a bracket, so it is no XML."""
    listed = sample("edm-1.0/codelists/OOTS/EDMErrorCodes-CodeList.gc").decode()
    values = re.findall("<SimpleValue>(.*?)<?/SimpleValue>", listed)
    assert values == [
        each for fault in Fault for each in (fault.code, fault.message_in(Profile.V1), fault.xsi_type)
    ]
