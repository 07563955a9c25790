import asyncio
import base64
import json
import os
import re
import shutil
import signal
import sqlite3
from contextlib import closing
from unittest import mock

import pytest

from bronpoort.errors import InputError
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.development import DevelopmentCA
from bronpoort.logbook.reader import read_records
from bronpoort.onboarding.doctor import examine
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import load_key
from bronpoort.server.federation import releases_reader
from bronpoort.server.parts import open_logbook_store
from bronpoort.server.wiring import Running
from tests.demo.story import files_with_bsn, holds_bsn, lender_site, log_in, story
from tests.federation.support import CENTRAL, HOLDERS, Federation, toml
from tests.support.browser import chromium
from tests.support.outside import bronpoort, free_port
from tests.support.running import ADDRESS, BUYING, INCOME, edit, refusal, running

BSN = "999990019"
LENDER = "00000099000000000001"
DEBT = "query ($c: UUID!) { studieschuld(input: {consentId: $c}) { maandbedrag } }"


@pytest.fixture(scope="module")
def federation(built_demo, tmp_path_factory):
    federation = Federation(built_demo, tmp_path_factory.mktemp("federation"))
    try:
        federation.start(*federation.ports)
        yield federation
    finally:
        federation.close()


@pytest.fixture
def lender(federation):
    return federation.party("hypotheekverlener", "belastingdienst")


def given(federation, *scopes):
    options = [word for scope in scopes for word in ("--scope", scope)]
    command = ["consent", "record", "hypotheekverlener", "aankoop-woning", "--reference", "test", *options]
    return bronpoort(*command, input=BSN, cwd=federation.root / "centraal").stdout.strip()


def asking(federation, who, route, consent, source="belastingdienst", party=LENDER, at="centraal"):
    body = {"source": source, "party": party, "consents": [consent], "from_a_later_release": 1}
    return federation.party(who, at).http.post(f"/federation/v1/{route}", json=body)


def test_one_consent_serves_two_bronhouders_until_it_is_withdrawn(federation, lender):
    consent, at_duo = given(federation), federation.party("hypotheekverlener", "overige")
    answer = lender.ask(INCOME, BUYING, c=consent, j=[2025])
    assert answer.json()["data"]["inkomensgegevens"][0]["verzamelinkomen"] == 56240
    assert at_duo.ask(DEBT, "duo/aankoop-woning", c=consent).json()["data"] == {
        "studieschuld": {"maandbedrag": 95}
    }

    elsewhere = bronpoort("consent", "revoke", consent, cwd=federation.root / "belastingdienst")
    assert elsewhere.returncode == 1 and federation.url("centraal") in elsewhere.stderr
    assert bronpoort("consent", "revoke", consent, cwd=federation.root / "centraal").returncode == 0
    assert refusal(lender.ask(INCOME, BUYING, c=consent, j=[2025])) == (403, "CONSENT_REVOKED")
    assert refusal(at_duo.ask(DEBT, "duo/aankoop-woning", c=consent)) == (403, "CONSENT_REVOKED")

    with closing((store := open_logbook_store(federation.config("centraal")))[0]):
        trace = answer.headers["traceparent"].split("-")[1]
        paths = [one.record.details["path"] for one in read_records(*store) if one.record.trace_id == trace]
    assert paths == ["/federation/v1/consents", "/federation/v1/identity"]


@pytest.mark.parametrize(
    ("name", "code"),
    [("revoked", "CONSENT_REVOKED"), ("expired", "CONSENT_EXPIRED"), ("other_party", "CONSENT_NOT_FOUND")],
)
def test_refusals_are_those_of_one_installation(lender, consents, name, code):
    assert refusal(lender.ask(INCOME, BUYING, c=consents[name], j=[2025])) == (403, code)


def test_a_source_outside_the_consent_gets_no_scope_and_no_identity(federation, lender):
    consent = given(federation, "duo:studieschuld")
    assert refusal(lender.ask(INCOME, BUYING, c=consent, j=[2025])) == (403, "FIELD_NOT_PERMITTED")
    assert asking(federation, "belastingdienst", "consents", consent).json()["consents"][0]["scopes"] == []
    for route in ("identity", "pseudonym"):
        assert refusal(asking(federation, "belastingdienst", route, consent)) == (403, "CONSENT_NOT_FOUND")


