"""A running koppelpunt, and a berichtenservice that is only its client."""

import asyncio
import json
import re
import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace

import httpx
import pytest
from starlette.routing import Router
from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.errors import BronpoortError, InputError, Unavailable
from bronpoort.keys.development import DevelopmentCA
from bronpoort.onboarding.doctor import examine
from bronpoort.resolvers.matching.stated import ATTRIBUTE_OF
from bronpoort.saml.eidas.linking import Validation, Verdict
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.entity import own_metadata
from bronpoort.saml.etd.requester import relay_state_in
from bronpoort.saml.koppelpunt.client import RETURN, UNLINK, KoppelpuntClient, unlink_route
from bronpoort.saml.koppelpunt.counter import Ticket
from bronpoort.server.config import load_config
from bronpoort.server.koppelpunt import open_counter
from bronpoort.server.listeners import Listener
from bronpoort.server.saml_entity import load_entity
from bronpoort.server.saml_settings import SamlSettings
from bronpoort.server.scheme import open_authority
from bronpoort.server.tls import server_context
from bronpoort.store.database import Database, resolve_url
from bronpoort.xmldoc.document import Rejected
from tests.support.browser import chromium, fits_width, serious_findings
from tests.support.etd_wire import serving
from tests.support.outside import ROOT, free_port
from tests.support.running import edit, running

OIN = "00000099000000000100"
EB = f"urn:etoegang:EB:{OIN}:entities:9000"
JAN, FATIMA, ZOE = "999990019", "999990020", "999990032"
AS_JAN = {"voornamen": "JAN", "achternaam": "VOORBEELD", "geboortedatum": "1988-04-12"}
MARRIED = {"voornamen": "Fatima", "achternaam": "Getrouwd", "geboortedatum": "1993-11-02"}
UNKNOWN = {"voornamen": "Nergens", "achternaam": "Ingeschreven", "geboortedatum": "1970-05-06"}


