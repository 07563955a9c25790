"""frozen/ holds a backup of format 1 with every kind of store. Never make it anew."""

import asyncio
import json
import shutil
import time
import zipfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import pytest
import sqlalchemy as sa

from bronpoort.errors import BronpoortError, InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.checkpoints import take
from bronpoort.logbook.records import Record
from bronpoort.logbook.verify import verify
from bronpoort.oots.domibus import ebms
from bronpoort.oots.mail.mailbox import MIGRATIONS, Backlog, Mailbox
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.resolvers.koppelpunt.cases import Cases
from bronpoort.saml.eidas.links import Links
from bronpoort.server.backup import creating, lines, restoring
from bronpoort.server.backup.archive import Reader
from bronpoort.server.backup.checking import check
from bronpoort.server.backup.places import places
from bronpoort.server.config import load_config
from bronpoort.server.manager import open_store
from bronpoort.server.mandates import open_mandates
from bronpoort.server.parts import open_logbook, open_register
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate
from tests.support.outside import bronpoort

FROZEN = Path(__file__).parent / "frozen"
BACKUP = FROZEN / "format-1.zip"
FACTS = json.loads((FROZEN / "facts.json").read_text())


def installation(folder, **settings):
    if not folder.exists():
        shutil.copytree(FROZEN, folder)
    overrides = {f"BRONPOORT_{name.replace('.', '__')}": value for name, value in settings.items()}
    return load_config(folder / "bronpoort.toml", overrides)


def all_in(url, folder):
    names = [name for place in places(installation(folder)) for name in place.settings]
    return installation(folder, **dict.fromkeys(names, url.render_as_string(hide_password=False)))


def restore(config, file=BACKUP, **options):
    with closing(Reader(file)) as backup:
        check(backup, config)
        return restoring.restore(backup, config, **options)


def create(config, out, **options):
    return creating.create(config, out, settle_seconds=0, on_record=lambda: None, **options)


def opened(url):
    return closing(Database(url, "a test's database"))


def sql(url, statement, *rows):
    with opened(url) as database, database.transaction() as connection:
        result = connection.execute(sa.text(statement), *rows)
        return result.all() if result.returns_rows else None


def verified(config, **options):
    with opened(config.logbook.database) as database:
        return verify(database, SecretKey.load(config.logbook.key), **options)


def note(config, *records):
    logbook = open_logbook(config)
    for record in records:
        logbook.append_blocking(record)
    asyncio.run(logbook.close())


def states(config):
    consents = dict(sql(config.consent.database, "SELECT id, revoked_at IS NULL FROM consents"))
    found = {name: bool(consents[FACTS[name]]) for name in ("consent", "other_consent", "standing_consent")}
    with open_mandates(config) as mandates, open_store(config) as contracts:
        found |= {
            name: mandates.find(FACTS[name]).state(FACTS["offered_at"]) for name in ("mandate", "offer")
        }
        found["contract"] = contracts.find(FACTS["contract"]).state(FACTS["offered_at"])
    source = config.sources["koppelpunt"]
    with opened(source.state) as cases, opened(config.eidas.database) as links:
        found["case"] = Cases(cases, SecretKey.load(source.secret_key)).named(FACTS["case"]).stage
        found["link"] = bool(Links(links, SecretKey.load(config.eidas.secret_key)).find("XA/NL/1").dutch)
    return found


AS_FROZEN = {
    "consent": True,
    "other_consent": True,
    "standing_consent": True,
    "mandate": "active",
    "offer": "offered",
    "contract": "valid",
    "case": "linked",
    "link": True,
}


@pytest.fixture(scope="module")
def restored_once(tmp_path_factory):
    folder = tmp_path_factory.mktemp("backup") / "restored"
    assert restore(installation(folder)).warnings == [restoring.NO_LATER_FACTS]
    return folder


@pytest.fixture
def live(restored_once, tmp_path):
    return installation(shutil.copytree(restored_once, tmp_path / "live"))


@pytest.fixture
def empty(tmp_path):
    return installation(tmp_path / "empty")


