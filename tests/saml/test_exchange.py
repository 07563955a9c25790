"""Bindings, checks, and what may be used once."""

import asyncio
import zlib
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from urllib.parse import urlencode

import pytest

from bronpoort.saml import bindings
from bronpoort.saml.artifacts import Artifact, source_id
from bronpoort.saml.checks import Seen, check_assertion, check_message
from bronpoort.saml.ledger import Ledger
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate
from bronpoort.store.once import MIGRATIONS
from bronpoort.xmldoc.algorithms import EIDAS, ETD
from bronpoort.xmldoc.document import Rejected, add, decode, encode, instant, parse, serialise
from bronpoort.xmldoc.names import SAML, SAMLP
from bronpoort.xmldoc.signing import sign
from tests.support.outside import shared_data
from tests.support.saml import ACS, DV, HM, MR, NOW, SSO, assertion, key, peer, received, request, response

REQUEST, MINUTE = f"{SAMLP}AuthnRequest", timedelta(minutes=1)


@pytest.mark.parametrize(("kind", "allowed"), [(2048, ETD), (3072, EIDAS), ("ec", EIDAS)])
def test_redirect(kind, allowed):
    peers = {DV: peer(DV, key("dv"), key("hm", kind), allowed=allowed)}
    url = bindings.redirect_url(f"{SSO}?v=1", request(), key("hm", kind), allowed, "a b&é")
    query = url.partition("?")[2].encode()
    message, relay_state = bindings.read_redirect(query, REQUEST, peers, NOW)
    assert relay_state == "a b&é"
    assert check_message(message, destination=SSO, in_response_to=None, now=NOW).issuer == DV
    for changed, reason in [
        (query.replace(b"RelayState=a", b"RelayState=b"), "does not verify"),
        (query.partition(b"&Signature")[0], "not signed"),
        (query + b"&SAML%52equest=x", "twice"),
        (query.replace(b"sha256", b"sha1"), "not allowed"),
        (query + b"&x=" + b"x" * 20_000, "at most"),
    ]:
        with pytest.raises(Rejected, match=reason):
            bindings.read_redirect(changed, REQUEST, peers, NOW)


@pytest.mark.parametrize(
    ("size", "cut", "reason"), [(5_000_000, None, "inflates to more"), (500, -2, "cut short")]
)
def test_inflating_is_bounded(size, cut, reason):
    query = urlencode(
        {"SAMLRequest": encode(zlib.compress(b" " * size, wbits=-15)[:cut]), "Signature": "AA=="}
    )
    with pytest.raises(Rejected, match=reason):
        bindings.read_redirect(query.encode(), REQUEST, {}, NOW)


def test_post_and_soap():
    peers, signed = {DV: peer(DV, key("dv"))}, sign(request(), key("dv"), ETD)
    body = urlencode(bindings.post_fields(signed, "back")).encode()
    message, relay_state = bindings.read_post(body, REQUEST, peers, NOW)
    assert (message.element.get("ID"), relay_state) == (signed.get("ID"), "back")
    for form, known, reason in [
        (body, {}, "not a known party"),
        (body + b"x" * 77, peers, "RelayState"),
        (urlencode(bindings.post_fields(request())).encode(), peers, "not signed"),
    ]:
        with pytest.raises(Rejected, match=reason):
            bindings.read_post(form, REQUEST, known, NOW)
    envelope = bindings.soap_envelope(signed)
    assert bindings.read_soap(envelope, REQUEST, peers, NOW).element.get("ID") == signed.get("ID")
    for extra, reason in [
        (serialise(request()) + b"</soap:Body>", "exactly one"),
        (b"</soap:Body><soap:Body/>", "more than one Body"),
        (b'</soap:Body><soap:Header><a soap:mustUnderstand="1"/></soap:Header>', "understood"),
    ]:
        with pytest.raises(Rejected, match=reason):
            bindings.read_soap(envelope.replace(b"</soap:Body>", extra), REQUEST, peers, NOW)


def test_an_artifacts_index_is_binary():
    artifact = Artifact.new(HM, 258)
    assert decode(artifact.encoded(), "it")[:4] == b"\0\4\1\2"
    query = bindings.artifact_url(ACS, artifact, "back").partition("?")[2]
    assert bindings.read_artifact(query.encode()) == (artifact, "back")
    for wrong in ("", "é", encode(bytes(44)), artifact.encoded()[:-4]):
        with pytest.raises(Rejected, match="artifact"):
            Artifact.read(wrong)


