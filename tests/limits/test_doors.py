"""Limits that only a running server applies, at their edge and one past it."""

import pytest

from tests.limits.edge import KIB, SLOW
from tests.portal.helpers import consent_url, request_consent
from tests.support.portal import BSN, Citizen
from tests.support.running import edit, running

JSON = {"content-type": "application/json"}

__test__ = SLOW  # These start servers, so only `scripts/fuzz limits` runs them.


@pytest.mark.parametrize(
    ("path", "party", "most"),
    [
        ("/consent-requests", "hypotheekverlener", 64 * KIB),
        ("/access/v1/evaluation", "toezichthouder", 256 * KIB),
    ],
)
def test_a_body_at_the_limit_is_read_and_a_longer_one_is_not(demo, path, party, most):
    http = demo.party(party).http
    short, full, over = (
        http.post(path, content=b"{}".ljust(size), headers=JSON) for size in (2, most, most + 1)
    )
    assert (full.status_code, full.text) == (400, short.text)
    assert over.status_code in (400, 413) and str(most) in over.text


def test_scopes_of_a_consent_request(demo):
    assert request_consent(demo, scopes=["bd:ib:2025"] * 1000).status_code == 201
    over = request_consent(demo, scopes=["bd:ib:2025"] * 1001)
    assert over.status_code == 400 and "1 to 1000" in over.text


def test_evaluations_in_one_request(demo):
    http = demo.party("toezichthouder").http
    full, over = (
        http.post("/access/v1/evaluations", json={"evaluations": [{}] * count}) for count in (100, 101)
    )
    assert len(full.json()["evaluations"]) == 100
    assert over.status_code == 400 and "at most 100" in over.text


def test_bytes_and_fields_of_a_form(demo):
    """A form that is read is then refused for lacking its session."""
    url = consent_url(demo)
    with Citizen(demo.config.server.client_ca, BSN) as citizen:

        def status(body):
            return citizen.http.post(
                url, content=body, headers={"content-type": "application/x-www-form-urlencoded"}
            ).status_code

        assert [status(b"a=".ljust(size, b"a")) for size in (256 * KIB, 256 * KIB + 1)] == [403, 413]
        assert [status(b"&".join([b"a=1"] * count)) for count in (5000, 5001)] == [403, 400]


def test_the_body_of_a_question_to_the_logbook(demo_folder):
    edit(demo_folder / "bronpoort.toml", "[parties.gemeente]", '[parties.gemeente]\nroles = ["auditor"]')
    question = b'{"traceId": "%s"}' % (b"1" * 32)
    with running(demo_folder) as demo:
        http = demo.party("gemeente").http
        full, over = (
            http.post("/data-processing-operations", content=question.ljust(size), headers=JSON)
            for size in (8 * KIB, 8 * KIB + 1)
        )
    assert (full.status_code, over.status_code) == (200, 400) and "8192" in over.text
