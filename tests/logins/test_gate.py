"""Logins through the real gate, engine, registers and logbook."""

import asyncio
import base64
import time
from dataclasses import replace

import jsonschema
import pytest

from bronpoort.authoring.json_schemas import SCHEMAS
from bronpoort.catalog.attributes import ATTRIBUTES, ORIGIN_FIELDS
from bronpoort.consent.register import LEASE_SECONDS
from bronpoort.errors import Refusal
from bronpoort.mandates.entries import Terms
from bronpoort.mandates.model import Organisation
from bronpoort.pep.releases import releases_in
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import parse_key
from bronpoort.saml.etd.translation import attributes_in, query_for
from bronpoort.schema.selection import Request
from bronpoort.server.parts import open_logbook_store
from tests.support.logins import INTEGRATOR, LENDER, OTHER, TOWN, USER, desk_in, write_installation

COMPANY, OFFICE = Organisation("Proef BV", kvk="90000001"), Organisation("Proefkantoor", kvk="90000002")
NAME, PSEUDONYM = "persoon.achternaam", "gebruiker.specifiekPseudoniem"
PERMIT = {"oin": TOWN, "service": "vergunning"}


@pytest.fixture(scope="module")
def desk(built_demo, tmp_path_factory):
    with desk_in(write_installation(tmp_path_factory.mktemp("logins"), built_demo)) as opened:
        yield opened


def refused(action, *arguments, **named):
    with pytest.raises(Refusal) as caught:
        action(*arguments, **named)
    return caught.value


def mandated(desk, *givers, **terms):
    """A login of the user for the first giver, and the ids of its chain."""
    now, holders = int(time.time()), [*givers[1:], desk.citizen(USER)]
    ids = tuple(
        desk.gate.logins.mandates.enter(giver, holder, Terms(not_after=now + 600, **terms), now).id
        for giver, holder in zip(givers, holders, strict=True)
    )
    return desk.log_in(represented=givers[0], mandate_ids=ids), ids


def standing(desk, bsn):
    service = desk.gate.policy.catalog.services["balie"]
    given = {"party": LENDER, "service": service, "fields": [f"login.{NAME}"], "now": int(time.time())}
    return desk.gate.consents.register.give_standing(person=desk.citizen(bsn).person, **given).id


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"party": TOWN}, "LOGIN_NOT_FOUND"),
        ({"service": "vergunning"}, "PURPOSE_MISMATCH"),
        ({"expires_at": int(time.time())}, "LOGIN_EXPIRED"),
        ({"level": "loa2plus"}, "LEVEL_TOO_LOW"),
        ({"represented": COMPANY}, "MANDATE_INVALID"),
        ({"standing_consent": "gone"}, "CONSENT_REVOKED"),
        ({"agreed": ()}, "FIELD_NOT_PERMITTED"),
    ],
)
def test_a_login_that_does_not_count(desk, changes, code):
    assert refused(desk.ask, desk.log_in(**changes), NAME).code == code


def test_after_logging_out_a_login_is_like_another_partys(desk):
    login = desk.log_in()
    assert desk.ask(login.upper(), NAME) == {"persoon": {"achternaam": "Proefpersoon"}}
    theirs = refused(desk.ask, login, NAME, oin=TOWN)
    assert desk.records()[-1].subjects == ()
    desk.gate.logins.source.register.end(login)
    assert refused(desk.ask, login, NAME).reasons == theirs.reasons


@pytest.mark.parametrize(
    "field",
    [
        "persoon.email",
        "persoon.geboortedatum",
        "gebruiker.versleuteldBsn",
        "belanghebbende.versleuteldBsn",
        "contextMetBsn",
    ],
)
def test_one_field_too_many_refuses_all(desk, field):
    refusal = refused(desk.ask, desk.log_in(agreed=(NAME, "persoon.geboortedatum")), NAME, field)
    assert {(one.code, one.fields) for one in refusal.reasons} == {
        ("FIELD_NOT_PERMITTED", (f"login.{field}",))
    }
    assert any("no right to a BSN" in one.message for one in refusal.reasons) == ("Bsn" in field)


def test_a_source_that_the_policy_did_not_vouch_for_gives_nothing(desk, monkeypatch):
    engine = desk.gate.policy.engine
    decide = engine.decide

    async def without_the_flag(asked):
        return replace(await decide(asked), login=False)

    monkeypatch.setattr(engine, "decide", without_the_flag)
    assert refused(desk.ask, desk.log_in(), NAME).code == "UNAVAILABLE"


def test_attributes_come_with_their_origin_and_only_those_asked(desk):
    login = desk.log_in(agreed=(NAME, "persoon.minstens18", "persoon.email"))
    answer = desk.ask(
        login, "niveau", "persoon.minstens18", "persoon.email", "herkomst.veld", "herkomst.bron"
    )
    assert answer == {
        "niveau": "urn:etoegang:core:assurance-class:loa3",
        "persoon": {"minstens18": True, "email": None},
        "herkomst": [{"veld": "persoon.minstens18", "bron": "Proefregister"}],
    }


