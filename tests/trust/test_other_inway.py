import json
import time

import pytest
from joserfc import jwt
from joserfc.jwk import ECKey

from bronpoort.fsc import seals
from bronpoort.keys.signing import SigningKey
from tests.support.running import INCOME, edit, refusal, running
from tests.trust.support import (
    GEMEENTE,
    address_query,
    calling,
    certificate,
    configure,
    copy_of,
    demo_authority,
    documented,
    eventually,
    fsc_error,
    issue,
)

MANAGER, NEWCOMER, STRANGER = (f"000000990000000007{n}" for n in ("00", "01", "02"))
LENDER, ADVISEUR, INTEGRATOR = (f"0000009900000000000{n}" for n in (1, 2, 4))
INVALID = 401, "ERROR_CODE_ACCESS_TOKEN_INVALID"


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory):
    folder = copy_of(built_demo, tmp_path_factory)
    for name in ("inway", "manager"):
        issue(demo_authority(folder), folder, name, MANAGER)
    demo_authority(folder).write_crl(folder / "ca.crl")
    (folder / "gemeenten.txt").write_text(NEWCOMER)
    configure(folder, documented("toml", 'kind = "inway"') + '[sectors.gemeenten]\nfile = "gemeenten.txt"')
    own = 'certificate = "pki/hypotheekverlener.pem"'
    edit(folder / "bronpoort.toml", own, f"{own}\nencryption_{own}")
    with running(folder, SERVER__CRLS="ca.crl") as installation:
        yield installation


@pytest.fixture(scope="module")
def inway(demo):
    with calling(demo, "inway") as party:
        yield party.http


def token(demo, signer="manager", **changes):
    now = int(time.time())
    claims = {
        "gth": "$1$3$theirs",
        "gid": demo.config.fsc.group,
        "sub": GEMEENTE,
        "iss": MANAGER,
        "svc": "adressen",
        "aud": "https://inway.example:443",
        "nbf": now,
        "exp": now + 300,
        "cnf": {"x5t#S256": "seen by the other Inway only"},
    }
    key = ECKey.import_key((demo.config.folder / f"pki/{signer}.key").read_bytes())
    return {"Fsc-Authorization": f"Bearer {jwt.encode({'alg': 'ES256'}, claims | changes, key)}"}


def ask(demo, http, **changes):
    query = address_query(demo, changes.get("sub", GEMEENTE))
    return http.post("/graphql", json=query, headers=token(demo, **changes))


@pytest.mark.parametrize("changes", [{}, {"sub": NEWCOMER}])
def test_a_provider_gets_data_on_the_other_managers_token(demo, inway, changes):
    assert ask(demo, inway, **changes).json()["data"]["adresgegevens"]
    details = demo.records()[-1].details
    assert (details["caller"], details["grant"]) == (changes.get("sub", GEMEENTE), "$1$3$theirs")


def test_the_managers_clock_may_run_ahead(demo, inway):
    assert ask(demo, inway, nbf=int(time.time()) + 30).status_code == 200


@pytest.mark.parametrize(
    "changes", [{"sub": STRANGER}, {"sub": STRANGER, "add": {"sectors": ["gemeenten"]}}, {"sub": LENDER}]
)
def test_the_catalogs_providers_still_hold(demo, inway, changes):
    assert refusal(ask(demo, inway, **changes)) == (403, "GRANT_INACTIVE")


@pytest.mark.parametrize(
    ("changes", "error"),
    [
        ({"signer": "inway"}, INVALID),
        ({"signer": "tokens"}, INVALID),
        ({"iss": STRANGER}, INVALID),
        ({"aud": "https://other.example:443"}, INVALID),
        ({"sub": "no OIN"}, INVALID),
        ({"nbf": 2**33}, INVALID),
        ({"exp": 1}, (401, "ERROR_CODE_ACCESS_TOKEN_EXPIRED")),
        ({"gid": "other"}, (403, "ERROR_CODE_WRONG_GROUP_ID_IN_TOKEN")),
        ({"svc": "brp.adresonderzoek"}, (404, "ERROR_CODE_SERVICE_NOT_FOUND")),
    ],
)
def test_the_token_is_verified_again(demo, inway, changes, error):
    assert fsc_error(ask(demo, inway, **changes)) == error
    details = demo.records("door")[-1].details
    assert (details["caller"], details["code"]) == (MANAGER, error[1])


def test_the_token_is_worthless_on_another_connection(demo, gemeente):
    assert fsc_error(ask(demo, gemeente.http)) == INVALID


def test_the_inway_never_runs_as_itself(demo, inway):
    assert fsc_error(inway.post("/graphql", json={})) == (401, "ERROR_CODE_ACCESS_TOKEN_MISSING")
    for path in ("/v1/token", "/v1/contracts", "/access/v1/evaluation"):
        assert fsc_error(inway.post(path, headers=token(demo))) == (404, "ERROR_CODE_SERVICE_NOT_FOUND")


def test_a_delegated_answer_is_for_the_dienstverlener_alone(demo, inway, consents):
    def through(integrator, party=LENDER):
        headers = token(demo, sub=party, act={"sub": integrator}, svc="inkomen")
        variables = {"c": consents["valid"], "j": [2025]}
        return inway.post("/graphql", json={"query": INCOME, "variables": variables}, headers=headers)

    pki = demo.config.folder / "pki"
    key = SigningKey.load(pki / "hypotheekverlener.key", pki / "hypotheekverlener.pem")
    jwks = inway.get("/v1/.well-known/jwks.json", headers=token(demo)).json()
    _, answer = seals.check_signed(seals.decrypt(through(INTEGRATOR).content, key), jwks)
    assert json.loads(answer)["data"]["inkomensgegevens"]
    assert refusal(through(STRANGER)) == (403, "GRANT_INACTIVE")
    assert refusal(through(INTEGRATOR, ADVISEUR)) == (403, "ENCRYPTION_IMPOSSIBLE")


@pytest.mark.parametrize("name", ["manager", "inway"])
def test_revoking_either_certificate_stops_it(demo, inway, name):
    folder = demo.config.folder
    demo_authority(folder).write_crl(folder / "ca.crl", [certificate(folder, name)])
    eventually(lambda: ask(demo, inway).is_error)
    assert "revoked" in ask(demo, inway).json()["message"]
    demo_authority(folder).write_crl(folder / "ca.crl")
    eventually(lambda: ask(demo, inway).is_success)
