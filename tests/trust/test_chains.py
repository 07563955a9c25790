import gc
import shutil
import subprocess
import threading
import time
from contextlib import nullcontext
from types import SimpleNamespace

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.errors import InputError
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.revocation import read_lists
from bronpoort.keys.signing import load_private_key
from bronpoort.keys.trust import ListOverdue, NoPath, Revoked, Trust, Untrusted
from tests.support.outside import missing
from tests.trust.support import eventually, issue


def make_pki(folder):
    root = DevelopmentCA.create("root", levels=2)
    middle = root.intermediate("middle")
    issuing = middle.intermediate("issuing")
    anchors = [one.certificate for one in (root, middle, issuing)]
    leaf, other = issue(issuing, folder, "leaf"), issue(issuing, folder, "other")
    issuing.save(folder / "ca.pem", folder / "ca.key")
    return SimpleNamespace(**locals(), crl=folder / "list.crl")


@pytest.fixture
def pki(tmp_path):
    return make_pki(tmp_path)


def pem(certificate):
    return certificate.public_bytes(Encoding.PEM).decode()


def test_a_chain_must_reach_an_anchor(pki, tmp_path):
    trust = Trust([pki.root.certificate])
    trust.verify([pki.leaf, pki.issuing.certificate, pki.middle.certificate])
    namesake = DevelopmentCA.create("root")
    for chain in (
        [pki.leaf],
        [issue(namesake, tmp_path, "x"), namesake.certificate],
        [pki.middle.certificate],
    ):
        with pytest.raises(NoPath):
            trust.verify(chain)
    with pytest.raises(Untrusted, match="expired"):
        trust.verify([issue(pki.root, tmp_path, "old", days=-1)])
    for chain in ([], [pki.leaf] * 9):
        with pytest.raises(Untrusted, match="from 1 to 8"):
            trust.verify(chain)


@pytest.mark.parametrize("name", ["list.pem", "list.der"])
def test_a_list_revokes_what_it_names(pki, tmp_path, name):
    pki.issuing.write_crl(tmp_path / name, [pki.leaf])
    trust = Trust(pki.anchors, [tmp_path / name])
    trust.verify([pki.other])
    with pytest.raises(Revoked):
        trust.verify([pki.leaf])


@pytest.mark.parametrize("as_anchors", [True, False])
def test_a_revoked_intermediate_takes_all_below_it(pki, as_anchors):
    pki.root.write_crl(pki.crl, [pki.middle.certificate])
    with pytest.raises(Revoked, match="authority 'middle'"):
        Trust(pki.anchors if as_anchors else pki.anchors[:1], [pki.crl]).verify([pki.leaf, *pki.anchors[1:]])


def test_lists_share_a_file_however_it_was_saved(pki, tmp_path):
    pki.root.write_crl(tmp_path / "a")
    pki.issuing.write_crl(tmp_path / "b", [pki.leaf])
    text = f"Fetched today\n{(tmp_path / 'a').read_text()}\n{(tmp_path / 'b').read_text()}"
    pki.crl.write_text(text, encoding="utf-16", newline="\r\n")
    with pytest.raises(Revoked):
        Trust(pki.anchors, [pki.crl]).verify([pki.leaf])
    pki.crl.write_text(text[:-60])
    with pytest.raises(InputError, match="not a whole"):
        Trust(pki.anchors, [pki.crl])


def test_a_list_that_openssl_made(pki, tmp_path):
    program = shutil.which("openssl") or missing("openssl is absent")
    (tmp_path / "index").touch()
    (tmp_path / "ca.cnf").write_text("[ca]\ndefault_ca=own\n[own]\ndatabase=index\ndefault_md=sha256\n")
    command = [program, "ca", "-config", "ca.cnf", "-cert", "ca.pem", "-keyfile", "ca.key"]
    for action in (["-revoke", "pki/leaf.pem"], ["-gencrl", "-crldays", "1", "-out", pki.crl]):
        subprocess.run([*command, *action], cwd=tmp_path, check=True, capture_output=True)
    trust = Trust(pki.anchors, [pki.crl])
    trust.verify([pki.other])
    with pytest.raises(Revoked):
        trust.verify([pki.leaf])


@pytest.mark.parametrize(
    "replacement", ["older", "forged", "stranger", "cut", "empty", "absent", "another's"]
)
def test_a_bad_replacement_unrevokes_nothing(pki, replacement):
    pki.issuing.write_crl(pki.crl)
    older = pki.crl.read_bytes()
    pki.issuing.write_crl(pki.crl, [pki.leaf])
    trust = Trust(pki.anchors, [pki.crl])
    replace, problem = {
        "older": (lambda: pki.crl.write_bytes(older), "older than"),
        "forged": (lambda: DevelopmentCA.create("issuing").write_crl(pki.crl), "signature of 'issuing'"),
        "stranger": (lambda: DevelopmentCA.create("far").write_crl(pki.crl), "add that authority"),
        "cut": (lambda: pki.crl.write_bytes(older[:200]), "not a whole"),
        "empty": (lambda: pki.crl.write_bytes(b""), "empty"),
        "absent": (pki.crl.unlink, "cannot be read"),
        "another's": (lambda: pki.root.write_crl(pki.crl), ""),
    }[replacement]
    replace()
    assert [problem in str(fault) for fault in trust.refresh()] == [True] * bool(problem)
    with pytest.raises(Revoked):
        trust.verify([pki.leaf])
    pki.issuing.write_crl(pki.crl)  # A newer list does lift a hold.
    assert trust.refresh() == []
    trust.verify([pki.leaf])


