"""Metadata files, kept records, and other people's samples."""

import asyncio
import time

import pytest

from bronpoort.catalog.attributes import KVK, PSEUDO_113, RSIN
from bronpoort.errors import InputError
from bronpoort.saml import metadata_files
from bronpoort.saml.etd.answer_reader import AnswerReader, Assertions
from bronpoort.saml.etd.directory import Directory
from bronpoort.saml.etd.entity import own_metadata
from bronpoort.saml.etd.messages import failure_in
from bronpoort.saml.etd.model import Failure
from bronpoort.saml.etd.questions import read_question, return_url
from bronpoort.saml.etd.wire import Wire
from bronpoort.saml.signatures import claimed_issuer, verify
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate
from bronpoort.store.once import MIGRATIONS, Once
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import Rejected, detached, parse, serialise
from bronpoort.xmldoc.names import DS, SAML, SAMLP
from bronpoort.xmldoc.signing import sign
from tests.support.etd_wire import AD, HM
from tests.support.outside import shared_data
from tests.support.saml import NOW, key, peer


def metadata(entity_id=AD, name="Zoë", url="https://ad.example"):
    return own_metadata(
        entity_id, url, url, key("ad"), responder=True, names={"nl": name}, highest_level="loa3"
    )


def test_changes_are_picked_up_and_a_bad_one_is_not(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(metadata_files, "LOOK_SECONDS", 0)
    directory, file = Directory([tmp_path]), tmp_path / "AD.XML"
    assert directory.entity_ids("idpsso") == []
    file.write_text("\r\n" + metadata().decode(), encoding="utf-16")
    assert (directory.entity_ids("idpsso"), directory.entity_ids("spsso")) == ([AD], [])
    assert (directory.name(AD, "en"), directory.highest_level(AD)) == ("Zoë", "loa3")
    file.write_bytes(metadata()[:300])
    assert directory.name(AD, "nl") == "Zoë"
    assert "AD.XML" in caplog.text
    (tmp_path / "new.xml").write_bytes(metadata(name="Nieuw"))
    assert directory.name(AD, "nl") == "Zoë"
    file.unlink()
    assert directory.name(AD, "nl") == "Nieuw"
    (tmp_path / "new.xml").unlink()
    with pytest.raises(Rejected, match=r"no file under .metadata. has"):
        directory.peer(AD, "idpsso")


def test_a_fault_names_its_file(tmp_path):
    (good := tmp_path / "good.xml").write_bytes(metadata())
    signers = key("ad").certificates
    assert Directory([good], signers).peer(AD, "idpsso").entity_id == AD
    for content, reason in [
        (None, "exist|No such"),
        (b"", "empty"),
        (metadata(), "also described in"),
        (metadata(HM).replace(b"ad.example", b"da.example"), "does not verify"),
    ]:
        if content is not None:
            (tmp_path / "bad.xml").write_bytes(content)
        with pytest.raises(InputError, match=rf"bad\.xml.*({reason})"):
            Directory([good, tmp_path / "bad.xml"], signers)


def test_expired_metadata_stops_its_party_only(tmp_path):
    expired = parse(metadata(HM))
    expired.set("validUntil", "2020-01-01T00:00:00Z")
    (tmp_path / "hm.xml").write_bytes(serialise(expired))
    (tmp_path / "ad.xml").write_bytes(metadata(url="http://ad.example"))
    directory = Directory([tmp_path])
    assert directory.entity_ids("idpsso") == [AD]
    assert directory.listing(AD, "idpsso").sign_on == []
    with pytest.raises(Rejected, match="expired"):
        directory.peer(HM, "idpsso")


@pytest.mark.anyio
async def test_kept_records(database_url):
    database = Database(database_url, "the ledger", create=True)
    migrate(database, MIGRATIONS)
    kept, now = Once(database), int(time.time())
    await kept.put("old", "secret", b"gone", now - 5)
    await kept.put("login", "secret", b"first", now + 60)
    await kept.put("login", "secret", b"the content", now + 60)
    assert await kept.get("login", "secret", now) == b"the content"
    for kind, secret, moment in (
        ("other", "secret", now),
        ("login", "\ud800", now),
        ("login", "secret", now + 60),
    ):
        assert (await kept.get(kind, secret, moment), await kept.take(kind, secret, moment)) == (None, None)
    with database.connection() as connection:
        [(name, sealed)] = connection.exec_driver_sql("SELECT id, sealed FROM once_kept").all()
    assert "secret" not in name and b"content" not in bytes(sealed)
    taken = await asyncio.gather(*(kept.take("login", "secret", now) for _ in range(6)))
    assert list(filter(None, taken)) == [b"the content"]
    database.close()


def sample(name):
    return parse(shared_data(f"identity/etd/{name}").read_bytes())


def test_other_peoples_metadata_and_request():
    folder = shared_data("identity/etd")
    directory = Directory([folder / "metadata", folder / "client-output/dv-metadata.xml"])
    broker = "urn:etoegang:HM:00000003520354760000:entities:9632"
    assert directory.highest_level(broker) == "loa4"
    assert directory.name(broker, "nl") == "iWelcome Broker 1.13 (Pre-production)"
    assert [each.index for each in directory.listing(broker, "idpsso").artifact] == [1, 0]
    request = sample("client-output/authn-request.xml")
    sender = directory.listing(claimed_issuer(request), "spsso")
    question, failure = read_question(request, sender, Wire(), from_broker=False)
    assert (question.service_id[-13:], question.force_authn, failure) == ("services:9052", True, None)
    assert question.attributes == {"urn:etoegang:1.11:attribute-represented:CompanyName": True}
    assert return_url(request, sender) == "https://127.0.0.1:1/eh/acs/"


def as_verified(assertion):
    """The samples were edited after they were signed."""
    (copy := detached(assertion)).remove(copy.find(f"{DS}Signature"))
    return verify(sign(copy, key("hm"), ETD), copy.tag, peer(claimed_issuer(copy), key("hm")), NOW)


def test_a_real_brokers_answer_and_the_assertions_in_it():
    reader = AnswerReader(HM, [key("hm")], Wire(), NOW)
    outer, login, mandate = sample("messages/hm-artifact-response-ad-mr-advice-2023.xml").iter(
        f"{SAML}Assertion"
    )
    from_broker = reader.read(Assertions(as_verified(outer)))
    from_service = reader.read(Assertions(as_verified(login), as_verified(mandate)))
    for statement in (from_broker, from_service):
        assert (statement.level, statement.authority) == ("loa3", claimed_issuer(login))
        assert (statement.user[PSEUDO_113][:8], statement.service_id[-4:]) == ("5039c43b", "9009")
        assert statement.representation.concerned == {KVK: "9876543210"}
        assert statement.representation.branch == "0000123456789"
        assert statement.sealed == ()
    assert from_service.representation.required_level == "loa2plus"


def test_a_simulators_flat_answer_and_a_cancelled_login():
    [assertion] = sample("messages/signicat-simulator/login-artifact-response.xml").iter(f"{SAML}Assertion")
    statement = AnswerReader(HM, [], Wire(), NOW).read(Assertions(as_verified(assertion)))
    assert (statement.level, list(statement.user), statement.plain) == ("loa4", [PSEUDO_113], {})
    assert statement.representation.concerned == {KVK: "24444001", RSIN: "819935177"}
    assert [(one.value, one.date) for one in statement.attributes.values()] == [
        ("ExampleCompanyName", "2025-09-22")
    ]
    [response] = sample("messages/templates/ArtifactResponseCancelLogin.xml").iter(f"{SAMLP}Response")
    assert failure_in(response) == Failure("Responder", "AuthnFailed", "The user cancelled.")
