"""What an operator may get wrong about the berichtenservice, and what then says so."""

import re
from contextlib import closing
from dataclasses import replace

import pytest
import yaml
from pydantic import ValidationError
from typer.testing import CliRunner

from bronpoort.catalog.etd_faults import etd_faults
from bronpoort.catalog.reader import read_catalog
from bronpoort.cli.main import app
from bronpoort.keys.secret import SecretKey
from bronpoort.onboarding.check_eidas import check_eidas
from bronpoort.onboarding.findings import Examination
from bronpoort.saml.eidas.links import Links
from bronpoort.saml.eidas.model import NATURAL, REPRESENTATIVE, Value
from bronpoort.saml.eidas.outbound.services import Rule, Services
from bronpoort.server.config import load_config
from bronpoort.server.eidas_settings import RuleSettings
from bronpoort.store.database import Database
from bronpoort.xmldoc.document import Rejected
from tests.eidas.borders import BorderDemo, light_tables, with_node
from tests.support.eidas_wire import ANSWER, LightPair, Pair, answer_with
from tests.support.etd_wire import open_database

OIN = "00000099000000000100"
SERVICE = f"urn:etoegang:DV:{OIN}:services:"
COMPANIES = "europa-rechtspersoon-substantieel-publiek"


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory):
    demo = BorderDemo(built_demo, tmp_path_factory.mktemp("operating"))
    with closing(demo.database):
        for country in ("XA", "XB"):
            demo.borders.member_state(demo.logins.origin, demo.database, country)
    settings = demo.federation.config.eidas
    with closing(Database(settings.database, "links", create=True)) as database:
        Links(database, SecretKey.load(settings.secret_key))
    (demo.folder / "token.secret").write_text("s" * 20)
    demo.catalog = read_catalog(demo.folder / "policy")
    return demo


def findings(demo, change):
    file, found = demo.folder / "changed.toml", []
    file.write_text(change(demo.config_file.read_text()))
    config = load_config(file)
    check_eidas(config, config.eidas, demo.catalog, Examination(found.append))
    return "\n".join(
        f"{one.status}: {one.problem}" for one in found if one.problem and "development" not in one.problem
    )


def rule(number, party="person"):
    return lambda text: (
        f'{text}\n[[eidas.outbound.rules]]\nservice_id = "{SERVICE}{number}"\nparty = "{party}"'
    )


def setting(table, old, new):
    def change(text):
        before, heading, after = text.partition(f"[{table}]\n")
        return before + heading + after.replace(old, new, 1)

    return change


def light(**given):
    return lambda text: with_node(text, light_tables("http://localhost:1", **given))


DOCTOR = {
    "as built": (str, ""),
    "light": (light(), ""),
    "a rule for a generic service": (rule(3), ""),
    "no secret": (light(secret="absent.secret"), r"fault: .*absent\.secret.*"),
    "no proxy": (light(roles=["connector"]), r"fault: .*\[eidas.node.light.proxy]"),
    "no connector": (light(roles=["proxy"]), r"fault: .*\[eidas.node.light.connector]"),
    "no ignite": (light(ignite=False), "warning: .*cannot read"),
    "another key": (setting("eidas", "logins.json", "mandates.json"), "fault: .*another 'secret_key'"),
    "unknown service": (rule(77), "fault: the catalog does not have .*:77\nfault: .*out of date for .*:77"),
    "wrong party": (rule(1, "company"), "fault: .*both persons and companies.*"),
    "one index": (rule(65537), "fault: .*both have index 1.*"),
    "first service": (
        setting("eidas.outbound", "", "first_service = 2\n"),
        "fault: .*:5 does not identify a person.*\nfault: .*not have .*:9\nfault: .*out of date.*",
    ),
    "new certificate": (
        setting(
            "eidas.outbound",
            'berichtenservice.key"\ncertificate = "eidas/berichtenservice',
            'koppelpunt.key"\ncertificate = "eidas/koppelpunt',
        ),
        "fault: .*out of date for the signing key, the encryption key",
    ),
    "new address": (
        setting("eidas", "", 'url = "https://eidas.example"\n'),
        "fault: .*out of date for the address",
    ),
}


