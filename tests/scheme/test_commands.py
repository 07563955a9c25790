"""`bronpoort scheme`, on a copy of the demo."""

import json
import time
from contextlib import closing

import pytest
from typer.testing import CliRunner

from bronpoort.cli.scheme import app
from bronpoort.errors import BronpoortError, InputError
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.signing import SigningKey
from bronpoort.logbook.reader import last_records
from bronpoort.logbook.writer import Logbook
from bronpoort.pseudonyms import approvals, load_migration_key
from bronpoort.pseudonyms.conversion import export_pseudonym, import_pseudonym
from bronpoort.pseudonyms.traces import TraceRow
from bronpoort.pseudonyms.tracestore import TraceStore
from bronpoort.server.config import load_config
from bronpoort.server.parts import open_logbook_store
from bronpoort.server.scheme import open_authority
from tests.pseudonyms.support import ADVISER, BANK, BSN
from tests.scheme.test_authority import WORK, reader

SETTINGS = '[scheme]\ndatabase = "scheme.db"\nofficers = { een = "een.crt", twee = "twee.crt" }\n'


def run(*arguments):
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False).stdout


@pytest.fixture
def config(demo_folder, monkeypatch):
    monkeypatch.chdir(demo_folder)
    file = demo_folder / "bronpoort.toml"
    file.write_text(file.read_text().replace("[scheme]\n", SETTINGS))
    for name in ("een", "twee", "vreemd"):
        DevelopmentCA.create(name).save(demo_folder / f"{name}.crt", demo_folder / f"{name}.key")
    return load_config(file)


def pseudonym_of(authority, pp, recipient=BANK, **options):
    value = authority.encrypted_pseudonym(pp, recipient, **options)
    return reader(authority, value).pseudonym(value)


def approval(config, officer, pseudonym, case="Z-2026-000123", age=0, seconds=60):
    key = SigningKey.load(config.folder / f"{officer}.key", config.folder / f"{officer}.crt")
    about = {"authority": open_authority(config).oin, "case": case, "point": pseudonym.point}
    path = config.folder / f"{time.time_ns()}.jws"
    path.write_text(approvals.approve(key, now=int(time.time()) - age, seconds=seconds, **about))
    return f"--approval={path}"


def last_record(config):
    database, key = open_logbook_store(config)
    with closing(database):
        return last_records(database, key, 1)[0].record


def test_two_officers_trace_once_also_after_a_rotation(config):
    authority = open_authority(config)
    text = pseudonym_of(authority, authority.activate(BSN).pseudonym, diversifier=WORK).text()
    assert [one["version"] for one in json.loads(run("rotate", "--json"))["key_sets"]] == [1, 2]
    for name in ("een", "twee"):
        own = (f"--key={name}.key", f"--certificate={name}.crt", f"--authority={authority.oin}")
        (config.folder / name).write_text(run("approve", text, "--case=Z-2026-000123", *own))
    command = ("trace", text, "--case=Z-2026-000123", "--approval=een", "--approval=twee", "--json")
    assert json.loads(run(*command)) == {"kind": "bsn", "identifier": BSN}
    record = last_record(config)
    assert [record.details[name] for name in ("verdict", "case", "officers")] == [
        "allowed",
        "Z-2026-000123",
        ["een", "twee"],
    ]
    assert len(record.subjects) == 1
    assert BSN not in str(record)
    assert not any(BSN.encode() in file.read_bytes() for file in config.folder.glob("scheme.db*"))
    with pytest.raises(InputError, match="used before"):
        run(*command)


def test_every_refusal_is_on_record(config):
    authority = open_authority(config)
    wanted, other = (pseudonym_of(authority, authority.activate_other("legal", name)) for name in "12")
    first, second = approval(config, "een", wanted), approval(config, "twee", wanted)
    for more, message in [
        ([], "two different officers"),
        ([approval(config, "een", wanted)], "two different officers"),
        ([approval(config, "vreemd", wanted)], "not signed by one of"),
        ([approval(config, "twee", other)], "another pseudonym"),
        ([approval(config, "twee", wanted, case="Z-2")], "another case"),
        ([approval(config, "twee", wanted, age=61)], "expired"),
        ([approval(config, "twee", wanted, seconds=8 * 86_400)], "more than 7 days"),
        (["--approval=een.crt"], "not a well-formed"),
        (["--approval=absent"], "cannot be read"),
    ]:
        with pytest.raises(InputError, match=message):
            run("trace", wanted.text(), "--case=Z-2026-000123", first, *more)
        details = last_record(config).details
        assert details["verdict"] == "refused"
        assert message in details["reason"]
    assert (
        run("trace", wanted.text("bare"), f"--recipient={BANK}", "--case=Z-2026-000123", first, second)
        == "legal: 1\n"
    )


def test_no_answer_without_a_record(config, monkeypatch):
    def fail(_logbook, _record):
        raise BronpoortError("the disk is full")

    authority = open_authority(config)
    wanted = pseudonym_of(authority, authority.activate(BSN).pseudonym)
    given = [approval(config, name, wanted) for name in ("een", "twee")]
    monkeypatch.setattr(Logbook, "append_blocking", fail)
    result = CliRunner().invoke(app, ["trace", wanted.text(), "--case=Z-2026-000123", *given])
    assert (str(result.exception), result.stdout) == ("the disk is full", "")


def test_migration_keys_give_the_targets_own_pseudonym(config):
    authority = open_authority(config)
    pp = authority.activate(BSN).pseudonym
    paths = json.loads(run("migration-keys", BANK, ADVISER, "--id=fusie", "--out=out", "--json"))
    source, target = (load_migration_key(config.folder / paths[side]) for side in ("source", "target"))
    moved = import_pseudonym(export_pseudonym(pseudonym_of(authority, pp), source), target)
    assert moved == pseudonym_of(authority, pp, ADVISER)


def test_a_split_installation_names_the_role_that_it_lacks(config, monkeypatch):
    paths = json.loads(run("split", "--out=roles", "--json"))
    monkeypatch.setenv("BRONPOORT_SCHEME__MASTER_KEYS", paths["activation"])
    monkeypatch.setenv("BRONPOORT_SCHEME__OTHER_ROLES", paths["transformation"])
    assert json.loads(run("show", "--json"))["roles"] == ["activation", "transformation"]
    with pytest.raises(InputError, match="key-issue role"):
        run("migration-keys", BANK, ADVISER, "--id=fusie", "--out=out")
    with pytest.raises(InputError, match="file with all roles"):
        run("rotate")


def test_init_replaces_nothing(tmp_path):
    command = ("init", str(tmp_path / "keys.json"), f"--oin={BANK}")
    assert BANK in run(*command)
    with pytest.raises(InputError, match="exists already"):
        run(*command)


def test_the_store_keeps_a_first_row_and_spends_all_approvals_or_none(database_url):
    with closing(TraceStore(database_url)) as store:
        store.keep(TraceRow("a", b"1"))
        store.keep(TraceRow("a", b"2"))
        assert (store.find("a"), store.find("b")) == (TraceRow("a", b"1"), None)
        store.use({"x": 1, "y": 1})
        with pytest.raises(InputError, match="used before"):
            store.use({"w": 1, "x": 1})
        store.use({"w": 1, "z": 1})