def test_a_pseudonym_is_the_same_at_one_party_in_one_role_only(desk):
    def pseudonym(login, oin=LENDER):
        return desk.ask(login, PSEUDONYM, oin=oin)["gebruiker"]["specifiekPseudoniem"]

    own, others = pseudonym(desk.log_in()), pseudonym(desk.log_in(desk.citizen(OTHER)))
    for_other = mandated(desk, desk.citizen(OTHER))[0]
    assert own == pseudonym(desk.log_in())
    assert len({own, others, pseudonym(desk.log_in(party=TOWN), TOWN), pseudonym(for_other)}) == 4
    concerned = desk.ask(for_other, "belanghebbende.specifiekPseudoniem")["belanghebbende"]
    assert concerned == {"specifiekPseudoniem": others}


def decrypted(desk, kind, text, *keys):
    value = base64.b64decode(text)
    return kind(Decryptor([*map(parse_key, keys)], desk.authority.scheme_key_for(value)), value)


def test_encrypted_identifiers_open_with_the_partys_own_keys(desk):
    keys = desk.authority.issue_pseudonym_keys(LENDER)
    sent = [desk.ask(desk.log_in(), "gebruiker.versleuteldPseudoniem")["gebruiker"] for _ in range(2)]
    first, second = (
        decrypted(desk, Decryptor.pseudonym, one["versleuteldPseudoniem"], *keys) for one in sent
    )
    assert (sent[0] != sent[1], first) == (True, second)
    login = desk.log_in(party=TOWN, service="vergunning")
    answer = desk.ask(login, "gebruiker.versleuteldBsn", "contextMetBsn", **PERMIT)
    key = desk.authority.issue_identity_key(TOWN)
    assert decrypted(desk, Decryptor.identity, answer["gebruiker"]["versleuteldBsn"], key) == USER
    assert answer["contextMetBsn"]["authorizee"]["legalSubject"]["identifier"] == USER
    assert USER not in str(desk.ask(desk.log_in(), "context"))


def test_someone_without_a_bsn_gets_null(desk):
    user = desk.citizen(USER)
    abroad = replace(user, person=replace(user.person, polymorphic_identity=b""))
    login = desk.log_in(abroad, party=TOWN, service="vergunning")
    answer = desk.ask(login, "gebruiker.versleuteldBsn", "contextMetBsn", **PERMIT)
    assert answer == {"gebruiker": {"versleuteldBsn": None}, "contextMetBsn": None}


def test_a_chain_is_told_until_one_link_is_withdrawn(desk):
    login, ids = mandated(desk, COMPANY, OFFICE)
    name = "urn:etoegang:1.13:attribute-intermediate:CompanyName"
    answer = desk.ask(login, "belanghebbende.kvkNummer", ATTRIBUTES[name].field, *ORIGIN_FIELDS)
    assert (answer["belanghebbende"]["kvkNummer"], attributes_in(answer)[name].value) == (
        COMPANY.kvk,
        OFFICE.name,
    )
    with_gap = desk.log_in(represented=COMPANY, mandate_ids=(ids[0], "gone", ids[1]))
    assert refused(desk.ask, with_gap, "niveau").code == "MANDATE_INVALID"
    desk.gate.logins.mandates.withdraw(ids[0], int(time.time()), by=COMPANY)
    assert refused(desk.ask, login, "niveau").code == "MANDATE_INVALID"


@pytest.mark.parametrize("terms", [{"services": ["vergunning"]}, {"branch": "000000000001"}])
def test_a_mandates_limits_reach_the_policy(desk, terms):
    assert refused(desk.ask, mandated(desk, COMPANY, **terms)[0], "niveau").code == "MANDATE_INVALID"


TWO = """query ($a: UUID!, $b: UUID!) {
  a: login(id: $a) { __typename p: persoon { n: achternaam __typename } h: herkomst { v: veld } }
  b: login(id: $b) { persoon { a: minstens18 b: minstens18 } machtiging { rol } }
}"""


def test_each_login_in_a_query_is_judged_and_answered_alone(desk):
    first, second = (
        desk.log_in(agreed=(NAME,)),
        desk.log_in(desk.citizen(OTHER), agreed=("persoon.minstens18",)),
    )
    assert desk.answer(TWO, {"a": first, "b": second}) == {
        "a": {"__typename": "Login", "p": {"n": "Proefpersoon", "__typename": "Persoon"}, "h": [{"v": NAME}]},
        "b": {"persoon": {"a": True, "b": True}, "machtiging": None},
    }
    assert refused(desk.answer, TWO, {"a": first, "b": first}).code == "FIELD_NOT_PERMITTED"
    assert refused(desk.answer, TWO, {"a": first, "b": desk.log_in(party=TOWN)}).code == "LOGIN_NOT_FOUND"