@pytest.mark.parametrize("case", DOCTOR)
def test_doctor(demo, case):
    change, expected = DOCTOR[case]
    assert re.fullmatch(expected, found := findings(demo, change)), found


def test_the_generic_services_read_this_installations_source_of_logins(demo, tmp_path):
    file = demo.folder / "renamed.toml"
    file.write_text(
        demo.config_file.read_text()
        .replace("[sources.login]", "[sources.inlog]")
        .replace('source = "login"', 'source = "inlog"')
    )
    done = CliRunner().invoke(
        app,
        [
            "eidas",
            "services",
            str(tmp_path),
            "--processing-activity",
            "https://register.example/1",
            "--config",
            str(file),
        ],
    )
    assert done.exit_code == 0, done.output
    written = [yaml.safe_load(path.read_text()) for path in tmp_path.iterdir()]
    assert [scope["source"] for one in written for scope in one["scopes"].values()] == ["inlog"] * 8


@pytest.mark.parametrize(
    ("identifiers", "is_sound"),
    [
        ([["RSIN"], ["KvKnr"]], True),
        ([["KvKnr", "RSIN"], ["KvKnr"]], True),
        ([["KvKnr"]], False),
        ([["KvKnr"], ["RSIN"]], False),
        ([["RSIN", "PseudoID"], ["KvKnr"]], False),
    ],
)
def test_an_outbound_service_asks_for_the_rsin_first(demo, tmp_path, identifiers, is_sound):
    service = demo.service(COMPANIES)
    service["etd"]["identifiers"] = identifiers
    (tmp_path / "catalog").mkdir()
    (tmp_path / "catalog" / f"{COMPANIES}.yaml").write_text(yaml.safe_dump(service))
    faults = [str(fault) for fault in etd_faults(read_catalog(tmp_path))]
    assert any("RSIN first" in fault for fault in faults) != is_sound


def test_an_index_follows_from_the_service_alone():
    def indexes(*numbers):
        services = Services(OIN, 1, [Rule(f"{SERVICE}{number}", False) for number in numbers])
        return [(one.index, one.service_id.removeprefix(SERVICE)) for one in services.consuming()]

    generic = [(number, str(number)) for number in range(1, 9)]
    assert indexes(20, 70000) == indexes(70000, 20, 20, 1) == [*generic, (20, "20"), (4464, "70000")]
    assert indexes(70000) == [*generic, (4464, "70000")]


@pytest.mark.parametrize("name", ["provider_name", "requester_id"])
@pytest.mark.parametrize(
    "pattern", ["a{99999999999}", "(" * 5000 + ")" * 5000, "(", "(?a)(?u)a", ["a", "b"]], ids=range(5)
)
def test_a_bad_pattern_is_a_fault_in_the_settings(name, pattern):
    with pytest.raises(ValidationError, match="regular expression"):
        RuleSettings.model_validate({"service_id": f"{SERVICE}20", name: pattern})


@pytest.mark.anyio
@pytest.mark.parametrize("way", [Pair, LightPair])
async def test_an_identifier_must_be_meant_for_us(tmp_path, way):
    theirs = {NATURAL + REPRESENTATIVE + "PersonIdentifier": (Value("XA/DE/2"),)}
    with closing(open_database(tmp_path)) as database:
        pair = way(tmp_path, database)
        for answer in (
            answer_with(PersonIdentifier="XA/DE/1"),
            replace(ANSWER, subject="XA/DE/1"),
            replace(ANSWER, attributes=ANSWER.attributes | theirs),
        ):
            with pytest.raises(Rejected, match="meant for another country than NL"):
                await pair.login(answer)


def test_an_outbound_service_must_be_able_to_read_the_rsin(demo, tmp_path):
    service = demo.service(COMPANIES)
    del service["scopes"]["inloggen"]["fields"]["belanghebbende.rsin"]
    (tmp_path / "catalog").mkdir()
    (tmp_path / "catalog" / f"{COMPANIES}.yaml").write_text(yaml.safe_dump(service))
    [fault] = etd_faults(read_catalog(tmp_path))
    assert "RSIN needs the field" in str(fault)
