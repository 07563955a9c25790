"""The wallet provider in a running installation, as wallets, verifiers, citizens and operators meet it."""

import asyncio
import json
import shutil
import sqlite3
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import httpx
import pytest
from typer.testing import CliRunner

from bronpoort import base64url
from bronpoort import demo as demo_package
from bronpoort.catalog.reader import read_catalog
from bronpoort.cli.main import app
from bronpoort.consent import register as consent_register
from bronpoort.credentials import mdoc, signed, status
from bronpoort.credentials.model import StatusReference
from bronpoort.credentials.sdjwt import SdJwt
from bronpoort.credentials.trusted import TrustedList
from bronpoort.demo.citizen import Citizen as Asker
from bronpoort.demo.holder import Holder
from bronpoort.demo.wallet import CLIENT_ID, Wallet
from bronpoort.errors import InputError
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.signing import SigningKey
from bronpoort.onboarding.check_approvals import check_approvals
from bronpoort.onboarding.doctor import examine
from bronpoort.onboarding.findings import Examination
from bronpoort.portal import overview
from bronpoort.server.config import load_config
from bronpoort.server.parts import open_register
from bronpoort.wallet import status_lists
from bronpoort.wallet.register import CredentialRegister
from tests.support.outside import free_port, node_modules
from tests.support.portal import Citizen, forms, returned, text_of
from tests.support.running import edit, running

JAN, FATIMA, ZOE, SAM = "999990019", "999990020", "999990032", "999990056"
INCOME, STUDY = "inkomensverklaring", "studieverklaring"
SD_JWT, MDOC = f"{INCOME}.sd-jwt", f"{INCOME}.mdoc"
JANS_INCOME = {
    "belastingjaar": 2025,
    "verzamelinkomen": 56240,
    "inkomenUitBox1": 55600,
    "peilDatum": "2026-06-15",
}
DAY = 86_400


@pytest.fixture(scope="module")
def folder(built_demo, tmp_path_factory):
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("wallet") / "demo")
    own = Path(shutil.copy(Path(__file__).with_name(f"{STUDY}.yaml"), folder / "policy" / "catalog"))
    foreign = own.read_text().replace("studie", "elders", 1).replace("00000099000000000100", "0" * 20)
    own.with_name("elders.yaml").write_text(
        foreign.replace("/studie", "/elders").replace(".studie", ".elders")
    )
    with (folder / "bronpoort.toml").open("a") as file:
        for name in ("wallet.toml", "verification.toml"):
            file.write(Path(demo_package.__file__).with_name(name).read_text())
    return folder


@pytest.fixture(scope="module")
def issuer(folder):
    port = free_port(3)
    portal = {"PORTAL__URL": f"http://localhost:{port + 2}", "PORTAL__LOOPBACK_PORT": port + 2}
    with running(folder, port, **portal) as installation, httpx.Client(trust_env=False) as http:
        installation.url, installation.http = portal["PORTAL__URL"], http
        yield installation


@pytest.fixture
def short_lease(monkeypatch):
    """The same on both sides, so a confirmed revocation must still show at once."""
    for module in (consent_register, overview, status_lists):
        monkeypatch.setattr(module, "LEASE_SECONDS", 0.1)


