"""Nothing leaves once a withdrawal has been confirmed, and a first use finds its identity ready."""

import asyncio
import sqlite3
import time
from contextlib import closing

import pytest

from bronpoort.consent.register import LEASE_SECONDS
from bronpoort.demo.federation import Federation
from bronpoort.keys.signing import SigningKey
from bronpoort.pep.releases import releases_in
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.review.usage import RELEASED, read_usage
from bronpoort.server.parts import open_logbook_store, open_register
from tests.support.running import INCOME, refusal


def given(demo):
    return Federation(demo.config.folder, demo.config.server.port).give_consent("hypotheekverlener")


def outcomes(demo):
    """As the regulator's report counts them."""
    database, key = open_logbook_store(demo.config)
    with closing(database):
        return read_usage(database, key, (), (), lambda *_: None).totals


@pytest.mark.parametrize("withdrawn", [True, False])
@pytest.mark.parametrize("slow", ["source", "logbook"])
def test_a_slow_request_reads_its_consent_again(demo, lender, monkeypatch, slow, withdrawn):
    consent, gate, before = given(demo), demo.gate, outcomes(demo)
    lender.authorization()
    part, name = (gate.sources["belastingdienst"], "fetch") if slow == "source" else (gate.logbook, "append")
    usual = getattr(part, name)

    async def slowly(argument):
        monkeypatch.undo()
        result = await usual(argument)
        if withdrawn:
            gate.consents.register.revoke(consent, int(time.time()))
        await asyncio.sleep(LEASE_SECONDS)
        return result

    monkeypatch.setattr(part, name, slowly)
    response = lender.ask(INCOME, c=consent, j=[2025])
    trace = response.headers["traceparent"].split("-")[1]
    verdicts = [one.details["verdict"] for one in demo.records() if one.trace_id == trace]
    if withdrawn:
        assert refusal(response) == (403, "CONSENT_REVOKED")
        assert verdicts == (["refused"] if slow == "source" else ["allowed", "refused"])
    else:
        assert (response.status_code, verdicts) == (200, ["allowed"])
    database, key = open_logbook_store(demo.config)
    with closing(database):
        assert len(releases_in(database, key, consent)) == (not withdrawn)
    assert outcomes(demo) - before == {"CONSENT_REVOKED" if withdrawn else RELEASED: 1}


def test_a_register_that_is_slower_than_the_lease_releases_nothing(demo, lender, consents, monkeypatch):
    lender.authorization()
    monkeypatch.setattr("bronpoort.pep.gate._FRESH_SECONDS", 0)
    response = lender.ask(INCOME, c=consents["valid"], j=[2025])
    trace = response.headers["traceparent"].split("-")[1]
    assert refusal(response) == (503, "UNAVAILABLE")
    assert [one.details["verdict"] for one in demo.records() if one.trace_id == trace] == ["refused"]


@pytest.mark.parametrize("withdrawn", [True, False])
def test_a_slow_seal_is_followed_by_another_reading(demo, lender, monkeypatch, withdrawn):
    consent, usual = given(demo), SigningKey.use

    async def slowly(key, *arguments):
        monkeypatch.undo()
        if withdrawn:
            demo.gate.consents.register.revoke(consent, int(time.time()))
        await asyncio.sleep(LEASE_SECONDS)
        return await usual(key, *arguments)

    lender.authorization()
    monkeypatch.setattr(SigningKey, "use", slowly)
    response = lender.ask(INCOME, headers={"Bronpoort-Seal": "sign"}, c=consent, j=[2025])
    trace = response.headers["traceparent"].split("-")[1]
    verdicts = [one.details["verdict"] for one in demo.records() if one.trace_id == trace]
    assert "bronpoort-signature" in response.headers
    if withdrawn:
        assert (refusal(response), verdicts) == ((403, "CONSENT_REVOKED"), ["allowed", "refused"])
    else:
        assert (response.status_code, verdicts) == (200, ["allowed"])


def test_a_prepared_identity_spares_the_transformation_and_goes_with_the_consent(demo, lender, monkeypatch):
    def kept():
        with closing(sqlite3.connect(demo.config.consent.database.database)) as connection:
            return connection.execute(
                "SELECT 1 FROM consent_identities WHERE consent = ?", [ready]
            ).fetchall()

    own, ready, unready = demo.gate.consents, given(demo), given(demo)
    with closing(open_register(demo.config)) as other:
        own.prepare(asyncio.run(other.find(ready)))
    monkeypatch.setattr(SchemeAuthority, "encrypted_identity", None)
    assert lender.ask(INCOME, c=ready, j=[2025]).json()["data"]["inkomensgegevens"]
    assert lender.ask(INCOME, c=unready, j=[2025]).status_code == 500
    assert kept() and own.register.revoke(ready, int(time.time())) and not kept()