def test_the_frozen_backup_restores(live):
    assert states(live) == AS_FROZEN
    assert (verified(live).intact, verified(live).records) == (True, 3)
    assert (live.policy.history / "last-revision").read_text() == "0" * 32 + "\n"
    person = SchemeAuthority.load(live.scheme.master_keys).register_reference("999990019")
    assert sql(live.consent.database, "SELECT DISTINCT person FROM consents") == [(person,)]
    assert len(sql(live.scheme.database, "SELECT * FROM scheme_traces")) == 1
    # Each had a row when the backup was made.
    assert sql(live.consent.database, "SELECT * FROM consent_identities") == []
    assert sql(live.eidas.database, "SELECT * FROM once_kept") == []


def test_into_one_postgresql_database_and_out_again(postgres_url, tmp_path):
    sql(postgres_url, "CREATE TABLE personen AS SELECT '999990019' AS bsn")
    config = all_in(postgres_url, tmp_path / "shared")
    restore(config)
    assert sql(postgres_url, "SELECT id FROM once_counts ORDER BY 1") == [
        ("both",),
        ("eidas",),
        ("koppelpunt",),
    ]
    manifest, warnings = create(config, tmp_path / "b.zip")
    assert (warnings, manifest.stores[-1].line) == ([], "logbook")
    assert "personen" not in [table.name for store in manifest.stores for table in store.tables]
    with pytest.raises(InputError, match="shared a database; give them one database again"):
        restore(installation(tmp_path / "apart"), tmp_path / "b.zip")
    back = all_in(sa.make_url("sqlite:///all.db"), tmp_path / "back")
    restore(back, tmp_path / "b.zip")
    assert states(back) == states(config) == AS_FROZEN
    assert verified(back) == verified(config)


def test_a_store_is_copied_as_of_one_moment(database_url, tmp_path):
    config = installation(tmp_path / "one", **{"logbook.database": database_url.render_as_string(False)})
    note(config, Record.command("first", {}))
    added = []

    def write_between_tables(_rows):
        added.append(note(config, Record.command("meanwhile", {})))

    _, warnings = create(config, tmp_path / "b.zip", progress=write_between_tables)
    assert "the database of consent.database holds no store: it was never used, or it is lost" in warnings
    after = installation(tmp_path / "two")
    assert restore(after, tmp_path / "b.zip").logbook_intact
    assert len(added) >= 3
    assert (verified(after).records, verified(config).records) == (1, 1 + len(added))


def test_what_ended_since_ends_again(live, empty):
    def at(record):
        return replace(record, started_ms=(FACTS["offered_at"] + 60) * 1000)

    revocation = {"contract": FACTS["contract"], "peer": FACTS["peer"], "signature": FACTS["revocation"]}
    since = [
        Record.command("consent revoke", {"consent": FACTS["consent"]}),
        Record.command("consent revoke", {"consent": "one that was given since"}),
        Record.administrative("portal", {"command": "consent give", "consent": FACTS["standing_consent"]}),
        Record.command("mandate withdraw", {"mandate": FACTS["mandate"]}),
        Record.administrative("portal", {"command": "mandate accept", "mandate": FACTS["offer"]}),
        Record.administrative("contract", {"command": "revoke", **revocation}),
        Record.command("koppelpunt unlink", {"cases": [FACTS["case"]], "reason": "WrongBSN"}),
        Record.administrative("eidas", {"command": "eidas unlink"}),
        Record.command("scheme trace", {}),
        Record.administrative(
            "pruning", {"retention": {"default": 1, "by_service": {}}, "as_of_ms": FACTS["offered_at"] * 1000}
        ),
    ]
    note(live, *map(at, since))
    with opened(live.logbook.database) as database:
        checkpoint = take(database, SecretKey.load(live.logbook.key))
    result = restore(empty, newer_logbook=live.logbook.database)
    assert states(empty) == {
        "consent": False,
        "other_consent": True,
        "standing_consent": False,
        "mandate": "withdrawn",
        "offer": "withdrawn",
        "contract": "revoked",
        "case": "unlinking",
        "link": False,
    }
    assert result.ended_again["log_records"] == verified(empty).pruned == 3
    assert ["approvals for tracing" in one for one in result.warnings] == [True]
    assert verified(empty).intact
    assert "missing, though a checkpoint saw it" in verified(empty, checkpoints=[checkpoint]).fault.message


