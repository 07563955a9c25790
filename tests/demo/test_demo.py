"""`bronpoort demo` as a newcomer runs it."""

import csv
import json
import shutil
import socket
import ssl
import subprocess
import sys

import httpx
import pytest

from bronpoort.demo.lock import alone_in
from bronpoort.errors import InputError
from bronpoort.identifiers import is_bsn
from tests.support.outside import ROOT, bronpoort, free_port, missing, shared_data
from tests.support.running import ADDRESS, demo_process, edit, refusal, running

TOLD = (
    "FIELD_NOT_PERMITTED",
    "ARGUMENT_NOT_PERMITTED",
    "PURPOSE_MISMATCH",
    "CONSENT_REVOKED",
    'The lender verifies {"belastingjaar": 2025, "verzamelinkomen": 56240}',
    "56240: Match",
    "60000: NoMatch",
    '<TotalIncome currency="EUR">56240</TotalIncome>',
    "chain is intact",
)


def test_a_reused_demo_keeps_its_data_and_prints_a_curl_line_that_works(demo_folder, consents):
    if not shutil.which("curl"):
        missing("curl is absent")
    folder = demo_folder.rename(demo_folder.with_name("jan's demo"))
    edit(folder / "bronpoort.toml", "[policy]", "# My own note.\n[policy]")
    assert bronpoort("consent", "revoke", consents["other_party"], cwd=folder).returncode == 0
    port = free_port(10)
    with demo_process(folder, port) as (manifest, output):
        [line] = [line for line in output.read_text().splitlines() if line.startswith("curl")]
        answer = json.loads(subprocess.run(["sh", "-c", line], capture_output=True, check=True).stdout)
        trust = ssl.create_default_context(cafile=folder / manifest["ca"])
        assert httpx.get(f"{manifest['public_url']}/health", verify=trust).status_code == 200
        assert httpx.post(f"{manifest['public_url']}/graphql", verify=trust).status_code == 404
        assert "Inkomensverklaring 2025" in httpx.get(manifest["wallet_url"]).text
        second = bronpoort("demo", "--dir", folder, "--port", free_port(10))
        assert (second.returncode, "already running" in second.stderr) == (1, True)
        assert json.loads((folder / "demo.json").read_text()) == manifest
        assert f":{port}" in (folder / "clients/gemeente.toml").read_text()
    assert manifest["wallet_url"] in output.read_text()
    assert answer == {"data": {"inkomensgegevens": [{"belastingjaar": 2025, "verzamelinkomen": 56240}]}}
    assert (manifest["consents"], manifest["graphql_url"]) == (consents, f"https://localhost:{port}/graphql")
    assert all(told in output.read_text() for told in TOLD)
    assert "My own note" in (folder / "bronpoort.toml").read_text()


def test_the_demo_leaves_someone_elses_folder_alone(tmp_path):
    (tmp_path / "bronpoort.toml").write_text("mine")
    done = bronpoort("demo", "--dir", tmp_path)
    assert (done.returncode, "would overwrite" in done.stderr) == (1, True)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("bronpoort.toml", "mine")]


def test_a_file_is_no_folder_for_the_demo(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(InputError, match="cannot be the demo's folder"), alone_in(tmp_path / "file"):
        pass


def test_a_busy_port_is_named(demo_folder):
    port = free_port(10)
    with socket.create_server(("127.0.0.1", port)):
        done = bronpoort("demo", "--dir", demo_folder, "--port", port)
    assert (done.returncode, f"port {port}" in done.stderr, "Traceback" in done.stderr) == (1, True, False)
    assert not (demo_folder / "demo.json").exists()


def test_the_wheel_holds_all_that_the_demo_needs(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    [wheel] = tmp_path.glob("*.whl")
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    # No PATH, so no opa and no Node.
    environment = {"PYTHONPATH": str(tmp_path / "site"), "PATH": ""}
    where = [sys.executable, "-c", "import bronpoort; print(bronpoort.__file__)"]
    assert str(tmp_path) in subprocess.check_output(where, cwd=tmp_path, env=environment, text=True)
    done = bronpoort("demo", "--port", free_port(10), cwd=tmp_path, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    assert all(told in done.stdout for told in TOLD)


@pytest.fixture
def rvig_file():
    return shared_data("identity/brp/20220502_Testset_persoonslijsten_proefomgeving_GBA-V.csv")


def test_rvigs_test_persons_each_get_their_address(demo_folder, rvig_file):
    done = bronpoort("source", "import", "brp", "personen", rvig_file, "--skip-invalid", cwd=demo_folder)
    assert done.returncode == 0, done.stderr
    expected = {}
    with rvig_file.open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file, delimiter=";"):
            street, number, postcode, town = (
                row[f"08.11.{element}"].strip() or None for element in (10, 20, 60, 70)
            )
            address = {
                "straat": street,
                "huisnummer": number and int(number),
                "postcode": postcode,
                "woonplaats": town,
            }
            if is_bsn(row["01.01.20"]):
                expected.setdefault(row["01.01.20"], address)
    assert len(expected) == 681
    with running(demo_folder) as demo:
        gemeente, lender = demo.party("gemeente"), demo.party("hypotheekverlener")
        found = {
            bsn: gemeente.ask(ADDRESS, b=bsn, o=gemeente.oin).json()["data"]["adresgegevens"]
            for bsn in expected
        }
        assert found == expected
        assert lender.request_token(gemeente.grants["brp/adresonderzoek"]).status_code == 400
        for grant in lender.grants:
            assert refusal(lender.ask(ADDRESS, grant, b=next(iter(expected)), o=lender.oin))[0] == 400


def test_the_demo_goes_on_after_the_scheme_keys_are_rotated(demo_folder):
    assert bronpoort("scheme", "rotate", cwd=demo_folder).returncode == 0
    done = bronpoort("demo", "--dir", demo_folder, "--port", free_port(10))
    assert done.returncode == 0 and "not what this step should show" not in done.stdout, done.stderr