def test_a_standing_consent_shows_its_own_releases_and_can_be_withdrawn(desk):
    consent = standing(desk, USER)
    logins = {"a": desk.log_in(), "b": desk.log_in(standing_consent=consent)}
    desk.answer(TWO, logins)
    desk.gate.consents.register.revoke(consent, int(time.time()))
    assert refused(desk.answer, TWO, logins).code == "CONSENT_REVOKED"
    database, key = open_logbook_store(desk.config)
    [release] = releases_in(database, key, consent)
    database.close()
    assert set(release.fields) == {"login.persoon.minstens18", "login.machtiging.rol"}


def test_a_login_that_is_taken_back_after_its_record_is_no_release(desk, monkeypatch):
    consent, logbook = standing(desk, USER), desk.gate.logbook
    login, append = desk.log_in(standing_consent=consent), logbook.append

    async def slowly(record):
        monkeypatch.undo()
        await append(record)
        desk.gate.consents.register.revoke(consent, int(time.time()))
        await asyncio.sleep(LEASE_SECONDS)

    monkeypatch.setattr(logbook, "append", slowly)
    assert refused(desk.ask, login, NAME).code == "CONSENT_REVOKED"
    assert [one.details["verdict"] for one in desk.records()[-2:]] == ["allowed", "refused"]
    database, key = open_logbook_store(desk.config)
    assert releases_in(database, key, consent) == []
    database.close()


def test_a_dienstbemiddelaar_must_be_approved_and_cannot_read(desk):
    login, relayed = desk.log_in(), {"edge": "etd", "delegator": LENDER, "encrypted": True}
    assert refused(desk.ask, login, NAME, oin=TOWN, **relayed).code == "GRANT_INACTIVE"
    assert refused(desk.ask, login, NAME, oin=INTEGRATOR, edge="etd").code == "GRANT_INACTIVE"
    assert (
        refused(desk.ask, login, NAME, oin=INTEGRATOR, **relayed | {"encrypted": False}).code == "UNAVAILABLE"
    )
    direct = desk.ask(login, PSEUDONYM)
    assert desk.ask(login, PSEUDONYM, oin=INTEGRATOR, **relayed) == direct
    details = desk.records()[-1].details
    assert (details["caller"], details["integrator"], details["edge"]) == (LENDER, INTEGRATOR, "etd")


def test_starting_a_login(desk):
    def allow(required, **caller):
        optional = ["login.persoon.email", "login.persoon.geslacht"]
        return desk.run(desk.gate.allow_login(desk.call(**caller), required, optional))

    assert refused(allow, []).code == refused(allow, [], edge="etd", **PERMIT).code == "GRANT_INACTIVE"
    assert refused(allow, ["login.persoon.geslacht"], edge="etd").code == "FIELD_NOT_PERMITTED"
    assert allow([f"login.{NAME}"], edge="etd") == {f"login.{NAME}", "login.persoon.email"}
    records = desk.records("login_request")
    assert [record.details["verdict"] for record in records] == ["refused"] * 3 + ["allowed"]
    for asked in (record.details["evaluation"]["request"] for record in records):
        jsonschema.validate(asked, SCHEMAS["input"])
        jsonschema.validate(desk.run(desk.gate.policy.engine.evaluate(asked)), SCHEMAS["decision"])


def test_a_dry_run_hears_the_later_concerns_too(desk):
    request = Request(query_for([NAME, "persoon.geslacht"]), {"login": desk.log_in(level="loa1")})
    explained = desk.run(desk.gate.dry_run(desk.call(), request))
    codes = {concern: [one.code for one in found] for concern, found in explained.reasons.items() if found}
    assert codes == {"basis": ["LEVEL_TOO_LOW"], "scope": ["FIELD_NOT_PERMITTED"]}


def test_the_logbook_names_the_persons_by_reference_and_holds_nothing_usable(desk):
    ward, company = mandated(desk, desk.citizen(OTHER), role="curator")[0], mandated(desk, COMPANY, OFFICE)[0]
    theirs, absent = desk.log_in(party=TOWN), "11111111-1111-4111-8111-111111111111"
    assert desk.answer(TWO, {"a": company, "b": ward})["b"]["machtiging"] == {"rol": "curator"}
    refused(desk.answer, TWO, {"a": theirs, "b": absent})
    allowed, refusal = desk.records()[-2:]
    assert set(allowed.subjects) == {desk.citizen(USER).subject, desk.citizen(OTHER).subject}
    person = desk.citizen(USER).person.reference
    for secret in (
        ward,
        company,
        theirs,
        absent,
        USER,
        OTHER,
        person,
        "Proefpersoon",
        "curator",
        COMPANY.kvk,
    ):
        assert secret not in str([allowed.details, refusal.details])
    for evaluation in (allowed.details["evaluation"], refusal.details["evaluation"]):
        jsonschema.validate(evaluation["request"], SCHEMAS["input"])
        again = desk.run(desk.gate.policy.engine.decide(evaluation["request"]))
        assert (again.allowed, list(again.reasons)) == (evaluation["decision"], evaluation["reasons"])