def test_a_real_artifact_names_its_issuer():
    folder = shared_data("identity/etd/messages/signicat-simulator")
    value = parse((folder / "login-artifact-resolve.xml").read_bytes()).findtext(f".//{SAMLP}Artifact")
    issuer = parse((folder / "login-artifact-response.xml").read_bytes()).findtext(f".//{SAML}Issuer")
    assert Artifact.read(value).source_id == source_id(issuer)


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("Destination", f"{ACS}/other", "Destination"),
        ("Destination", None, "Destination"),
        ("InResponseTo", "_other", "InResponseTo"),
        ("InResponseTo", None, "InResponseTo"),
        pytest.param("IssueInstant", instant(NOW - 6 * MINUTE), "expired", id="too old"),
        pytest.param("IssueInstant", instant(NOW + MINUTE), "future", id="too new"),
        ("Version", "1.1", "Version"),
    ],
)
def test_a_misaddressed_or_stale_message(name, value, reason):
    element = response()
    element.set(name, value) if value else element.attrib.pop(name)
    with pytest.raises(Rejected, match=reason):
        check_message(received(element), destination=ACS, in_response_to="_asked", now=NOW)


def test_an_unsolicited_answer_is_refused():
    del (element := response()).attrib["InResponseTo"]
    with pytest.raises(Rejected, match="InResponseTo"):
        check_message(received(element), destination=ACS, in_response_to=None, now=NOW)


@pytest.mark.parametrize(
    ("tag", "change", "reason"),
    [
        ("Audience", lambda e: setattr(e, "text", MR), "Audience"),
        ("Conditions", lambda e: e.remove(e[0]), "Audience"),
        (
            "Conditions",
            lambda e: add(add(e, f"{SAML}AudienceRestriction"), f"{SAML}Audience", MR),
            "Audience",
        ),
        ("Conditions", lambda e: add(e, f"{SAML}Condition"), "not supported"),
        ("Conditions", lambda e: e.set("NotOnOrAfter", instant(NOW - MINUTE / 2)), "expired"),
        ("Conditions", lambda e: e.set("NotBefore", instant(NOW + MINUTE)), "not valid yet"),
        ("SubjectConfirmation", lambda e: e.set("Method", "urn:other"), "bearer"),
        ("SubjectConfirmationData", lambda e: e.set("Recipient", SSO), "Recipient"),
        ("SubjectConfirmationData", lambda e: e.set("InResponseTo", "_other"), "InResponseTo"),
        ("SubjectConfirmationData", lambda e: e.set("NotOnOrAfter", instant(NOW - MINUTE)), "expired"),
        ("SubjectConfirmationData", lambda e: e.attrib.pop("NotOnOrAfter"), "NotOnOrAfter"),
    ],
)
def test_a_misaddressed_or_stale_assertion(tag, change, reason):
    change((element := assertion()).find(f".//{SAML}{tag}"))
    with pytest.raises(Rejected, match=reason):
        check_assertion(received(element), audience=DV, recipient=ACS, in_response_to="_asked", now=NOW)


@pytest.fixture
def replicas(database_url):
    databases = [Database(database_url, "the ledger", create=True) for _ in range(2)]
    migrate(databases[0], MIGRATIONS)
    yield databases
    for database in databases:
        database.close()


def column(database, query):
    with database.connection() as connection:
        return connection.exec_driver_sql(query).scalars().all()


async def winners(attempts):
    outcomes = await asyncio.gather(*attempts, return_exceptions=True)
    return [outcome for outcome in outcomes if not isinstance(outcome, Rejected)]


@pytest.mark.anyio
async def test_a_message_is_spent_once(replicas, monkeypatch):
    ledgers = [Ledger(database) for database in replicas]
    once = check_assertion(
        received(assertion()), audience=DV, recipient=ACS, in_response_to="_asked", now=NOW
    )
    assert await winners(ledger.spend(once) for ledger in ledgers * 3) == [None]
    wrapper = Seen(HM, "_new", once.until)
    await ledgers[0].spend(Seen(MR, once.id, once.until))
    with pytest.raises(Rejected, match="used before"):
        await ledgers[0].spend(wrapper, once)
    await ledgers[0].spend(wrapper)
    assert len(column(replicas[0], "SELECT id FROM once_counts")) == 3
    monkeypatch.setattr("bronpoort.store.once.time", SimpleNamespace(time=(NOW + 60 * MINUTE).timestamp))
    await ledgers[0].spend(Seen(HM, "_late", NOW + 65 * MINUTE))
    assert len(column(replicas[0], "SELECT id FROM once_counts")) == 1


@pytest.mark.anyio
async def test_an_artifact_resolves_once_and_for_its_recipient(replicas):
    ledgers, artifact = [Ledger(database) for database in replicas], Artifact.new(HM, 0)
    await ledgers[0].keep(artifact, DV, b"the answer", now := datetime.now(UTC))
    assert b"the answer" not in column(replicas[0], "SELECT sealed FROM once_kept")[0]
    assert (
        await winners(
            [ledgers[0].redeem(artifact, MR, now), ledgers[0].redeem(artifact, DV, now + 2 * MINUTE)]
        )
        == []
    )
    assert await winners(ledger.redeem(artifact, DV, now) for ledger in ledgers * 3) == [b"the answer"]
    with pytest.raises(Rejected, match="used"):
        await ledgers[0].redeem(artifact, DV, now)
