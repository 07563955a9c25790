import json

import pytest
from jsonschema import Draft202012Validator

from bronpoort.catalog.attributes import LOAS
from bronpoort.logins.context import authentication_context
from bronpoort.logins.model import Login
from bronpoort.mandates.model import Mandate, Organisation
from tests.mandates.support import ANNA, BAKERY, BRAM, CATO, LENDER, NOW, OFFICE
from tests.support.outside import shared_data

BSNS = {ANNA.key: "999990019", BRAM.key: "999990020"}
SERVICE = {"id": f"urn:etoegang:DV:{LENDER}:services:1", "uuid": "00000000-0000-4000-8000-000000000001"}
BRANCH = "000090000001"


def link(giver, holder, **terms):
    period = {"not_before": NOW, "not_after": NOW + 1}
    return Mandate(id="", giver=giver, holder=holder, status="accepted", services=None, **period, **terms)


def named(kind, value, **more):
    return {"identifierType": kind, "identifier": value, **more}


def through(company):
    return {
        "source": "eherkenning",
        "authorizee": {"legalSubject": company, "actingSubject": named("opaque", "anna")},
    }


SELF = {"source": "digid", "authorizee": {"legalSubject": named("bsn", "999990019")}}
FOR_BRAM = {"representee": named("bsn", "999990020")}
MACHTIGEN = SELF | FOR_BRAM | {"mandate": {"services": [{"id": SERVICE["uuid"]}]}}
FORMS = {
    "for themselves": ([], SELF),
    "DigiD Machtigen": ([link(BRAM, ANNA)], MACHTIGEN),
    "passed on": ([link(BRAM, CATO), link(CATO, ANNA)], MACHTIGEN),
    "a relative as mentor": ([link(BRAM, ANNA, role="mentor")], MACHTIGEN),
    "organisation": ([link(BAKERY, ANNA)], through(named("kvkNummer", "90000001"))),
    "by RSIN": ([link(Organisation("Proef", rsin="800000006"), ANNA)], through(named("rsin", "800000006"))),
    "branch": (
        [link(BAKERY, CATO, branch=BRANCH), link(CATO, ANNA)],
        through(named("kvkNummer", "90000001", branchNumber=BRANCH)),
    ),
    "ketenmachtiging": (
        [link(BAKERY, OFFICE), link(OFFICE, ANNA)],
        through(named("kvkNummer", "90000002"))
        | {"representee": named("kvkNummer", "90000001"), "mandate": {"services": [SERVICE]}},
    ),
    "bewindvoering": (
        [link(BRAM, OFFICE, role="bewindvoerder"), link(OFFICE, ANNA, branch=BRANCH)],
        through(named("kvkNummer", "90000002", branchNumber=BRANCH))
        | FOR_BRAM
        | {"mandate": {"services": [SERVICE], "role": "bewindvoerder"}},
    ),
}


@pytest.fixture(scope="module")
def model():
    schema = json.loads(shared_data("identity/auth-context/schema-2024.json").read_text())
    return Draft202012Validator(schema, format_checker=Draft202012Validator.FORMAT_CHECKER)


def context(chain, level="loa3", with_bsn=True):
    login = Login(
        id="",
        party=LENDER,
        service="afval",
        service_id=SERVICE["id"],
        service_uuid=SERVICE["uuid"],
        level=level,
        authenticated_at=NOW,
        expires_at=NOW,
        user=ANNA,
        represented=chain[0].giver if chain else None,
    )
    bsn_of = (lambda one: BSNS[one.key]) if with_bsn else None
    return authentication_context(login, chain, bsn_of=bsn_of, pseudonym_of=lambda one: one.key[-4:])


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_in_the_published_model(model, form):
    chain, expected = FORMS[form]
    for level in LOAS:
        model.validate(made := context(chain, level))
        assert made == expected | {"levelOfAssurance": made["levelOfAssurance"]}


def test_levels():
    digid = [context([], level)["levelOfAssurance"].rpartition(":")[2] for level in LOAS]
    assert digid == [
        *["PasswordProtectedTransport"] * 2,
        "MobileTwoFactorContract",
        "Smartcard",
        "SmartcardPKI",
    ]
    assert context([link(BAKERY, ANNA)], "loa2plus")["levelOfAssurance"].endswith("assurance-class:loa2plus")


@pytest.mark.parametrize("form", FORMS)
def test_without_bsns_only_their_places_differ(model, form):
    chain = FORMS[form][0]
    with_bsn, without = json.dumps(context(chain)), context(chain, with_bsn=False)
    expected = with_bsn.replace('"bsn"', '"opaque"').replace("999990019", "anna").replace("999990020", "bram")
    assert without == json.loads(expected)
    assert model.is_valid(without) == ('"bsn"' not in with_bsn)


def test_what_the_model_has_no_room_for_is_told_all_the_same(model):
    limited = context([link(BAKERY, OFFICE, branch=BRANCH), link(OFFICE, ANNA)])
    foreign = context([link(Organisation("Probe", eidas_identifier="DE/NL/1"), ANNA)])
    assert limited["representee"]["branchNumber"] == BRANCH
    assert foreign["authorizee"]["legalSubject"] == named("opaque", "DE/NL/1")
    assert not model.is_valid(limited) and not model.is_valid(foreign)
