"""From a pushed request to a token."""

import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from joserfc import jwt
from joserfc.jwk import KeySet

from bronpoort.oauth import journal, server
from bronpoort.server.backup.creating import create
from tests.oauth.conftest import AUDIENCE, QTSP_BACK, QTSP_ID, QTSP_KEYS, probed
from tests.support.oauth import PRE_AUTHORIZED, claims_of, error_of, location_after, new_key, query_of
from tests.support.portal import BSN, forms

INVALID_GRANT = 400, "invalid_grant"


def test_a_token_reads_the_data_and_tells_its_holder_nothing_of_the_person(demo, wallet, citizens):
    citizen = citizens(BSN)
    back = wallet.approve(citizen)
    assert (back["state"], back["iss"]) == ("a state", wallet.metadata["issuer"])
    response = wallet.redeem(back["code"])
    token, second = response.json(), wallet.authorise(citizen)
    assert response.headers["cache-control"] == "no-store"
    assert wallet.call(f"{demo.url}/proef", token).json()["inkomensgegevens"][0]["verzamelinkomen"] > 0

    keys = KeySet.import_key_set(wallet.http.get(wallet.metadata["jwks_uri"]).json())
    assert claims_of(token["access_token"], 0)["typ"] == "at+jwt"
    registry = jwt.JWSRegistry(algorithms=["ES256", "RS256"], strict_check_header=False)
    claims = jwt.decode(token["access_token"], keys, registry=registry).claims
    assert claims.keys() == {"iss", "aud", "sub", "client_id", "iat", "exp", "jti", "cnf", "scope"}
    assert (claims["aud"], claims["cnf"]) == (AUDIENCE, {"jkt": wallet.dpop_key.thumbprint()})
    other = claims_of(second["access_token"])
    assert claims["sub"] != other["sub"] and claims["jti"] != other["jti"]

    with closing(sqlite3.connect(demo.config.consent.database.database)) as database:
        approvals = database.execute(
            "SELECT id, person, expires_at - given_at FROM consents WHERE approval > ''"
        )
        approvals, dump = approvals.fetchall(), "".join(database.iterdump())
    seen = json.dumps([back, token, claims])
    assert approvals and not [one for row in approvals for one in (BSN, *row[:2]) if one in seen]
    assert 660 in {row[2] for row in approvals} <= {660, 900}
    for secret in (back["code"], claims["jti"], "a state"):
        assert secret not in dump and secret.encode().hex().upper() not in dump


def test_details_come_back_with_the_token(qtsp, citizen):
    details = [{"type": "controle", "fields": ["inkomensgegevens.verzamelinkomen"]}]
    page = citizen.open(qtsp.authorization_url(authorization_details=details))
    assert "Verzamelinkomen" in page.text and "Soort aanslag" not in page.text
    assert qtsp.authorise(citizen, authorization_details=details)["authorization_details"] == details


def test_a_bad_pushed_request_is_refused(qtsp, wallet):
    for form, error in [
        ({"response_type": "token"}, "unsupported_response_type"),
        ({"code_challenge": None}, "invalid_request"),
        ({"code_challenge": "short"}, "invalid_request"),
        ({"code_challenge_method": "plain"}, "invalid_request"),
        ({"code_challenge_method": None}, "invalid_request"),
        ({"redirect_uri": QTSP_BACK + "&b=2"}, "invalid_request"),
        ({"redirect_uri": None}, "invalid_request"),
        ({"response_mode": "fragment"}, "invalid_request"),
        ({"request_uri": "urn:x"}, "invalid_request"),
        ({"state": "x" * 2049}, "invalid_request"),
        ({"state": ["one", "two"]}, "invalid_request"),
        ({"scope": "outside-the-catalog"}, "invalid_scope"),
        ({"scope": "outside-the-catalog", "resource": None}, "invalid_scope"),
        ({"resource": "https://elders.example"}, "invalid_target"),
        ({"authorization_details": "{}"}, "invalid_authorization_details"),
        ({"authorization_details": [{"type": 1}]}, "invalid_authorization_details"),
        ({"authorization_details": [{"type": "x" * 9000}]}, "invalid_authorization_details"),
        (
            {"authorization_details": f'[{{"type":"a","b":{"[" * 300}{"]" * 300}}}]'},
            "invalid_authorization_details",
        ),
        ({"dpop_jkt": new_key().thumbprint()}, "invalid_dpop_proof"),
        ({"scope": "eigen"}, "unauthorized_client"),
    ]:
        assert error_of(qtsp.push(**form)) == (400, error), form
    for uri in (
        "javascript://x/%0aalert(1)",
        "http://elders.example/",
        "https://a.example/#b",
        "https://a@b.example/",
    ):
        assert error_of(wallet.push(redirect_uri=uri)) == (400, "invalid_request")
    assert error_of(qtsp.push(padding="x" * 33_000)) == (413, "invalid_request")
    url = qtsp.metadata["token_endpoint"]
    assert error_of(qtsp.http.get(url)) == (405, "invalid_request")
    assert error_of(qtsp.http.post(url, json={})) == (400, "invalid_request")
    assert error_of(qtsp.redeem("x", grant_type="password")) == (400, "unsupported_grant_type")


