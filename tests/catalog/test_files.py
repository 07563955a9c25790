"""Catalog and configuration files: as people save them, and with the mistakes that people make."""

import json
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.catalog.reader import read_catalog
from bronpoort.documents import read_toml, read_yaml
from bronpoort.errors import BronpoortError
from bronpoort.pdp.bundle import Bundle
from bronpoort.server.config import load_config
from bronpoort.server.policy import checked_catalog, read_schemas
from tests.support.outside import bronpoort
from tests.support.running import edit

BUYING = "policy/catalog/aankoop-woning.yaml"
ADDRESS = "policy/catalog/adresonderzoek.yaml"
CONFIG = "bronpoort.toml"


def check(folder):
    config = load_config(folder / CONFIG, {})
    return checked_catalog(config, read_schemas(config))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_another_encoding_and_crlf_change_nothing(demo_folder, encoding):
    edit(demo_folder / BUYING, "Aankoop woning", "Eén woning")
    before = Bundle.of(check(demo_folder)).revision
    for name in (BUYING, CONFIG):
        (demo_folder / name).write_bytes(
            (demo_folder / name).read_text().replace("\n", "\r\n").encode(encoding)
        )
    assert Bundle.of(check(demo_folder)).revision == before


def test_yamls_traps_keep_their_meaning(demo_folder):
    edit(demo_folder / ADDRESS, "{sector: gemeenten}", "{oin: 00000001000000000017}")
    edit(
        demo_folder / ADDRESS,
        "    arguments:",
        "    parameters: {land: [no, NO, 010, 1e3, 12:30, null]}\n    arguments:",
    )
    edit(demo_folder / ADDRESS, "hour: 100000000", "hour: 010")
    service = check(demo_folder).services["adresonderzoek"]
    assert service.providers.oin == ("00000001000000000017",)
    assert service.scopes["brp:adres"].parameters["land"] == ("no", "NO", "010", "1e3", "12:30", "null")
    assert service.requests_per_hour == 10


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        (BUYING, "      peilDatum:", "      peildatum:", "Did you mean 'peilDatum'"),
        (BUYING, "      peilDatum:", "      grondslag:", "is an object"),
        (BUYING, "      peilDatum:", "      belastingjaar: ", "already stands on line"),
        (BUYING, "query: inkomensgegevens", "query: inkomen", "has no field 'inkomen'"),
        (BUYING, "source: belastingdienst", "source: belastingdiens", "Did you mean 'belastingdienst'"),
        (BUYING, "input.consentId: consent", "input.consentId: free", "bind it to 'consent'"),
        (BUYING, "input.consentId: consent", "input.consentId: consnet", "Did you mean 'consent'"),
        (BUYING, "input.belastingjaren: {within: jaar}", "input.jaren: free", "has no argument 'jaren'"),
        (BUYING, "input.belastingjaren: {within: jaar}", "input: free", "is an input object"),
        (BUYING, "{within: jaar}", "{within: jar}", "Did you mean 'jaar'"),
        (BUYING, "bsn: never", "bsn:\u00a0never: x", "no-break|not known"),
        (
            BUYING,
            "    arguments:\n      input.consentId: consent\n      input.belastingjaren: {within: jaar}",
            "    arguments: {input.consentId: consent}",
            "promises one 'jaar'",
        ),
        (BUYING, "bsn: never", "bsn: no", "'never' or 'allowed'"),
        (BUYING, "consent_days: 30", "consent_dagen: 30", "Did you mean 'consent_days'"),
        (BUYING, "consent_days: 30", "\tconsent_days: 30", "not tabs"),
        (BUYING, "hypotheekadviseurs]", "hypotheekadviseur]", "Did you mean 'hypotheekadviseurs'"),
        (BUYING, "{nl: Aankoop woning,", "{nl: Aankoop, woning,", "'en'|Known here"),
        (ADDRESS, "art. 3.5}", "art. 3.6}", "Did you mean 'Wet BRP art. 3.5'"),
        (ADDRESS, "burgerservicenummer: bsn", "burgerservicenummer: free", "bind it to 'bsn'"),
        (ADDRESS, "{sector: gemeenten}", "{oin: 1000000000017}", "20 digits"),
        (CONFIG, 'oin = "00000099000000000100"', "oin = 00000099000000000100", "in quotes"),
        (CONFIG, 'host = "127.0.0.1"', 'hots = "127.0.0.1"', "Did you mean 'host'"),
        (CONFIG, 'party = "adviseur"', 'party = "advizeur"', "Did you mean 'adviseur'"),
        (CONFIG, '"data/logbook.db"', '"mysql://host/name"', "SQLite file"),
        (CONFIG, "version = 1", "version = 2", "newer Bronpoort"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(demo_folder, file, old, new, said):
    text = (demo_folder / file).read_text()
    line = text[: text.index(old)].count("\n") + 1
    edit(demo_folder / file, old, new)
    with pytest.raises(BronpoortError, match=rf"{file}, line {line}: .*({said})"):
        check(demo_folder)


def test_a_service_without_the_right_cannot_be_allowed_a_bsn(demo_folder):
    scope = "  x:\n    source: brp\n    query: persoonsgegevens\n    arguments: {input.consentId: consent}\n"
    edit(
        demo_folder / BUYING,
        "scopes:\n",
        f"scopes:\n{scope}    fields: {{burgerservicenummer: {{purpose: P}}}}\n",
    )
    with pytest.raises(BronpoortError, match="carries a BSN"):
        check(demo_folder)


def test_a_service_described_twice_is_refused(demo_folder):
    shutil.copy(demo_folder / BUYING, demo_folder / "policy/catalog/kopie.YML")
    with pytest.raises(BronpoortError, match="describes this service too"):
        read_catalog(demo_folder / "policy")


def test_policy_check_lists_every_fault(demo_folder):
    assert bronpoort("policy", "check", cwd=demo_folder).returncode == 0
    edit(demo_folder / BUYING, "      input.consentId: consent\n", "")
    edit(demo_folder / ADDRESS, "straat:", "street:")
    done = bronpoort("policy", "check", "--json", cwd=demo_folder)
    problems = [fault["problem"] for fault in json.loads(done.stdout)["faults"]]
    assert done.returncode == 1
    assert ["not bound to a subject" in problems[0], "'street'" in problems[1]] == [True, True]


def test_the_environment_overrides_the_file(built_demo):
    overrides = {
        "BRONPOORT_SERVER__PORT": "9",
        "BRONPOORT_PARTIES__GEMEENTE__SECTORS": '["a"]',
        "BRONPOORT_OPA": "x",
    }
    config = load_config(built_demo / CONFIG, overrides)
    assert (config.server.port, config.parties["gemeente"].sectors) == (9, ("a",))
    with pytest.raises(BronpoortError, match="BRONPOORT_SERVER__PORT"):
        load_config(built_demo / CONFIG, {"BRONPOORT_SERVER__PORT": "high"})


@pytest.mark.parametrize(
    "text",
    [
        "[" * 100_000,
        "a: &a [*a]",
        "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30)),
    ],
    ids=["deep", "cyclic", "doubling"],
)
def test_yaml_cannot_grow_without_bound(tmp_path, text):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(BronpoortError, match=r"the limit of|depth|no whole value"):
        read_yaml(tmp_path / "a.yaml")


@given(st.binary(max_size=40) | st.text("ab:-[]{}&*!?#=\"' \n\t.,|%", max_size=40).map(str.encode))
def test_junk_is_read_or_refused_in_words(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "junk"
    path.write_bytes(content)
    for read in (read_yaml, read_toml):
        try:
            assert read(path)[1].path == path
        except BronpoortError as error:
            assert str(path) in str(error)
