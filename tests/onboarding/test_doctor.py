import asyncio
import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.secret import SecretKey
from bronpoort.onboarding.doctor import examine
from bronpoort.onboarding.inference import DataFile
from bronpoort.onboarding.scaffold import Plan, create
from bronpoort.onboarding.templates import OWN_OIN, PARTY_OIN, SCHEME_OIN
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.publisher_keys import load_signing_key
from bronpoort.pseudonyms.authority import SchemeAuthority
from tests.bundles.support import Shelf, policy, signed, web_server
from tests.support.outside import bronpoort, free_port


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("doctor")
    (folder / "mensen.csv").write_text("bsn;naam\n999990019;Proef\n")
    create(Plan(folder, "register", "voorbeeld", 8443, data=DataFile(folder / "mensen.csv")))
    return folder


@pytest.fixture
def folder(built, tmp_path):
    return shutil.copytree(built, tmp_path / "copy")


def found(folder, status="fault"):
    findings = []
    asyncio.run(examine(folder / "bronpoort.toml", findings.append))
    assert all(each.remedy for each in findings if each.status != "ok")
    chosen = [each for each in findings if each.status == status]
    return {each.check: " ".join(f.problem for f in chosen if f.check == each.check) for each in chosen}


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)


def reissue(folder, name, authority=None, **options):
    authority = authority or DevelopmentCA.load(folder / "pki/ca.pem", folder / "pki/ca.key")
    authority.issue(folder / f"pki/{name}.pem", folder / f"pki/{name}.key", name=name, **options)


def test_a_new_installation_has_warnings_only_and_nothing_is_made(folder):
    (folder / "data/consents.db").unlink()
    reissue(folder, "tokens", oin=OWN_OIN, days=10)
    assert found(folder) == {}
    warnings = found(folder, "warning")
    assert "development certificate" in warnings["server certificate"]
    assert "expires on" in warnings["token signing key"]
    assert "allows nothing" in warnings["catalog"]
    assert "does not exist" in warnings["consent register"]
    assert not (folder / "data/consents.db").exists()


def test_many_faults_are_found_in_one_run(folder):
    reissue(folder, "server", oin=OWN_OIN, hosts=["elders.example"], days=-1)
    reissue(folder, "testpartij", DevelopmentCA.create("Other"), oin=PARTY_OIN[:-1] + "9")
    shutil.copy(folder / "pki/ca.key", folder / "pki/tokens.key")
    (folder / "keys/logbook.json").chmod(0o644)
    (folder / "keys/register-identity.pem").write_text(
        SchemeAuthority.generate(SCHEME_OIN).issue_identity_key(OWN_OIN)
    )
    execute(folder / "data/consents.db", "UPDATE bronpoort_version_state SET version_num = '9999'")
    execute(folder / "data/source-register.db", "ALTER TABLE mensen DROP COLUMN naam")
    (folder / "data/logbook.db").write_text("not a database, but long enough to look at")
    edit(folder / "bronpoort.toml", 'sectors = ["testpartijen"]', "sectors = []")
    with (folder / "bronpoort.toml").open("a") as file:
        file.write('[[grants]]\nparty = "testpartij"\nsource = "register"\nservice = "weg"\n')
        file.write(f'[policy.opa]\nurl = "http://127.0.0.1:{free_port()}"\n')
    expected = {
        "server certificate": ["expired", "not for localhost"],
        "token signing key": ["does not belong"],
        "logbook key": ["every user"],
        "identity key of 'register'": ["scheme"],
        "party 'testpartij'": ["does not carry the OIN", "does not lead to"],
        "logbook": ["not a database"],
        "consent register": ["newer Bronpoort"],
        "source 'register'": ["naam"],
        "policy engine": ["unavailable"],
        "grants": ["not among the service's providers", "catalog does not have"],
    }
    faults = found(folder)
    assert faults.keys() == expected.keys()
    for check, phrases in expected.items():
        assert all(phrase in faults[check] for phrase in phrases), faults[check]


def test_the_demo_is_sound_until_its_logbook_key_is_swapped(demo_folder):
    assert found(demo_folder) == {}
    SecretKey.generate().save(demo_folder / "keys/logbook.json")
    assert list(found(demo_folder)) == ["logbook"]


def test_the_commands_with_an_api_that_is_down(tmp_path):
    (tmp_path / "api.graphql").write_text("type Query { naam(bsn: String!): String }")
    made = bronpoort(
        "init", "new", "--schema", "api.graphql", "--url", f"http://127.0.0.1:{free_port()}/", cwd=tmp_path
    )
    assert made.returncode == 0, made.stderr
    done = bronpoort("doctor", "--json", cwd=tmp_path / "new")
    report = json.loads(done.stdout)
    assert (done.returncode, report["ok"]) == (1, False)
    assert [each["check"] for each in report["findings"] if each["status"] == "fault"] == [
        "source 'register'"
    ]


def test_a_broken_configuration_is_the_only_finding(folder):
    edit(folder / "bronpoort.toml", "port = 8443", "prot = 8443")
    assert list(found(folder)) == ["configuration"]


def test_a_policy_that_comes_as_a_bundle(folder):
    policy("keygen", folder / "uitgever")
    bundle, key = Bundle.from_folder(folder / "policy").compiled(), load_signing_key(folder / "uitgever.key")
    good, stored = signed(bundle, key), folder / "data/policies/last-good.tar.gz"
    shutil.rmtree(folder / "policy")
    with web_server(shelf := Shelf(good)) as url:
        settings = f"[policy.bundle]\nurl = '{url}'\ntrusted_keys.uitgever = 'uitgever.pub'"
        edit(folder / "bronpoort.toml", 'folder = "policy"', settings)
        assert found(folder) == {}
        assert "allows nothing" in found(folder, "warning")["catalog"]
        assert not stored.exists()
        for shelf.content in (bundle.archive(), None):
            assert list(found(folder)) == ["policy bundle"]
        stored.parent.mkdir(exist_ok=True)
        stored.write_bytes(good)
        assert found(folder) == {}
        assert "cannot be updated" in found(folder, "warning")["policy bundle"]


def test_a_grant_for_a_service_of_an_edge_opens_nothing(demo_folder):
    with (demo_folder / "bronpoort.toml").open("a") as file:
        file.write(
            '\n[[grants]]\nparty = "gemeente"\nsource = "belastingdienst"\nservice = "inkomensbewijs"\n'
        )
    assert "through its own edge only" in found(demo_folder)["grants"]


def test_a_portal_without_a_port_is_a_fault(folder):
    edit(folder / "bronpoort.toml", "[consent]", '[portal]\nlogin = "test"\n\n[consent]')
    assert "the portal has no port" in found(folder)["configuration"]
    edit(folder / "bronpoort.toml", "[portal]", "[portal]\nloopback_port = 8080")
    assert found(folder) == {}


def test_outside_an_installation_it_says_where_to_go(tmp_path):
    assert "go to an installation's folder" in found(tmp_path)["configuration"]
