import base64
import json

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.hashes import SHA256

from bronpoort.errors import InputError
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.development import DevelopmentCA
from bronpoort.logbook.chains import Damaged
from bronpoort.logbook.checkpoints import take
from bronpoort.logbook.verify import verify
from bronpoort.logbook.writer import Logbook
from tests.logbook.support import KEY, configure, lines, log, request, sql

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)


def backup(database):
    """Returns the function that puts it back."""
    tables = ("log_root", "log_chains", "log_records")
    sql(database, *(f"CREATE TABLE old_{name} AS SELECT * FROM {name}" for name in tables))
    steps = ("DELETE FROM {0}", "INSERT INTO {0} SELECT * FROM old_{0}")
    return lambda: sql(database, *(step.format(name) for name in tables for step in steps))


@pytest.fixture
def writer(database):
    logbook = Logbook(database, KEY)
    logbook.append_blocking(request())
    return logbook


@pytest.fixture
def file(writer, installation):
    log(installation, "checkpoint", "--out", installation.with_name("first.jws"))
    return installation.with_name("first.jws")


def test_a_rollback_shows_only_against_a_checkpoint(database, writer, installation, file):
    restore = backup(database)
    writer.append_blocking(request())
    writer.append_blocking(request())
    later = file.with_name("later.jws")
    log(installation, "checkpoint", "--out", later)
    writer.append_blocking(request())
    [report] = lines(log(installation, "verify", "--json", "--checkpoint", file, later))
    assert (report["intact"], report["requests"]) == (True, 4)
    assert lines(log(installation, "verify", "--json")) == [report]

    restore()
    assert log(installation, "verify", "--checkpoint", file).exit_code == 0
    done = log(installation, "verify", "--checkpoint", file, later)
    assert done.exit_code == 1
    assert (
        done.stdout == "The logbook is broken: record 2 of chain 1 is missing, though a checkpoint saw it.\n"
    )


def test_a_lost_chain_is_noticed_also_when_its_number_is_taken_again(database, writer):
    restore = backup(database)
    Logbook(database, KEY).append_blocking(request())
    kept = [take(database, KEY)]
    restore()
    assert verify(database, KEY, checkpoints=kept).fault.message.startswith("record 1 of chain 2 is missing")
    Logbook(database, KEY).append_blocking(request())
    assert (
        verify(database, KEY, checkpoints=kept).fault.message
        == "record 1 of chain 2 is not what a checkpoint saw"
    )


def test_a_rewrite_with_the_key_is_placed_between_two_checkpoints(database, writer):
    kept, restore, place = [take(database, KEY)], backup(database), writer._committer._chain
    for _ in range(2):
        restore()
        writer._committer._chain = place
        writer.append_blocking(request())
        writer.append_blocking(request())
        kept.append(take(database, KEY))
    assert verify(database, KEY, checkpoints=kept[::2]).intact
    assert verify(database, KEY, checkpoints=kept[:2]).fault.message.startswith(
        "one of records 2 to 3 of chain 1"
    )


def test_a_removed_chain_is_not_signed_for(database, writer):
    sql(database, "DELETE FROM log_chains")
    with pytest.raises(Damaged, match="chain 1 was removed"):
        take(database, KEY)


def test_the_certificate_alone_checks_the_signature(file):
    certificate = file.with_name("own.pem")
    file.with_name("log.key").unlink()
    assert lines(log(None, "inspect", file, "--certificate", certificate, "--json"))[0]["records"] == 2
    signed, _, signature = file.read_text().strip().rpartition(".")
    raw = base64.urlsafe_b64decode(signature + "==")
    der = utils.encode_dss_signature(int.from_bytes(raw[:32]), int.from_bytes(raw[32:]))
    load_certificates(certificate)[0].public_key().verify(der, signed.encode(), ec.ECDSA(SHA256()))


def test_a_checkpoint_that_is_not_ours_is_refused(file, installation):
    text = file.read_text()
    header, payload, signature = text.split(".")
    content = json.loads(base64.urlsafe_b64decode(payload + "==")) | {"chains": []}
    emptied = base64.urlsafe_b64encode(json.dumps(content).encode()).decode().rstrip("=")
    for wrong, problem in [
        (f"{header}.{emptied}.{signature}", "was altered"),
        (text[:90], "cut short"),
        ("", "not a"),
        ("W10.e30.e30", "not a"),
        ("MQ.e30.e30", "not a"),
    ]:
        file.write_text(wrong)
        with pytest.raises(InputError, match=problem):
            log(installation, "verify", "--checkpoint", file)
    file.write_text(f"{text[:76]}\r\n{text[76:]}", encoding="utf-16")
    assert log(installation, "verify", "--checkpoint", file).exit_code == 0
    with pytest.raises(InputError, match="name a new file"):
        log(installation, "checkpoint", "--out", file)


def test_a_signer_of_its_own_and_an_earlier_one(file, installation):
    DevelopmentCA.create("Test").issue(
        file.with_name("new.pem"), file.with_name("new.key"), name="New", oin=None
    )
    configure(installation, 'signing_certificate = "new.pem"\nsigning_key = "new.key"')
    log(installation, "checkpoint", "--out", file.with_name("new.jws"))
    both = "verify", "--checkpoint", file.with_name("new.jws"), file
    with pytest.raises(InputError, match=r"first\.jws: another key signed"):
        log(installation, *both)
    assert log(installation, *both, "--certificate", file.with_name("own.pem")).exit_code == 0