class World:
    def __init__(self, folder, port):
        self.folder, self.port, self.removed, self.answer = folder, port, [], True
        self.file = folder / "bronpoort.toml"
        added = (ROOT / "bronpoort/demo/koppelpunt.toml").read_text()
        site = f'[koppelpunt]\nurl = "http://localhost:{port + 2}"\nloopback_port = {port + 2}\n'
        text = re.sub(r"(?m)^port = .*", f"port = {port}", self.file.read_text())
        self.file.write_text(text + added.replace("[koppelpunt]\n", site))
        shutil.copy(ROOT / "bronpoort/demo/eidas_policy/brp-koppelpunt.yaml", folder / "policy/catalog")
        (folder / "eidas/koppelpunt-metadata").mkdir(parents=True)
        authority = DevelopmentCA.load(folder / "pki/ca.pem", folder / "pki/ca.key")
        for name in ("koppelpunt", "eb"):
            authority.issue(
                folder / f"eidas/{name}.pem", folder / f"eidas/{name}.key", name=name, oin=OIN, rsa_bits=2048
            )
        (folder / "eidas/koppelpunt.xml").write_text(self.command("koppelpunt metadata"))
        self.config = load_config(self.file)
        self.database = Database(resolve_url("eb.db", folder), "eb", create=True)
        given = {"entity_id": EB, "key": "eb.key", "certificate": "eb.pem", "metadata": "koppelpunt.xml"}
        settings = SamlSettings.model_validate(given, context={"base": folder / "eidas"})
        addresses = f"http://localhost:{port + 3}/eb", f"https://localhost:{port + 4}/eb"
        entity = self.entity = load_entity(settings, self.config, *addresses, self.database)
        metadata = own_metadata(
            EB, *addresses, entity.signing_key, entity.decryption_keys, responder=True, requester=True
        )
        (folder / "eidas/koppelpunt-metadata/eb.xml").write_bytes(metadata)
        self.client = KoppelpuntClient(entity, self.config.koppelpunt.entity_id)
        self.bsn_in = open_authority(self.config).own_identity

    def listeners(self):
        async def remove(*asked):
            if self.answer is None:
                raise Unavailable("the link table", "it is down")
            self.removed.append(asked)
            return self.answer

        server = self.config.server
        routes = [
            self.entity.artifact_route("/eb" + paths.ARTIFACT),
            unlink_route(self.entity, self.client.peer_id, "/eb" + UNLINK, remove),
        ]
        tls = server_context(server.certificate, server.key, client_ca=server.client_ca)
        return [
            Listener(Router(routes), "127.0.0.1", self.port + 4, tls),
            Listener(Router(), "127.0.0.1", self.port + 3, None),
        ]

    def command(self, line, bsn=None):
        done = CliRunner().invoke(
            app, [*line.split(), "--config", str(self.file)], input=bsn, catch_exceptions=False
        )
        assert done.exit_code == 0, done.output
        return json.loads(done.stdout) if "--json" in line else done.stdout

    def start(self, uid, fields, full=False, client=None):
        attributes = {ATTRIBUTE_OF.get(name, name): value for name, value in fields.items()}
        validation = Validation(uniqueness_id=uid, attributes=attributes, full_set_requested=full)
        return asyncio.run((client or self.client).start(validation, "relay"))

    def finish(self, url, request_id, uid):
        address, _, query = url.partition("?")
        arrival = "GET", query.encode(), b""
        assert address == self.entity.url + RETURN and relay_state_in(*arrival) == "relay"
        return asyncio.run(self.client.finish(arrival, request_id=request_id, uniqueness_id=uid))

    def log_in(self, uid, fields, full=False):
        """The BSN, or else the status. `page` and `case` are what the person saw."""
        url, request_id = self.start(uid, fields, full)
        url = self.http.get(url).headers["location"]
        if url.startswith("/"):
            self.page = self.http.get(url).text
            self.case = re.search(r"[0-9A-F]{4}(-[0-9A-F]{4}){3}", self.page)[0]
            url = self.http.get(re.search(r'id="onward" href="(.*?)"', self.page)[1]).headers["location"]
        verdict = self.finish(url, request_id, uid)
        return self.bsn_in(verdict.encrypted_bsn) if verdict.status == "Success" else verdict.status


@pytest.fixture(scope="module")
def world(built_demo, tmp_path_factory):
    world = World(shutil.copytree(built_demo, tmp_path_factory.mktemp("koppelpunt") / "demo"), free_port(10))
    with (
        closing(world.database),
        serving(world.listeners()),
        running(world.folder, world.port) as world.installation,
        httpx.Client(base_url=f"http://localhost:{world.port + 2}", trust_env=False) as world.http,
    ):
        yield world


def test_a_match_is_a_query_on_record_and_is_remembered(world):
    assert world.log_in("DE/NL/match", AS_JAN) == JAN
    record, outcome = world.installation.records()[-1], world.installation.records("koppelpunt")[-1]
    assert (record.service, record.details["edge"], record.details["caller"]) == (
        "brp-koppelpunt",
        "koppelpunt",
        OIN,
    )
    assert record.subjects == (world.installation.gate.logbook.subject("bsn", JAN),)
    assert (outcome.trace_id, outcome.details["status"]) == (record.trace_id, "Success")
    assert world.log_in("DE/NL/match", {}) == world.log_in("DE/NL/match", MARRIED) == JAN


def test_a_linked_bsn_takes_the_full_set_and_another_country(world):
    assert world.log_in("DE/NL/match", AS_JAN) == JAN
    assert (
        world.log_in("DE/NL/twin", AS_JAN) == world.log_in("AT/NL/1", AS_JAN) == "RequiresRe-authentication"
    )
    assert world.log_in("DE/NL/twin", AS_JAN, full=True) == "Pending"
    assert world.command(f"koppelpunt show {world.case} --json")[0]["why"] == "already_linked"
    assert world.log_in("AT/NL/1", AS_JAN | {"geslacht": "V"}, full=True) == "Pending"
    assert world.log_in("AT/NL/2", AS_JAN, full=True) == JAN


