import hashlib
import json
from dataclasses import replace
from pathlib import Path

import pytest
from typer.testing import CliRunner

from bronpoort import demo
from bronpoort.catalog.reader import read_catalog
from bronpoort.cli.oots import app
from bronpoort.errors import InputError
from bronpoort.oots.domibus import ebms, soap
from bronpoort.oots.edm.model import EAS, Profile
from bronpoort.oots.edm.writing import preview_required, write
from bronpoort.oots.inspection import inspect, problem_in
from bronpoort.xmldoc.files import read_file
from tests.oots.messages import NOW, PERSON, PROVIDER, a_request
from tests.support.outside import bronpoort, shared_data
from tests.support.running import edit

POLICY = Path(demo.__file__).with_name("policy")
REQUEST = a_request()
PARTY = ebms.Identifier("AP")
HEADER = ebms.Header(
    action=ebms.REQUEST,
    conversation_id="c",
    sender=PARTY,
    receiver=PARTY,
    original_sender=None,
    final_recipient=None,
)


def run(*arguments, given=None):
    return CliRunner().invoke(app, ["inspect", *map(str, arguments)], input=given, catch_exceptions=False)


def test_every_sample_is_read():
    folders = ("oots/edm-1.0/samples", "oots/edm-2.0/samples", "domibus/samples")
    files = [file for folder in folders for file in shared_data(f"eu/{folder}").rglob("*.xml")]
    reports = [inspect(read_file(file)) for file in files]
    assert len(files) == 45
    assert [problem_in(each) for each in reports] == [None] * 45
    assert all(each["trust"].startswith("No trust is checked") for each in reports)
    inside = [part["message"] for each in reports for part in each.get("parts", ()) if "message" in part]
    assert sorted(each["kind"] for each in inside) == 2 * ["Failure"] + 2 * ["Request"] + 2 * ["Response"]


def test_a_captured_envelope_shows_its_header_and_the_request_inside():
    found = inspect(read_file(shared_data("eu/domibus/samples/from-gateway/requete.xml")))
    assert (found["kind"], found["header"]["action"]) == ("retrieveMessageResponse", "ExecuteQueryRequest")
    assert found["header"]["original_sender"] == {"value": "00000000000002", "scheme": f"{EAS}0009"}
    request = found["parts"][0]["message"]
    assert (request["profile"], request["id"]) == ("2.0", "urn:uuid:cdd87e02-2bdc-4ce6-bdc9-79e05adae700")


def test_evidence_is_shown_by_its_size_and_digest_only():
    message = ebms.Message(HEADER, (ebms.Part("cid:a@b", "application/pdf", b"%PDF"),))
    assert inspect(ebms.write(message))["parts"] == [
        {
            "content_id": "cid:a@b",
            "mime_type": "application/pdf",
            "bytes": 4,
            "sha256": hashlib.sha256(b"%PDF").hexdigest(),
        }
    ]


def test_the_header_that_comes_back_after_marking_has_no_payloads():
    listed = ebms.write(ebms.answer(HEADER, ebms.REQUEST, b"x"), "markMessageAsDownloadedResponse")
    marked = listed[: listed.index(b"<payload")] + listed.rpartition(b"</payload>")[2]
    assert list(inspect(marked)["parts"][0]) == ["content_id", "mime_type"]


def test_the_plugins_other_answers_are_shown_and_cannot_write_the_reports_keys():
    answer = soap.envelope(soap.operation(f"{soap.PLUGIN}submitResponse", messageID="m@a", trust="full"))
    found = inspect(answer)
    assert (found["kind"], found["values"]) == ("submitResponse", {"messageID": ["m@a"], "trust": ["full"]})
    assert found["trust"].startswith("No trust")
    fault = inspect(soap.fault(f"{soap.PLUGIN}FaultDetail", "DOM_009", "Not found"))
    assert (fault["kind"], fault["reason"], fault["values"]["code"]) == ("Fault", "Not found", ["DOM_009"])