def test_the_lenders_pseudonym_is_its_own_with_keys_from_the_command(federation, lender, consents, tmp_path):
    issue = ["pseudonym", "issue", "hypotheekverlener", "--out", tmp_path]
    done = bronpoort(*issue, cwd=federation.root / "centraal")
    keys = [load_key(tmp_path / name) for name in ("pseudonym.pem", "closing.pem")]
    party = federation.manifest["parties"]["hypotheekverlener"]
    earlier = Decryptor(
        [load_key(federation.demo / file) for file in party["pseudonym_keys"]], party["scheme_key"]
    )
    answer = lender.ask(
        "query ($c: UUID!) { pseudoniem(consentId: $c) { versleuteld } }", BUYING, c=consents["valid"]
    )
    value = base64.b64decode(answer.json()["data"]["pseudoniem"]["versleuteld"])
    assert Decryptor(keys, done.stdout.split()[-1]).pseudonym(value) == earlier.pseudonym(value)
    assert "never overwritten" in bronpoort(*issue, cwd=federation.root / "centraal").stderr
    assert "no identity key" in bronpoort(*issue, "--identity", cwd=federation.root / "centraal").stderr


def test_a_source_learns_its_own_scopes_and_its_own_identity(federation, consents):
    [facts] = asking(federation, "belastingdienst", "consents", consents["valid"]).json()["consents"]
    assert facts["scopes"] == ["bd:ib:2024", "bd:ib:2025", "bd:pseudoniem"]
    assert set(facts) == {
        "id",
        "party",
        "service",
        "scopes",
        "fields",
        "given_at",
        "expires_at",
        "revoked_at",
    }
    found = asking(federation, "belastingdienst", "identity", consents["valid"]).json()
    own, other = (
        Decryptor([load_key(federation.root / name / "keys/identity.pem")], found["scheme_key"])
        for name in ("belastingdienst", "overige")
    )
    assert own.identity(base64.b64decode(found["value"])) == BSN
    with pytest.raises(InputError, match="recipient"):
        other.identity(base64.b64decode(found["value"]))
    assert sorted(file.name for file in (federation.root / "belastingdienst/keys").iterdir()) == [
        "identity.pem",
        "logbook.json",
    ]


def test_an_approval_never_leaves_the_central_installation(federation):
    key = given(federation)
    assert len(asking(federation, "belastingdienst", "consents", key).json()["consents"]) == 1
    with closing(sqlite3.connect(federation.root / "centraal/data/consents.db")) as database, database:
        database.execute("UPDATE consents SET approval = 'own_request' WHERE id = ?", [key])
    assert asking(federation, "belastingdienst", "consents", key).json() == {"consents": []}


def test_what_the_central_installation_refuses(federation, consents):
    for name in ("revoked", "expired", "other_party"):
        assert refusal(asking(federation, "belastingdienst", "identity", consents[name])) == (
            403,
            "CONSENT_NOT_FOUND",
        )
    assert asking(federation, "belastingdienst", "consents", consents["other_party"]).json() == {
        "consents": []
    }
    for who in ("overige", "hypotheekverlener", "toezichthouder"):
        assert refusal(asking(federation, who, "identity", consents["valid"])) == (403, "ROLE_REQUIRED")
    malformed = asking(federation, "belastingdienst", "consents", BSN)
    assert refusal(malformed) == (400, "BAD_REQUEST") and BSN not in malformed.text


def test_only_the_portal_hears_what_was_released_and_only_under_that_consent(federation, lender):
    mine, other = given(federation), given(federation)
    both = """query ($a: UUID!, $b: UUID!) {
      a: inkomensgegevens(input: {consentId: $a, belastingjaren: [2025]}) { verzamelinkomen }
      b: inkomensgegevens(input: {consentId: $b, belastingjaren: [2025]}) { peilDatum } }"""
    assert lender.ask(both, BUYING, a=mine, b=other).status_code == 200
    assert lender.ask(INCOME, BUYING, c=mine, j=[2023]).status_code == 403
    [release] = asking(federation, "centraal", "releases", mine, at="belastingdienst").json()["releases"]
    assert (release["source"], release["fields"]) == ("belastingdienst", ["inkomensgegevens.verzamelinkomen"])
    assert refusal(asking(federation, "hypotheekverlener", "releases", mine, at="belastingdienst")) == (
        403,
        "ROLE_REQUIRED",
    )


def test_without_the_central_installation_only_a_legal_basis_goes_on(federation, lender, consents):
    gemeente = federation.party("gemeente", "belastingdienst")

    def statuses():
        by_consent = lender.ask(INCOME, BUYING, c=consents["valid"], j=[2025])
        return by_consent.status_code, gemeente.ask(ADDRESS, b=BSN, o=gemeente.oin).status_code

    assert statuses() == (200, 200)
    federation.signal("centraal", signal.SIGSTOP)
    assert statuses() == (503, 200)
    federation.stop("centraal")
    assert statuses() == (503, 200)
    assert bronpoort("scheme", "rotate", cwd=federation.root / "centraal").returncode == 0
    federation.start("centraal")
    assert statuses() == (200, 200)
    # The source still has its key of the set before the rotation.
    assert lender.ask(INCOME, BUYING, c=given(federation), j=[2025]).status_code == 200