def test_the_full_set_is_asked_for_once(world):
    assert world.log_in("DE/NL/married", MARRIED) == "RequiresRe-authentication"
    assert world.log_in("DE/NL/married", MARRIED | {"geboortenaam": "Fatima El-Fictief"}, full=True) == FATIMA
    assert (
        world.log_in("DE/NL/silent", MARRIED, full=True) == world.log_in("DE/NL/silent", MARRIED) == "Pending"
    )


def test_an_officer_settles_a_pending_case(world):
    assert world.log_in("DE/NL/pending", UNKNOWN) == "Pending"
    case = world.case
    assert {one["case"]: one["why"] for one in world.command("koppelpunt queue --json")}[case] == "not_found"
    assert "FamilyName: 'Ingeschreven'" in world.command(f"koppelpunt show {case.lower()}")
    world.command(f"koppelpunt reject {case}")
    assert world.log_in("DE/NL/pending", UNKNOWN) == "Pending" and "geen burgerservicenummer" in world.page
    with pytest.raises(InputError, match="no person with this BSN"):
        world.command(f"koppelpunt link {case}", "999993653")
    world.command(f"koppelpunt link {case}", ZOE)
    with pytest.raises(InputError, match="is linked"):
        world.command(f"koppelpunt link {case}", JAN)
    assert world.log_in("DE/NL/pending", {}) == ZOE and case not in world.command("koppelpunt queue")
    [shown] = world.command("koppelpunt show --json", ZOE)
    assert (shown["case"], shown["attributes"]) == (case, {})
    commands = [
        one.details["command"]
        for one in world.installation.records("command")
        if case in one.details.get("cases", ())
    ]
    assert commands == [f"koppelpunt {name}" for name in ("show", "reject", "link", "show")]
    world.answer = False
    assert (
        world.command("koppelpunt unlink --reason newbsn --json", ZOE)[0]["confirmation"] == "UID_not_found"
    )
    assert world.removed[-1] == ("DE/NL/pending", "NewBSN")


def test_a_wrong_link_goes_after_an_outage_and_does_not_come_back(world):
    assert world.log_in("BE/NL/wrong", AS_JAN, full=True) == JAN
    case, world.answer = world.installation.records("koppelpunt")[-1].details["case"], None
    with pytest.raises(BronpoortError, match="run this command again"):
        world.command(f"koppelpunt unlink {case} --reason WrongBSN")
    assert world.log_in("BE/NL/wrong", AS_JAN) == "Pending" and f"{case}  unlinking" in world.command(
        "koppelpunt queue"
    )
    world.answer = True
    assert world.command(f"koppelpunt unlink {case} --reason WrongBSN --json")[0]["confirmation"] == "Success"
    assert world.removed[-1] == ("BE/NL/wrong", "WrongBSN")
    assert world.log_in("BE/NL/wrong", AS_JAN) == "Pending"
    assert world.command(f"koppelpunt show {case} --json")[0]["why"] == "unlinked_before"


def test_only_the_koppelpunt_removes_a_link(world):
    with open_counter(world.config) as counter:
        other = replace(counter, entity=replace(counter.entity, signing_key=world.entity.signing_key))
        with pytest.raises(Unavailable, match="403"):
            asyncio.run(other.remove_link("DE/NL/kept", "WrongBSN"))
    assert ("DE/NL/kept", "WrongBSN") not in world.removed


@pytest.mark.parametrize(
    "fields",
    [
        {},
        AS_JAN | {"geboortedatum": "12-04-1988"},
        AS_JAN | {"urn:etoegang:1.11:attribute-represented:CompanyName": "Proef BV"},
    ],
)
def test_faulty_attributes_are_an_error_on_record(world, fields, caplog):
    assert world.log_in("DE/NL/faulty", fields) == "Error"
    assert world.installation.records()[-1].details["verdict"] == "refused"
    assert "koppelpunt" in caplog.text and not re.search("faulty|VOORBEELD|1988|Proef", caplog.text)