def test_a_withdrawal_while_the_backup_runs_holds(live, empty, tmp_path, monkeypatch):
    def withdraw(_seconds):
        with closing(open_register(live)) as register:
            register.revoke(FACTS["consent"], int(time.time()))
        note(live, Record.command("consent revoke", {"consent": FACTS["consent"]}))

    with monkeypatch.context() as patch:
        patch.setattr(creating.time, "sleep", withdraw)
        create(live, tmp_path / "b.zip")
    assert restore(empty, tmp_path / "b.zip").ended_again == {"consents": 1}


def test_only_what_is_gone_is_restored_and_a_damaged_logbook_still_tells(live):
    revoke = Record.command("consent revoke", {"consent": FACTS["consent"]})
    note(live, Record.command("other", {}), replace(revoke, started_ms=(FACTS["offered_at"] + 60) * 1000))
    sql(live.logbook.database, "UPDATE log_records SET content = x'00' WHERE chain = 2 AND sequence = 1")
    Path(live.consent.database.database).unlink()
    with pytest.raises(InputError, match="a restore replaces nothing"):
        restore(live)
    result = restore(live, keep_existing=True)
    assert (result.restored, result.logbook_intact) == (["state (consent.database)"], False)
    assert states(live) == AS_FROZEN | {"consent": False}


def test_a_logbook_begun_after_the_loss_is_no_survivor_and_nothing_is_left(empty):
    note(empty, Record.command("serve", {}))
    with pytest.raises(InputError, match="older than the backup's, or another one"):
        restore(empty, keep_existing=True)
    assert {path.name.partition(".")[0] for path in (empty.folder / "data").iterdir()} == {"logbook"}


@pytest.mark.parametrize("name", ["logbook", "mandates", "sources", "eidas", "scheme"])
def test_another_key_is_refused(empty, name):
    path = empty.folder / "keys" / f"{name}.json"
    path.unlink()
    (SchemeAuthority.generate(empty.fsc.oin) if name == "scheme" else SecretKey.generate()).save(path)
    with pytest.raises(BronpoortError, match=f"{name}.* is not the key that this backup needs"):
        restore(empty)
    assert not (empty.folder / "data").exists()


@pytest.mark.parametrize(
    ("member", "old", "new", "message"),
    [
        ("consents.jsonl", b"proef", b"groef", "consents.jsonl' is not as it was written"),
        ("manifest.json", b'"rows": 3', b'"rows": 2', "its seal does not hold"),
        ("manifest.json", b'"version": 1', b'"version": 2', "a newer Bronpoort wrote this backup"),
        ("manifest.json", b'"last-revision":', b'"../last-revision":', "not a Bronpoort backup"),
    ],
)
def test_a_changed_backup_is_refused(empty, tmp_path, member, old, new, message):
    with zipfile.ZipFile(BACKUP) as good, zipfile.ZipFile(tmp_path / "b.zip", "w") as changed:
        for name in good.namelist():
            changed.writestr(name, good.read(name).replace(old, new if name.endswith(member) else old))
    with pytest.raises(InputError, match=message):
        restore(empty, tmp_path / "b.zip")


def test_damage_anywhere_is_a_clear_error_or_harmless(tmp_path):
    whole, file, refused = BACKUP.read_bytes(), tmp_path / "b.zip", 0
    for place in range(0, len(whole), 211):
        for content in (whole[:place], whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]):
            file.write_bytes(content)
            try:
                with closing(Reader(file)) as backup:
                    check(backup, None)
            except InputError:
                refused += 1
    assert refused > 1.5 * len(whole) / 211