def test_a_request_and_its_preview_are_shown():
    found = inspect(write(REQUEST))
    assert found["subject"] == {
        "kind": "NaturalPerson",
        "family_name": "Voorbeeld",
        "given_name": "Anna",
        "date_of_birth": "1990-12-31",
        "level": "High",
        "identifier": "FR/NL/123123123",
    }
    assert (found["issued"], found["explicit"], "service" in found) == ("2026-08-06T10:00:00Z", True, False)
    assert inspect(write(replace(REQUEST, explicit=False)))["explicit"] is False
    answer = inspect(write(preview_required(REQUEST, PROVIDER, NOW, "https://preview.example/a")))
    assert (answer["fault"]["code"], answer["preview_required"]) == ("EDM:ERR:0002", True)


def test_with_a_catalog_a_request_shows_the_query_that_it_becomes():
    catalog = read_catalog(POLICY)
    evidence = catalog.services["inkomensbewijs"].evidence
    request = write(a_request(Profile.V1, classification=evidence.classification))
    carried = ebms.write(ebms.answer(HEADER, ebms.REQUEST, request))
    found = json.loads(run("-", "--policy", POLICY, given=carried).stdout)["parts"][0]["message"]
    assert (found["service"], found["graphql"]) == ("inkomensbewijs", evidence.query)
    other = inspect(write(a_request(classification="urn:example:other")), catalog)
    assert (other["service"], "graphql" in other) == (None, False)


def test_an_installations_own_catalog_gives_the_query(demo_folder):
    edit(demo_folder / "policy/catalog/inkomensbewijs.yaml", "service: inkomensbewijs", "service: eigen")
    found = json.loads(run("-", "--config", demo_folder / "bronpoort.toml", given=write(REQUEST)).stdout)
    assert found["service"] == "eigen" and "inkomensgegevens(" in found["graphql"]
    with pytest.raises(InputError, match=r"absent\.toml"):
        run("-", "--config", demo_folder / "absent.toml", given=write(REQUEST))


def test_a_request_that_cannot_be_read_shows_what_is_left_and_names_file_and_line(tmp_path):
    content = write(REQUEST).replace(b"1990-12-31", b"31-12-1990")
    (file := tmp_path / "request.xml").write_bytes(content)
    line = content.count(b"\n", 0, content.index(b"31-12-1990")) + 1
    done = bronpoort("oots", "inspect", file, "--json")
    found = json.loads(done.stdout)
    assert (done.returncode, done.stdout.count("\n")) == (1, 1)
    assert done.stderr == f"error: {file}, line {line}: DateOfBirth is not a date like 1990-12-31\n"
    assert (found["kind"], found["id"], found["answer"]["code"]) == (
        "InvalidRequest",
        REQUEST.id,
        "EDM:ERR:0003",
    )


def test_a_part_that_cannot_be_read_is_named():
    found = inspect(ebms.write(ebms.answer(HEADER, ebms.REQUEST, b"<a>\n<b>")))
    assert found["header"]["conversation_id"] == "c"
    assert str(problem_in(found)) == "part 1, line 2: this is not well-formed XML"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "iso-8859-1"])
def test_a_file_is_read_as_an_editor_saved_it(encoding):
    text = write(REQUEST).decode().replace("\n", "\r\n")
    saved = ("\r\n" + text.replace("UTF-8", "ISO-8859-1" if "8859" in encoding else "UTF-8")).encode(encoding)
    assert json.loads(run("-", given=saved).stdout) == inspect(write(REQUEST))


def test_nothing_in_a_message_steers_the_terminal():
    name = "é\x9b\u202ex\U000e0041"
    shown = run("-", given=write(a_request(subject=replace(PERSON, family_name=name)))).stdout
    assert r'"é\u009b\u202ex\udb40\udc41"' in shown
    assert json.loads(shown)["subject"]["family_name"] == name


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (b" ", "this is empty"),
        (b"{}", "not well-formed XML"),
        (b"<a/>", "not an OOTS-EDM message, an ebMS header or a SOAP 1.2 envelope"),
        (soap.envelope(soap.operation("{urn:example}other")), "no call or answer of Domibus's plugin"),
    ],
    ids=["empty", "json", "other", "other soap"],
)
def test_what_is_no_message_is_refused(content, problem):
    with pytest.raises(InputError, match=problem):
        run("-", given=content)