def test_a_delta_list_is_not_taken_for_a_full_one(pki, tmp_path):
    dates = pki.leaf.not_valid_before_utc, pki.leaf.not_valid_after_utc
    draft = x509.CertificateRevocationListBuilder(pki.leaf.issuer, *dates)
    crl = draft.add_extension(x509.DeltaCRLIndicator(1), True).sign(
        load_private_key(tmp_path / "ca.key"), SHA256()
    )
    pki.crl.write_bytes(crl.public_bytes(Encoding.DER))
    with pytest.raises(InputError, match="delta"):
        Trust(pki.anchors, [pki.crl])


def test_a_remembered_verdict_ends_with_its_list(pki, tmp_path):
    pki.issuing.write_crl(pki.crl, days=3 / 86_400)
    trust = Trust(pki.anchors, [pki.crl])
    trust.verify_client(pem(pki.leaf))
    eventually(lambda: time.time() > trust.lists[0].next_update.timestamp())
    with pytest.raises(ListOverdue):
        trust.verify_client(pem(pki.leaf))
    trust.verify([issue(pki.root, tmp_path, "elsewhere")])


def test_a_known_client_is_not_verified_again(pki, monkeypatch):
    trust = Trust(pki.anchors)
    trust.verify_client(pem(pki.leaf))
    monkeypatch.setattr(trust, "_trusted_until", None)
    trust.verify_client(pem(pki.leaf))
    with pytest.raises(TypeError):
        trust.verify_client(pem(pki.other))


def test_the_watching_thread_ends_with_its_trust(pki):
    pki.issuing.write_crl(pki.crl)
    trust, before = Trust(pki.anchors, [pki.crl]), set(threading.enumerate())
    trust.keep_fresh()
    [thread] = set(threading.enumerate()) - before
    del trust
    gc.collect()
    thread.join(10)
    assert not thread.is_alive()


@pytest.fixture(scope="module")
def listed(tmp_path_factory):
    pki = make_pki(tmp_path_factory.mktemp("listed"))
    pki.issuing.write_crl(pki.folder / "good.der", [pki.leaf])
    return pki


@given(st.integers(0, 1000), st.integers(1, 255))
def test_a_damaged_list_is_refused_or_says_the_same(listed, place, flip):
    content = bytearray((listed.folder / "good.der").read_bytes())
    content[place % len(content)] ^= flip
    listed.crl.write_bytes(content)
    try:
        [read] = read_lists(listed.crl, listed.anchors)
    except InputError:
        return
    assert read.serials == {listed.leaf.serial_number}


@pytest.mark.parametrize(
    ("extensions", "trusted"),
    [
        ("basicConstraints=CA:true", True),
        ("basicConstraints=critical,CA:false", False),
        ("subjectKeyIdentifier=hash", False),
        ("basicConstraints=critical,CA:true\nkeyUsage=digitalSignature", False),
        ("basicConstraints=critical,CA:true\nextendedKeyUsage=emailProtection", False),
        ("basicConstraints=critical,CA:true\n1.2.3.4=critical,DER:0500", False),
    ],
)
def test_only_an_authority_issues_and_plain_openssl_can_make_one(tmp_path, extensions, trusted):
    program = shutil.which("openssl") or missing("openssl is absent")
    kinds = {
        "root": "basicConstraints=critical,CA:true",
        "middle": extensions,
        "leaf": "keyUsage=digitalSignature",
    }
    signer, chain = [], []
    for name, own in kinds.items():
        (tmp_path / "cnf").write_text(
            f"[req]\ndistinguished_name=dn\nx509_extensions=own\n[dn]\n[own]\n{own}\n"
        )
        request = "req -x509 -config cnf -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
        files = f"-subj /CN={name} -keyout {name}.key -out {name}.pem"
        subprocess.run(
            [program, *request.split(), *files.split(), *signer],
            cwd=tmp_path,
            check=True,
            capture_output=True,
        )
        signer = ["-CA", f"{name}.pem", "-CAkey", f"{name}.key"]
        chain.insert(0, x509.load_pem_x509_certificate((tmp_path / f"{name}.pem").read_bytes()))
    with nullcontext() if trusted else pytest.raises(NoPath):
        Trust(chain[-1:]).verify(chain)