@pytest.fixture(scope="module")
def npm(folder):
    script, pki = node_modules().with_name("issuance.js"), folder / "pki"
    command = ["node", script, pki / "ca.pem", pki / "walletmaker.pem", pki / "walletmaker.key"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def call(command, **given):
            print(json.dumps({"command": command, **given}), file=process.stdin, flush=True)
            answer = json.loads(process.stdout.readline())
            if "error" in answer:
                raise ValueError(answer["error"])
            return answer["result"]

        yield call


def new_wallet(issuer, maker=None, http=None):
    maker = maker or issuer.config.folder / "pki" / "walletmaker.pem"
    return Wallet(http or issuer.http, issuer.url, SigningKey.load(maker.with_suffix(".key"), maker))


def offer_for(issuer, bsn=JAN, service=INCOME):
    issuer.http.cookies.clear()
    return Asker(issuer.http, bsn).ask_for(f"{issuer.url}/wallet", service)


def admitted(issuer, bsn=JAN, service=INCOME):
    wallet = new_wallet(issuer)
    return wallet, wallet.redeem(*offer_for(issuer, bsn, service)).json()["access_token"]


def asking(wallet, name=SD_JWT, proofs=None):
    return {"credential_configuration_id": name, "proofs": {"jwt": proofs or [wallet.proof(wallet.nonce())]}}


def fault(response):
    assert "credentials" not in response.json()
    return response.status_code, response.json()["error"]


def issued(response):
    assert response.status_code == 200, response.text
    return [one["credential"] for one in response.json()["credentials"]]


def place_of(credential):
    return StatusReference.of(SdJwt(credential).claims()["status"])


def is_revoked(issuer, credential, http=None):
    place, trusted = place_of(credential), TrustedList.load([issuer.config.server.client_ca])
    token = (http or issuer.http).get(place.uri).content
    return status.verify(token, trusted, place.uri).statuses[place.index] == status.INVALID


def command(folder, *words, bsn=None):
    words = [*map(str, words), "--config", str(folder / "bronpoort.toml"), "--json"]
    return CliRunner().invoke(app, words, input=bsn, catch_exceptions=False).stdout


def test_npms_client_takes_an_offer_and_its_verifiers_reject_what_is_altered_or_revoked(
    issuer, npm, short_lease
):
    link, code = offer_for(issuer)
    got = npm("preAuthorised", link=link, txCode=code)
    sd_jwt, document = got["dc+sd-jwt"], got["mso_mdoc"]
    assert npm("sdJwt", credential=sd_jwt)["inkomen"] == [JANS_INCOME]
    assert npm("mdoc", credential=document) == {
        f"inkomen.{name}": [value] for name, value in JANS_INCOME.items()
    }

    def altered(text, old, new):
        return base64url.encode(signed.decode(text, "").replace(old, new))

    header, payload, rest = sd_jwt.split(".")
    with pytest.raises(ValueError, match=r"(?i)signature"):
        npm("sdJwt", credential=f"{header}.{altered(payload, b'inkomens', b'vermogen')}.{rest}")
    first, *disclosures = sd_jwt.split("~")
    with pytest.raises(ValueError, match=r"(?i)disclosure"):
        npm(
            "sdJwt",
            credential="~".join([first, *(altered(one, b",56240]", b",96240]") for one in disclosures)]),
        )
    with pytest.raises(ValueError, match="digest"):
        npm("mdoc", credential=altered(document, b"2026-06-15", b"2026-06-16"))

    command(issuer.config.folder, "wallet", "revoke", "--person", bsn=JAN)
    for verifier, credential in (("sdJwt", sd_jwt), ("mdoc", document)):
        with pytest.raises(ValueError, match=r"(?i)status.* (not valid|invalid|revoked)"):
            npm(verifier, credential=credential)


def test_npms_client_takes_a_type_that_is_only_a_catalog_entry_by_authorisation_code(issuer, npm):
    page = issuer.http.get(f"{issuer.url}/wallet").text
    [link] = [part for part in page.split('"') if part.startswith("openid-") and STUDY in part]
    assert "Studieverklaring &lt;b&gt;" in page and "eldersverklaring" not in page
    with Citizen(bsn=FATIMA) as fatima:
        screen = fatima.open(npm("begin", link=link))
        assert "Staat niet in de query" not in screen.text
        back = fatima.follow(fatima.answer(screen, untick=["behaaldOp"]))
    got = npm("finish", url=back.headers["location"])
    claims, course = npm("sdJwt", credential=got["dc+sd-jwt"]), "Toegepaste Voorbeeldkunde"
    assert (claims["diplomas"], claims["schuld"]) == ([{"titel": course}], {"hoofdsom": 24000})
    assert npm("mdoc", credential=got["mso_mdoc"]) == {"diplomas.titel": [course], "schuld.hoofdsom": 24000}


def test_the_metadata_says_what_the_catalog_says(issuer):
    metadata = issuer.http.get(f"{issuer.url}/.well-known/openid-credential-issuer").json()
    supported = metadata["credential_configurations_supported"]
    assert set(supported) == {SD_JWT, MDOC, f"{STUDY}.sd-jwt", f"{STUDY}.mdoc"}
    sd_jwt, document = (supported[f"{STUDY}.{end}"]["credential_metadata"] for end in ("sd-jwt", "mdoc"))
    paths = [["diplomas", None, "titel"], ["diplomas", None, "behaaldOp"], ["schuld", "hoofdsom"]]
    assert [claim["path"] for claim in sd_jwt["claims"]] == paths
    assert document["claims"][0] == {
        "path": ["example.register.studie.1", "diplomas.titel"],
        "display": [{"name": "Opleiding", "locale": "nl"}, {"name": "Course", "locale": "en"}],
    }
    assert sd_jwt["display"][1] == {"name": "Study statement", "locale": "en"}


def test_a_batch_shares_nothing_but_its_day(issuer):
    (wallet, token), holders = admitted(issuer), [Holder() for _ in range(10)]
    claims = {"aud": issuer.url, "iat": int(time.time()), "nonce": wallet.nonce(), "iss": CLIENT_ID}
    proofs = [one.sign("openid4vci-proof+jwt", claims, jwk=one.jwk) for one in holders]
    batch = issued(wallet.request(token, asking(wallet, proofs=proofs)))
    opened = [SdJwt(one).claims() for one in batch]
    assert [one["cnf"]["jwk"] for one in opened] == [one.jwk for one in holders]
    indexes = sorted(place_of(one).index for one in batch)
    assert len(set(indexes)) == 10 and indexes[-1] - indexes[0] > 1000
    disclosures = [part for one in batch for part in one.split("~")[1:-1]]
    assert len(set(disclosures)) == len(disclosures)
    certified = signed.Jwt.read(batch[0].partition("~")[0], None, "").certificates[0].not_valid_before_utc
    assert all(one["iat"] % DAY == 0 or one["iat"] == certified.timestamp() for one in opened)
    assert all(one["exp"] % DAY == 0 and 364 * DAY < one["exp"] - time.time() <= 366 * DAY for one in opened)


def test_a_nonce_and_its_proof_work_once_also_when_sent_together(issuer):
    wallet, token = admitted(issuer)
    request = asking(wallet, proofs=[wallet.proof(nonce := wallet.nonce())])
    with ThreadPoolExecutor(4) as pool:
        answers = list(pool.map(lambda _: wallet.request(token, request), range(4)))
    assert sorted(one.json().get("error", "") for one in answers) == ["", *["invalid_nonce"] * 3]
    for used in (nonce, f"9{wallet.nonce()}", "é"):
        assert fault(wallet.request(token, asking(wallet, proofs=[wallet.proof(used)]))) == (
            400,
            "invalid_nonce",
        )


def test_bad_proofs_and_requests_are_refused_and_cost_no_nonce(issuer):
    (wallet, token), other = admitted(issuer), Holder()
    claims, typ = (
        {"aud": issuer.url, "iat": int(time.time()), "nonce": wallet.nonce()},
        "openid4vci-proof+jwt",
    )
    good = wallet.sign(typ, claims, jwk=wallet.jwk)
    for proofs in (
        [other.sign(typ, claims, jwk=wallet.jwk)],
        [wallet.sign("dpop+jwt", claims, jwk=wallet.jwk)],
        [wallet.sign(typ, claims, kid="1")],
        [wallet.sign(typ, claims, jwk=wallet.jwk | {"d": "AA"})],
        [wallet.sign(typ, claims, jwk=wallet.jwk, alg="RS256")],
        *(
            [wallet.sign(typ, claims | change, jwk=wallet.jwk)]
            for change in ({"aud": "https://elders.example"}, {"iss": "x"}, {"nonce": None}, {"iat": 2**33})
        ),
        [good, good],
        [good] * 11,
        [7],
    ):
        assert fault(wallet.request(token, asking(wallet, proofs=proofs))) == (400, "invalid_proof")
    request = asking(wallet, proofs=[good])
    for body, expected in (
        ([], (400, "invalid_credential_request")),
        (request | {"credential_identifier": SD_JWT}, (400, "invalid_credential_request")),
        (request | {"padding": "x" * (128 << 10)}, (413, "invalid_credential_request")),
        (request | {"proofs": None}, (400, "invalid_proof")),
        (request | {"credential_response_encryption": {}}, (400, "invalid_encryption_parameters")),
        ({"credential_identifier": SD_JWT}, (400, "unknown_credential_identifier")),
        (asking(wallet, "paspoort.sd-jwt", [good]), (400, "unknown_credential_configuration")),
        (asking(wallet, "eldersverklaring.sd-jwt", [good]), (400, "unknown_credential_configuration")),
        (asking(wallet, f"{STUDY}.sd-jwt", [good]), (403, "insufficient_scope")),
    ):
        assert fault(wallet.request(token, body)) == expected
    assert len(issued(wallet.request(token, request))) == 1


def test_a_token_gives_its_own_holder_its_own_persons_data(issuer):
    (jans, jans_token), (fatimas, fatimas_token) = admitted(issuer), admitted(issuer, FATIMA)
    assert fault(fatimas.request(jans_token, asking(fatimas)))[0] == 401
    [his] = issued(jans.request(jans_token, asking(jans)))
    jans_approval = issuer.records("wallet")[-1].details["issued"][0]["approval"]
    steering = {"consent": jans_approval, "bsn": JAN, "variables": {"consent": jans_approval}}
    [hers] = issued(fatimas.request(fatimas_token, asking(fatimas) | steering))
    assert [SdJwt(one).claims()["inkomen"][0]["verzamelinkomen"] for one in (his, hers)] == [56240, 65740]


def test_an_unlisted_wallet_gets_no_token_and_spoils_no_offer(issuer, tmp_path):
    offer, maker = offer_for(issuer), tmp_path / "maker.pem"
    DevelopmentCA.create("Elders").issue(
        maker, maker.with_suffix(".key"), name="Fictieve walletmaker", oin=None
    )
    unattested = new_wallet(issuer)
    unattested.attestation = dict
    same_authority = new_wallet(issuer, issuer.config.folder / "pki" / "gemeente.pem")
    for wallet in (new_wallet(issuer, maker), same_authority, unattested):
        assert fault(wallet.redeem(*offer)) == (401, "invalid_client")
    assert new_wallet(issuer).collect(*offer)


def test_authorization_details_name_one_type_of_the_catalog(issuer):
    wallet, verifier = new_wallet(issuer), "v" * 43
    client = {"client_id": CLIENT_ID, "redirect_uri": "https://wallet.example/terug"}

    def push(*names, **more):
        details = [{"type": "openid_credential", "credential_configuration_id": name} for name in names]
        form = client | more | ({"authorization_details": json.dumps(details)} if names else {})
        form |= {"response_type": "code", "code_challenge_method": "S256"}
        form["code_challenge"] = base64url.sha256(verifier.encode())
        return issuer.http.post(f"{issuer.url}/oauth/par", data=form, headers=wallet.attestation())

    for names in (["paspoort.mdoc"], [[MDOC]], [MDOC, f"{STUDY}.mdoc"]):
        assert fault(push(*names)) == (400, "invalid_authorization_details")
    assert fault(push(scope="paspoort.mdoc")) == (400, "invalid_scope")
    query = {"client_id": CLIENT_ID, "request_uri": push(MDOC).json()["request_uri"]}
    with Citizen() as jan:
        back = jan.follow(jan.answer(jan.open(httpx.URL(f"{issuer.url}/oauth/authorize", params=query))))
    form = client | {
        "grant_type": "authorization_code",
        "code": returned(back)["code"],
        "code_verifier": verifier,
    }
    headers = wallet.attestation() | wallet.dpop("/oauth/token")
    given = issuer.http.post(f"{issuer.url}/oauth/token", data=form, headers=headers).json()
    [identifier] = given["authorization_details"][0]["credential_identifiers"]
    request = {"credential_identifier": identifier, "proofs": asking(wallet)["proofs"]}
    [document] = issued(wallet.request(given["access_token"], request))
    trusted = TrustedList.load([issuer.config.server.client_ca])
    assert mdoc.verify_issuer_signed(mdoc.read(document), trusted, None).holder_key == wallet.jwk
    assert fault(wallet.request(given["access_token"], asking(wallet))) == (403, "insufficient_scope")


def test_nothing_is_attested_of_a_person_whom_the_source_does_not_know(issuer):
    wallet, token = admitted(issuer, SAM)
    assert fault(wallet.request(token, asking(wallet))) == (400, "credential_request_denied")
    assert json.loads(command(issuer.config.folder, "wallet", "list", bsn=SAM)) == {"credentials": []}


def test_the_offer_is_for_the_browser_that_said_yes_and_a_no_gives_none(issuer):
    with Citizen() as jan, Citizen(bsn=FATIMA) as fatima:
        [form, _] = forms(jan.http.get(f"{issuer.url}/wallet?taal=en"), "type")
        assert jan.submit(form, type="eldersverklaring").status_code == 404
        assert fatima.submit(form).status_code == 403

        def answered(answer):
            return jan.follow(jan.answer(jan.open(issuer.url + jan.submit(form).headers["location"]), answer))

        assert "You said no" in text_of(page := answered("no")) and "pre-authorized" not in page.text
        assert "Your statement is ready" in text_of(page := answered("yes"))
        assert jan.http.get(page.url).text == page.text
        assert fatima.http.get(page.url).status_code == 404


def test_withdrawing_the_approval_revokes_its_credentials_also_long_after(issuer, short_lease):
    (wallet, token), untouched = admitted(issuer, ZOE), new_wallet(issuer).collect(*offer_for(issuer))
    [credential] = issued(wallet.request(token, asking(wallet)))
    assert not is_revoked(issuer, credential)
    approval = issuer.records("wallet")[-1].details["issued"][0]["approval"]
    with closing(sqlite3.connect(issuer.config.consent.database.database)) as state, state:
        state.execute("UPDATE consents SET expires_at = expires_at - ? WHERE id = ?", (DAY, approval))
    assert not is_revoked(issuer, credential)
    with Citizen(bsn=ZOE) as zoe:
        assert "niet meer geldig" in text_of(zoe.withdraw(issuer.url))
    assert (is_revoked(issuer, credential), is_revoked(issuer, untouched)) == (True, False)
    assert fault(wallet.request(token, asking(wallet))) == (400, "credential_request_denied")


def test_one_approval_cannot_use_up_the_hour(issuer):
    wallet, token = admitted(issuer)
    statuses = [wallet.request(token, asking(wallet)).status_code for _ in range(7)]
    assert statuses == [200] * 6 + [400]


def test_after_an_operators_revocation_a_live_token_collects_nothing(issuer, short_lease):
    folder, (used, unused) = issuer.config.folder, (admitted(issuer, ZOE) for _ in range(2))
    issued(used[0].request(used[1], asking(used[0])))
    newest = issuer.records("wallet")[-1].details["issued"][0]["id"]
    for (wallet, token), words in ((used, newest), (unused, "--person")):
        command(folder, "wallet", "revoke", words, bsn=ZOE)
        assert fault(wallet.request(token, asking(wallet))) == (400, "credential_request_denied")


def test_an_operator_revokes_by_id_person_or_type_and_a_restore_undoes_none_of_it(
    issuer, short_lease, tmp_path
):
    def collect(bsn, service=INCOME):
        return new_wallet(issuer).collect(*offer_for(issuer, bsn, service))

    folder = issuer.config.folder
    command(folder, "wallet", "revoke", "--person", bsn=ZOE)
    held = [collect(ZOE), collect(FATIMA), collect(JAN, STUDY), collect(JAN)]
    command(folder, "backup", "create", tmp_path / "backup", "--settle", 0)
    listed = json.loads(command(folder, "wallet", "list", bsn=ZOE))["credentials"]
    [zoes] = [one["id"] for one in listed if one["status"] == "valid"]
    for count, (words, bsn) in enumerate(
        (([zoes], None), (["--person"], FATIMA), (["--type", STUDY], None)), 1
    ):
        assert json.loads(command(folder, "wallet", "revoke", *words, bsn=bsn))["revoked"] >= 1
        assert [is_revoked(issuer, one) for one in held] == [number < count for number in range(4)]
    held.append(collect(JAN))
    for words in ([], [zoes, "--person"], ["--type", "paspoort"], [JAN], [zoes[:-12] + "0" * 12]):
        with pytest.raises(InputError) as refusal:
            command(folder, "wallet", "revoke", *words)
        assert JAN not in str(refusal.value)

    again = shutil.copytree(folder, tmp_path / "again", ignore=shutil.ignore_patterns("data"))
    command(
        again, "backup", "restore", tmp_path / "backup", "--newer-logbook", folder / "data" / "logbook.db"
    )
    with closing(open_register(load_config(again / "bronpoort.toml"))) as state:
        revoked = CredentialRegister(state.database).revoked_indexes(1)
    assert [place_of(one).index in revoked for one in held] == [True, True, True, False, True]


def test_another_replica_with_its_key_in_an_hsm_serves_any_step(issuer, npm, token, tmp_path):
    pki, port, certificate = issuer.config.folder / "pki", free_port(3), tmp_path / "zegel.pem"
    authority = DevelopmentCA.load(pki / "ca.pem", pki / "ca.key")
    authority.issue(certificate, key := token.named("zegel"), name="Fictief zegel", oin=None, country="NL")
    settings = {"WALLET__KEY": key, "WALLET__CERTIFICATE": certificate, "PORTAL__LOOPBACK_PORT": port + 2}

    def to_replica(request):
        request.url = request.url.copy_with(port=port + 2)

    with (
        running(issuer.config.folder, port, PORTAL__URL=issuer.url, **settings),
        httpx.Client(trust_env=False, event_hooks={"request": [to_replica]}) as replica,
    ):
        wallet, access = admitted(issuer)
        requests, wallet.http = [asking(wallet), asking(wallet, MDOC)], replica
        [sd_jwt], [document] = (issued(wallet.request(access, one)) for one in requests)
        assert not is_revoked(issuer, sd_jwt, replica)
        wallet.http = issuer.http
        assert fault(wallet.request(access, requests[0])) == (400, "invalid_nonce")
    assert "Fictief zegel" in SdJwt(sd_jwt).jwt.certificates[0].subject.rfc4514_string()
    assert npm("sdJwt", credential=sd_jwt)["inkomen"] == [JANS_INCOME]
    assert npm("mdoc", credential=document)["inkomen.verzamelinkomen"] == [56240]


@pytest.mark.parametrize("number", ["0", "2", "01", "x", "9" * 30])
def test_a_status_list_that_has_not_begun_is_not_signed(issuer, number):
    assert fault(issuer.http.get(f"{issuer.url}/wallet/status/{number}")) == (404, "not_found")


def test_a_dump_and_the_logs_show_no_bsn_value_or_key(issuer, caplog):
    caplog.set_level("DEBUG", "bronpoort")
    wallet, offer = new_wallet(issuer), offer_for(issuer, JAN, STUDY)
    credential = wallet.collect(*offer)
    records = [
        record for kind in ("wallet", "request", "portal", "command") for record in issuer.records(kind)
    ]
    assert issuer.records("wallet")[-1].details["issued"][0]["status_index"] == place_of(credential).index
    files = [
        file for name in ("consents", "logbook") for file in issuer.config.folder.glob(f"data/{name}.db*")
    ]
    seen = b"".join(file.read_bytes() for file in files) + f"{records} {caplog.text}".encode()
    assert STUDY.encode() in seen
    for secret in (JAN, "Voorbeeldkunde", "2016-07-01", wallet.jwk["x"], *credential.split("~")[1:-1]):
        assert secret.encode() not in seen


def test_doctor_checks_both_tables(folder, tmp_path):
    def found(**overrides):
        findings, environment = [], {f"BRONPOORT_{name}": str(value) for name, value in overrides.items()}
        check_approvals(
            load_config(folder / "bronpoort.toml", environment), catalog, Examination(findings.append)
        )
        told = [f"{one.status} {one.check}: {one.problem}" for one in findings if one.status != "ok"]
        return [line for line in told if "development certificate" not in line]

    catalog, pki = read_catalog(folder / "policy"), folder / "pki"
    authority = DevelopmentCA.load(pki / "ca.pem", pki / "ca.key")
    authority.issue(old := tmp_path / "old.pem", tmp_path / "old.key", name="Oud", oin=None, days=-1)
    given = {"KEY": pki / "server.key", "CERTIFICATE": pki / "server.pem", "ISSUERS": pki / "ca.pem"}
    login = {f"PORTAL__WALLET__{name}": one for name, one in (given | {"VCT": "v", "BSN_CLAIM": "b"}).items()}
    assert found() == found(**login) == []
    for overrides, words in (
        ({"WALLET__KEY": pki / "server.key"}, "does not belong"),
        ({"WALLET__KEY": pki / "server.key", "WALLET__CERTIFICATE": pki / "server.pem"}, "names no country"),
        ({"WALLET__WALLET_PROVIDERS": old}, "fault wallet providers"),
        ({"VERIFICATION__TRUSTED_LIST": tmp_path / "absent"}, "fault trust service providers"),
        ({"VERIFICATION__TRUSTED_LIST": pki / "ca.pem"}, "admits nobody"),
        (login | {"PORTAL__WALLET__KEY": pki / "zegel.key"}, "fault wallet login"),
        (login | {"PORTAL__WALLET__ISSUERS": old}, "fault PID issuers"),
        ({"VERIFICATION__SECTOR": "banken"}, "not for the trusted list's sector"),
    ):
        [told] = found(**overrides)
        assert words in told
    broken = shutil.copytree(folder, tmp_path / "broken", ignore=shutil.ignore_patterns("*-shm"))
    edit(broken / "bronpoort.toml", "pki/walletmaker.pem", "pki/absent.pem")
    assert "wallet_providers in [wallet]" in command(broken, "doctor")


def test_doctor_examines_a_wallet_login_that_stands_alone(demo_folder):
    file, findings = demo_folder / "bronpoort.toml", []
    login = 'key = "pki/server.key"\ncertificate = "pki/server.pem"\nissuers = "absent"\nvct = "v"\nbsn_claim = "b"'
    file.write_text(f"{file.read_text()}\n[portal.wallet]\n{login}\n")
    assert load_config(file).wallet is None
    asyncio.run(examine(file, findings.append))
    assert [one.check for one in findings if one.status == "fault"] == ["PID issuers"]