def test_a_party_that_left_the_list_cannot_have_anyone_asked(clients):
    assert error_of(clients("unlisted", QTSP_BACK, key=QTSP_KEYS[0]).push()) == (400, "unauthorized_client")


def test_a_request_uri_works_once_for_its_own_client_and_briefly(qtsp, citizen, later):
    url, late = qtsp.authorization_url(), qtsp.authorization_url()
    assert citizen.http.get(url.replace("client_id=qtsp", "client_id=other")).status_code == 400
    assert [citizen.http.get(url).status_code for _ in range(2)] == [303, 400]
    unpushed = {"client_id": "qtsp", "response_type": "code", "redirect_uri": QTSP_BACK, "scope": "controle"}
    assert citizen.http.get(url.partition("?")[0], params=unpushed).status_code == 400
    later(91)
    assert citizen.http.get(late).status_code == 400


@pytest.mark.parametrize("answer", ["no", "cancel"])
def test_no_and_cancel_are_access_denied(demo, qtsp, citizen, answer):
    back = qtsp.approve(citizen, answer=answer)
    assert back == {"a": "1", "error": "access_denied", "state": "a state", "iss": demo.url}
    assert "<article" not in citizen.overview(demo.url).text


def test_cancelling_needs_no_login(demo, wallet, citizen):
    page = citizen.follow(citizen.http.get(wallet.authorization_url()))
    onward = citizen.submit(forms(page, "csrf")[0], answer="cancel").headers["location"]
    assert query_of(location_after(citizen, demo.url + onward))["error"] == "access_denied"


def test_an_expired_question_sends_nobody_anywhere(wallet, citizen, later):
    page = citizen.open(wallet.authorization_url())
    later(1801)
    assert citizen.http.get(page.url).status_code == citizen.answer(page).status_code == 410


def test_only_the_browser_that_approved_gets_the_code(demo, qtsp, citizens):
    citizen = citizens()
    page, same_person = citizen.open(qtsp.authorization_url()), citizens(citizen.bsn)
    their_page = same_person.open(str(page.url))
    onward = demo.url + citizen.answer(page).headers["location"]
    assert same_person.follow(same_person.answer(their_page)).status_code == 404
    assert citizens().http.get(onward).status_code == 404
    assert qtsp.redeem(query_of(location_after(citizen, onward))["code"]).status_code == 200
    assert citizen.http.get(onward).status_code == 404


def test_a_code_is_for_one_client_verifier_address_and_key(demo, qtsp, clients, citizen):
    code, other = qtsp.approve(citizen)["code"], clients("other", QTSP_BACK, key=QTSP_KEYS[0])
    other.verifier, other.dpop_key = qtsp.verifier, qtsp.dpop_key
    another_key = {"dpop": qtsp.dpop(qtsp.metadata["token_endpoint"], key=new_key())}

    def refused():
        assert error_of(other.redeem(code)) == INVALID_GRANT
        assert error_of(qtsp.redeem(code, code_verifier="v" * 43)) == INVALID_GRANT
        assert error_of(qtsp.redeem(code, redirect_uri=QTSP_BACK + "0")) == INVALID_GRANT
        assert error_of(qtsp.redeem(code, another_key)) == INVALID_GRANT
        assert error_of(qtsp.redeem_offer(code, "123456")) == INVALID_GRANT
        assert error_of(qtsp.redeem(code, {"dpop": None})) == (400, "invalid_dpop_proof")
        assert error_of(qtsp.redeem(code, resource="https://elders.example")) == (400, "invalid_target")

    refused()
    token = qtsp.redeem(code).json()
    refused()
    assert qtsp.call(f"{demo.url}/proef", token).status_code == 200


def test_a_code_used_twice_ends_its_token(demo, wallet, citizen, later):
    code = wallet.approve(citizen)["code"]
    token = wallet.redeem(code).json()
    later(300)
    assert error_of(wallet.redeem(code)) == INVALID_GRANT
    assert error_of(wallet.call(f"{demo.url}/proef", token)) == (401, "invalid_token")


def test_of_six_uses_at_once_one_gets_a_token_and_that_has_ended(demo, wallet, citizen):
    with ThreadPoolExecutor(6) as pool:
        responses = list(pool.map(wallet.redeem, [wallet.approve(citizen)["code"]] * 6))
    [token] = [one.json() for one in responses if one.status_code == 200]
    assert error_of(wallet.call(f"{demo.url}/proef", token)) == (401, "invalid_token")


def test_another_replica_takes_any_step_and_knows_what_was_used(demo, wallet, citizen):
    code, url = wallet.approve(citizen)["code"], f"{demo.url}/proef"
    with probed(demo.config.folder, PORTAL__URL=demo.url) as replica:
        there = f"https://localhost:{replica.config.server.public_port}"
        wallet.endpoints = {"token_endpoint": f"{there}/oauth/token"}
        token = wallet.redeem(code, {"dpop": wallet.dpop(wallet.metadata["token_endpoint"])}).json()
        proof = {"dpop": wallet.dpop(url, token["access_token"])}
        assert wallet.call(url, token, proof).status_code == 200
        assert error_of(wallet.call(f"{there}/proef", token, proof)) == (401, "invalid_dpop_proof")
        wallet.http.close()