@pytest.mark.parametrize("fault", ["revoked", "peer"])
def test_a_source_does_not_believe_a_revoked_or_another_server(federation, consents, tmp_path, fault, caplog):
    folder, pki = shutil.copytree(federation.root / "overige", tmp_path / "overige"), federation.demo / "pki"
    revoked = load_certificates(federation.root / "centraal/pki/server.pem")
    DevelopmentCA.load(pki / "ca.pem", pki / "ca.key").write_crl(folder / "list.crl", revoked)
    shutil.copy(pki / "hypotheekverlener.key", folder / "pki")
    change = {"SERVER__CRLS": "list.crl"} if fault == "revoked" else {"CONSENT__OIN": LENDER}
    with running(folder, **change) as source:
        answer = source.party("hypotheekverlener").ask(DEBT, "duo/aankoop-woning", c=consents["valid"])
    assert refusal(answer) == (503, "UNAVAILABLE") and fault in caplog.text


def test_the_history_outlives_a_change_of_catalog(federation, lender, tmp_path):
    consent = given(federation, "bd:ib:2025")
    assert lender.ask(INCOME, BUYING, c=consent, j=[2025]).status_code == 200
    folder, port = shutil.copytree(federation.root / "centraal", tmp_path / "centraal"), free_port(3)
    edit(folder / "policy/catalog/aankoop-woning.yaml", "bd:ib:{jaar}", "bd:inkomen:{jaar}")
    portal = f"http://localhost:{port + 2}"
    with (
        running(folder, port, PORTAL__URL=portal, PORTAL__LOOPBACK_PORT=port + 2) as central,
    ):
        stored = asyncio.run(central.gate.consents.register.find(consent))
        read = releases_reader(Running(central.config, central.gate, None, None))
        [release] = asyncio.run(read(stored)).newest
    assert "inkomensgegevens.verzamelinkomen" in release.fields


def test_doctor_is_content_with_each_installation(federation):
    for name in ("centraal", "overige"):
        done = bronpoort("doctor", cwd=federation.root / name)
        assert done.returncode == 0, done.stdout


def test_doctor_names_what_keeps_a_source_from_the_central_installation(federation):
    folder = federation.root / "overige"
    lender = {"CERTIFICATE": "pem", "KEY": "key"}
    as_lender = {
        f"BRONPOORT_CONSENT__{key}": str(federation.demo / f"pki/hypotheekverlener.{end}")
        for key, end in lender.items()
    }
    findings = []
    with mock.patch.dict(os.environ, as_lender):
        asyncio.run(examine(folder / "bronpoort.toml", findings.append))
    key, refused = (one.problem for one in findings if one.check == "central installation, for 'duo'")
    assert f"it calls as {LENDER}" in key and "the consent register is unavailable" in refused


def test_the_whole_story_in_a_browser_leaves_no_bsn_at_the_centre(federation):
    party, demo = federation.manifest["parties"]["hypotheekverlener"], federation.demo
    sources = {
        source: {"url": federation.url(name), "oin": oin, "grants": {"aankoop-woning": grant}}
        for name, (oin, served) in HOLDERS.items()
        for source in served
        if (grant := federation.grants(name, LENDER).get(f"{source}/aankoop-woning"))
    }
    back = f"http://localhost:{federation.lender_port}/terug"
    # For every key set that the authority has by now.
    issue = ["pseudonym", "issue", "hypotheekverlener", "--json", "--out", federation.root / "lender"]
    issued = json.loads(bronpoort(*issue, cwd=federation.root / "centraal").stdout)
    settings = {
        "version": 1,
        "certificate": str(demo / party["cert"]),
        "key": str(demo / party["key"]),
        "ca": str(demo / "pki/ca.pem"),
        "pseudonym_keys": issued["keys"],
        "scheme_key": issued["scheme_keys"],
        "central": {"url": federation.url("centraal"), "oin": CENTRAL, "return_url": back},
        "sources": sources,
    }
    (file := federation.root / "lender.toml").write_text(toml(settings))
    with chromium() as browser, lender_site(file) as site:
        assert not holds_bsn(story(browser, site.url))
        federation.stop("overige")
        page = browser.new_page(locale="nl-NL")
        page.goto(f"{federation.portal_url}/toestemmingen")
        log_in(page)
        federation.start("overige")
        text = page.locator("main").text_content()
    assert "Verzamelinkomen" in text and re.search(r"niet zien wat er is opgehaald bij: BKR.*DUO.*UWV", text)
    assert files_with_bsn((federation.root / "centraal").rglob("*")) == []
    assert {path.stem for path in files_with_bsn((federation.root / "overige").rglob("*"))} == {
        "duo",
        "uwv",
        "bkr",
    }
