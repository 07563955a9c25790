import pytest
from cryptography.hazmat.primitives.serialization import Encoding

from bronpoort.keys.development import DevelopmentCA
from tests.support.running import INCOME, edit, refusal, running
from tests.trust.support import (
    GEMEENTE,
    REFUSED,
    address_query,
    calling,
    certificate,
    copy_of,
    demo_authority,
    eventually,
    findings,
    fsc_error,
    issue,
)

ROOT = DevelopmentCA.create("second root", levels=1)
LISTED, UNLISTED = ROOT.intermediate("listed"), ROOT.intermediate("unlisted")


def prepare(folder):
    with (folder / "pki/ca.pem").open("ab") as file:
        file.writelines(one.certificate.public_bytes(Encoding.PEM) for one in (ROOT, LISTED))
    for name, authority in (("listed", LISTED), ("unlisted", UNLISTED)):
        issue(authority, folder, name, GEMEENTE)
        with (folder / f"pki/{name}.pem").open("ab") as file:
            file.write(authority.certificate.public_bytes(Encoding.PEM))
    demo_authority(folder).write_crl(folder / "ca.crl")
    ROOT.write_crl(folder / "root.der")
    edit(folder / "bronpoort.toml", "[server]", '[server]\ncrls = ["ca.crl", "root.der"]')
    return folder


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory):
    with running(prepare(copy_of(built_demo, tmp_path_factory))) as installation:
        yield installation


def revoke(demo, *names, **options):
    folder = demo.config.folder
    demo_authority(folder).write_crl(
        folder / "ca.crl", [certificate(folder, name) for name in names], **options
    )


def test_revocation_reaches_an_open_connection_and_a_live_token(demo, gemeente, lender):
    def ask():
        return gemeente.http.post(
            "/graphql", json=address_query(demo, GEMEENTE), headers=gemeente.authorization()
        )

    before = ask().raise_for_status()
    revoke(demo, "gemeente")
    eventually(lambda: ask().is_error)
    after = ask()
    assert after.extensions["network_stream"] is before.extensions["network_stream"]
    assert fsc_error(after) == REFUSED
    for path in ("/health", "/v1/.well-known/jwks.json", "/v1/contracts", "/nowhere"):
        assert fsc_error(gemeente.http.get(path)) == REFUSED
    assert gemeente.request_token(gemeente.grants["brp/adresonderzoek"]).json()["error"] == "invalid_client"
    details = demo.records("door")[-1].details
    assert (details["caller"], details["verdict"], details["code"]) == (GEMEENTE, "refused", REFUSED[1])
    assert lender.http.get("/health").status_code == 200


def test_a_revoked_intermediate_stops_its_holders(demo):
    with calling(demo, "listed") as party:
        assert party.http.get("/health").status_code == 200
        ROOT.write_crl(demo.config.folder / "root.der", [LISTED.certificate])
        eventually(lambda: party.http.get("/health").is_error)
        assert "authority 'listed' has been revoked" in party.http.get("/health").json()["message"]


def test_an_intermediate_that_cannot_be_checked_is_refused(demo, caplog):
    with calling(demo, "unlisted") as party:
        assert fsc_error(party.http.get("/health")) == REFUSED
    assert "must hold the intermediate" in caplog.text


def test_an_overdue_list_fails_closed_until_it_is_refreshed(demo, caplog):
    party = demo.party("adviseur")
    revoke(demo, days=-1)
    eventually(lambda: party.http.get("/health").is_error)
    response = party.http.get("/health")
    assert fsc_error(response) == (503, "UNAVAILABLE")
    assert "ca.crl" not in response.text
    assert caplog.text.count("ca.crl: the list of 'Bronpoort demo' ran out") == 1
    revoke(demo)
    eventually(lambda: party.http.get("/health").is_success)


def test_nothing_is_encrypted_to_a_revoked_certificate(demo, lender, consents):
    def ask():
        return demo.party("integrator").ask(INCOME, c=consents["valid"], j=[2025])

    assert ask().status_code == 200
    revoke(demo, "hypotheekverlener")
    eventually(lambda: lender.http.get("/health").is_error)
    assert refusal(ask()) == (403, "ENCRYPTION_IMPOSSIBLE")


def test_doctor_reports_on_the_lists(demo_folder):
    prepare(demo_folder)
    demo_authority(demo_folder).write_crl(demo_folder / "ca.crl", [certificate(demo_folder, "adviseur")])
    ROOT.write_crl(demo_folder / "root.der", days=-1)
    overdue, uncovered, revoked = findings(demo_folder, "revocation lists")
    assert overdue[0] == "fault" and "root.der: the list of 'second root' ran out" in overdue[1]
    assert uncovered[0] == "warning" and "'listed' has no list" in uncovered[1]
    assert revoked[0] == "fault" and "adviseur.pem: The certificate has been revoked" in revoked[1]