def test_codes_and_tokens_expire(demo, wallet, citizen, later):
    token, code = wallet.authorise(citizen), wallet.approve(citizen)["code"]
    later(61)
    assert error_of(wallet.redeem(code)) == INVALID_GRANT
    later(601)
    assert error_of(wallet.call(f"{demo.url}/proef", token)) == (401, "invalid_token")


def offered(demo, citizen, answer="yes"):
    screen = citizen.http.post(f"{demo.url}/proef/aanbod").json()
    return demo.url + citizen.consent(demo.url + screen, answer=answer)


def test_an_offer_is_shown_in_one_browser_and_redeemed_once(demo, wallet, citizen, citizens):
    url = offered(demo, citizen)
    code, tx_code = citizen.http.get(url).json()
    assert citizen.http.get(url).json() == [code, tx_code]
    assert citizens().http.get(url).status_code == 404
    assert citizen.http.get(url.replace("/proef/aanbod", "/oauth/return")).status_code == 404
    assert PRE_AUTHORIZED in wallet.metadata["grant_types_supported"]
    assert error_of(wallet.redeem(code)) == INVALID_GRANT
    assert error_of(wallet.redeem_offer(code, None)) == (400, "invalid_request")
    assert [error_of(wallet.redeem_offer(code, wrong)) for wrong in ("x", "é")] == [INVALID_GRANT] * 2
    token = wallet.redeem_offer(code, tx_code).json()
    assert wallet.call(f"{demo.url}/proef", token).status_code == 200
    assert error_of(wallet.redeem_offer(code, tx_code)) == INVALID_GRANT
    assert wallet.call(f"{demo.url}/proef", token).status_code == 401
    assert citizen.http.get(offered(demo, citizen, "no")).json() is None


def test_three_wrong_transaction_codes_end_an_offer(demo, wallet, citizen):
    code, tx_code = citizen.http.get(offered(demo, citizen)).json()
    tries = [wallet.redeem_offer(code, one) for one in ("1", "2", "3", tx_code, "4")]
    assert [error_of(one) for one in tries] == [INVALID_GRANT] * 5
    assert tries[3].text == tries[4].text


def test_an_offer_is_not_for_another_kind_of_party(demo, qtsp, citizen):
    assert error_of(qtsp.redeem_offer(*citizen.http.get(offered(demo, citizen)).json())) == INVALID_GRANT


def test_strangers_can_make_us_store_only_so_much(demo, clients, wallet, citizen, monkeypatch):
    def stored():
        with closing(sqlite3.connect(demo.config.consent.database.database)) as database:
            return set(database.execute("SELECT id FROM once_kept UNION SELECT id FROM consent_requests"))

    asked = len(demo.records("approval_request"))
    assert citizen.http.post(f"{demo.url}/proef/aanbod").status_code == 200
    assert len(demo.records("approval_request")) == asked
    before = stored()
    monkeypatch.setattr(server, "OFFERS_PER_MINUTE", 0)
    assert citizen.http.post(f"{demo.url}/proef/aanbod").status_code == 429
    assert error_of(clients("stranger").push()) == (401, "invalid_client")
    assert stored() == before
    assert wallet.push().status_code == 201


def test_refusals_go_on_record_without_what_was_sent_and_up_to_a_limit(demo, qtsp, clients, monkeypatch):
    before, stranger = {one.span_id for one in demo.records("oauth")}, clients(BSN)
    qtsp.push(redirect_uri=f"https://zegel.example/{BSN}")
    stranger.push(state=BSN)
    monkeypatch.setattr(journal, "RECORDS_PER_MINUTE", 0)
    assert stranger.push().status_code == 401
    new = [one for one in demo.records("oauth") if one.span_id not in before]
    assert {(one.details["caller"], one.details["code"], one.service) for one in new} == {
        (QTSP_ID, "INVALID_REQUEST", "inkomen-verifieren"),
        ("(anonymous)", "INVALID_CLIENT", "inkomensverklaring"),
    }
    assert len(new) == 2 and BSN not in repr(new)


def test_a_token_is_for_the_person_who_approved(demo, wallet, citizens):
    tokens = [wallet.authorise(one) for one in (citizens(BSN), citizens())]
    jan, other = (wallet.call(f"{demo.url}/proef", one).json()["inkomensgegevens"] for one in tokens)
    assert jan and not other


def test_a_backup_holds_what_was_used_and_no_code_or_token(demo, wallet, citizen, tmp_path):
    wallet.authorise(citizen)
    manifest, _ = create(demo.config, tmp_path / "b.zip", settle_seconds=0, on_record=lambda: None)
    rows = {table.name: table.rows for store in manifest.stores for table in store.tables}
    assert rows["once_counts"] and not rows.get("once_kept")