def test_a_message_counts_once_and_only_with_a_known_return(world, caplog):
    url, request_id = world.start("FR/NL/once", AS_JAN, full=True)
    back = world.http.get(url).headers["location"]
    assert world.http.get(url).status_code == 400
    assert world.finish(back, request_id, "FR/NL/once").status == "Success"
    with pytest.raises(Rejected, match="used"):
        world.finish(back, request_id, "FR/NL/once")
    elsewhere = replace(world.client, entity=replace(world.entity, url=f"{world.entity.url}/elsewhere"))
    assert world.http.get(world.start("FR/NL/once", AS_JAN, client=elsewhere)[0]).status_code == 400
    assert "ReturnURL" in caplog.text and world.http.get("/koppelpunt/zaak/unknown").status_code == 404


@pytest.mark.parametrize(
    ("request_id", "uid", "status", "problem"),
    [
        ("_other", "DE/NL/1", "Pending", "InResponseTo"),
        ("_1", "DE/NL/2", "Pending", "another UniquenessID"),
        ("_1", "DE/NL/1", "Success", "EncryptedBSN"),
    ],
)
def test_the_client_takes_only_the_answer_to_its_question(world, request_id, uid, status, problem):
    with open_counter(world.config) as counter:
        url = asyncio.run(
            counter.answer(Ticket(request_id, world.entity.url + RETURN, "relay", uid), Verdict(status))
        )
    with pytest.raises(Rejected, match=problem):
        world.finish(url, "_1", "DE/NL/1")


def test_a_dump_and_the_logbook_show_no_id_name_or_bsn(world):
    assert (world.log_in("LU/NL/secret1", AS_JAN, full=True), world.log_in("DE/NL/secret2", UNKNOWN)) == (
        JAN,
        "Pending",
    )
    world.command(f"koppelpunt show {world.case}")
    with closing(sqlite3.connect(world.folder / "data/koppelpunt.db")) as connection:
        assert connection.execute("SELECT count(*) FROM koppelpunt_cases").fetchone()[0] >= 2
    stored = b"".join(path.read_bytes() for path in (world.folder / "data").glob("koppelpunt.db*"))
    logged = repr(
        [world.installation.records(kind) for kind in ("request", "koppelpunt", "command")]
    ).encode()
    for value in ("/NL/", "VOORBEELD", "Ingeschreven", "1970-05-06", JAN):
        assert value.encode() not in stored + logged


def test_the_page_in_a_browser(world):
    url, request_id = world.start("DE/NL/browser", UNKNOWN)
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 360, "height": 740}, locale="nl", bypass_csp=True)
        page.goto(url)
        page.get_by_role("link", name="English").click()
        assert not serious_findings(page) and fits_width(page)
        page.screenshot(path=world.folder / "pending.png")
        page.get_by_role("link", name="Continue").click()
        back = page.url
    assert world.finish(back, request_id, "DE/NL/browser").status == "Pending"


def test_doctor_examines_the_koppelpunt(world, tmp_path):
    def problems(folder):
        findings = []
        asyncio.run(examine(folder / "bronpoort.toml", findings.append))
        return " ".join(one.problem or "" for one in findings if "koppelpunt" in one.check)

    found = problems(world.folder)
    assert "whole table" in found and "metadata" not in found and "providers" not in found
    folder = shutil.copytree(world.folder, tmp_path / "demo")
    with closing(sqlite3.connect(folder / "data/brp.db")) as connection:
        connection.execute("CREATE INDEX born ON personen (geboortedatum)")
    (folder / "eidas/koppelpunt-metadata/eb.xml").unlink()
    edit(folder / "policy/catalog/brp-koppelpunt.yaml", OIN, "00000099000000000101")
    found = problems(folder)
    assert "no current metadata" in found and "among its providers" in found and "whole table" not in found


def test_the_printed_metadata_has_the_address_that_the_client_uses(world):
    assert world.client.addresses()[0] in world.command("koppelpunt metadata")