def test_a_backup_is_whole_or_absent_and_replaces_nothing(live, tmp_path):
    def interrupt(_rows):
        raise KeyboardInterrupt

    out = tmp_path / "out" / "b.zip"
    with pytest.raises(InputError, match="folder does not exist"):
        create(live, out)
    out.parent.mkdir()
    with pytest.raises(KeyboardInterrupt):
        create(live, out, progress=interrupt)
    assert list(out.parent.iterdir()) == []
    with pytest.raises(InputError, match="a backup replaces nothing"):
        create(live, out, progress=lambda _rows: out.write_text("another"))
    assert [path.read_text() for path in out.parent.iterdir()] == ["another"]


def test_a_full_disk_is_one_clear_line(live):
    resource = pytest.importorskip("resource")
    rows = [{"person": str(number)} for number in range(1000)]
    sql(live.scheme.database, "INSERT INTO scheme_traces VALUES (:person, randomblob(1000))", rows)
    (live.folder / "out").mkdir()
    done = bronpoort(
        *("backup", "create", "out/b.zip", "--settle", 0),
        cwd=live.folder,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000)),
    )
    assert (done.returncode, done.stderr) == (1, "error: out/b.zip: cannot be written: File too large\n")
    assert list((live.folder / "out").iterdir()) == []


def test_an_older_format_of_a_store_is_migrated(empty, tmp_path):
    note(empty, Record.command("first", {}))
    with (
        closing(Database(empty.consent.database, "old", create=True)) as old,
        old.transaction() as connection,
    ):
        lines.advance(connection, "state", "0001")
    row = "'id', 'party', 'service', '[]', 1, 2, NULL, x'00', x'01', NULL, 'person', 'Café', ''"
    sql(empty.consent.database, f"INSERT INTO consents VALUES ({row})")
    create(empty, tmp_path / "b.zip")
    after = installation(tmp_path / "after")
    restore(after, tmp_path / "b.zip")
    assert sql(after.consent.database, "SELECT party_name, audience FROM consents") == [("Café", None)]


def test_a_restore_sends_no_oots_message_again(live, empty, tmp_path):
    key = SecretKey.load(live.logbook.key)
    party = ebms.Identifier("AP_XA_01")
    request = ebms.Header(
        action=ebms.REQUEST,
        conversation_id="c",
        sender=party,
        receiver=party,
        original_sender=party,
        final_recipient=party,
    )
    with opened(live.consent.database) as database:
        migrate(database, MIGRATIONS)
        mailbox = Mailbox(database, key)
        with database.transaction() as connection:
            mailbox.store(connection, ebms.Message(request, ()))
            mailbox.post(connection, ebms.answer(request, ebms.RESPONSE, b"<evidence/>"))
        assert (mailbox.backlog().to_handle, mailbox.backlog().to_submit) == (1, 1)
    sql(live.consent.database, "INSERT INTO oots_exchanges VALUES ('preview', 1, x'00', 9)")
    sql(live.consent.database, "INSERT INTO oots_requests VALUES ('seen', 'message', 9)")
    create(live, tmp_path / "b.zip")
    restore(empty, tmp_path / "b.zip")
    with opened(empty.consent.database) as database:
        assert Mailbox(database, key).backlog() == Backlog(0, 0, 0, 0, 0)
    assert sql(empty.consent.database, "SELECT id FROM oots_exchanges") == []
    assert sql(empty.consent.database, "SELECT id FROM oots_requests") == [("seen",)]


def test_every_migration_stays_within_what_the_format_carries():
    """Another type, or a foreign key, needs work in archive.py or restoring.py first."""
    engine = sa.create_engine("sqlite://")
    with engine.begin() as connection:
        for line in lines.known():
            lines.advance(connection, line)
        found = sa.inspect(connection)
        assert set(found.get_table_names()) > creating.LEFT_EMPTY
        for name in found.get_table_names():
            assert found.get_foreign_keys(name) == []
            for column in () if name in creating.LEFT_EMPTY else found.get_columns(name):
                assert isinstance(column["type"], sa.Integer | sa.String | sa.LargeBinary), (name, column)
    engine.dispose()
