"""A key does the same in a file and in a token."""

import asyncio
import os
import signal
import subprocess

import psutil
import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys import channel, making
from bronpoort.keys.jose_decryption import require_decryption
from bronpoort.keys.secret import SecretKey
from bronpoort.keys.signing import NotForThisKey, SigningKey, open_key
from bronpoort.keys.token import StoredKey, generate_ec, stored_keys

SHA1, SHA256 = hashes.SHA1(), hashes.SHA256()


@pytest.fixture(scope="module", params=["file", "token"])
def keys(request, module_token, tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("keys"), {}
    for kind in ("rsa2048", "p256", "p521"):
        place = folder / kind if request.param == "file" else module_token.named(kind)
        making.generate(place, kind)
        made[kind] = SigningKey(open_key(place), [])
    return made


@pytest.mark.parametrize("digest", [SHA256, hashes.SHA512()], ids=lambda digest: digest.name)
def test_signatures_verify(keys, digest):
    key, mask = keys["rsa2048"], padding.MGF1(digest)
    key.public_key.verify(key.sign(b"text", digest), b"text", padding.PKCS1v15(), digest)
    key.public_key.verify(
        key.sign(b"text", digest, pss=True), b"text", padding.PSS(mask, digest.digest_size), digest
    )
    for kind, half in (("p256", 32), ("p521", 66)):
        both = keys[kind].sign(b"text", digest)
        der = utils.encode_dss_signature(int.from_bytes(both[:half]), int.from_bytes(both[half:]))
        keys[kind].public_key.verify(der, b"text", ec.ECDSA(digest))
    with pytest.raises(InputError, match="needs an RSA key"):
        keys["p256"].sign(b"text", digest, pss=True)


def test_unwrapping_works_or_says_what_the_token_cannot_do(keys):
    key = keys["rsa2048"]
    old, new = (
        key.public_key.encrypt(b"key", padding.OAEP(padding.MGF1(one), one, None)) for one in (SHA1, SHA256)
    )
    assert key.unwrap(old, SHA1) == b"key"
    for wrong in (new, old[1:], b"", b"\xff" * 256):
        with pytest.raises(NotForThisKey):
            key.unwrap(wrong, SHA1)
    if key.in_token:  # SoftHSM 2.6
        with pytest.raises(InputError, match="cannot do RSA-OAEP with SHA256"):
            require_decryption(key)
    else:
        assert key.unwrap(new, SHA256) == b"key"


@pytest.mark.parametrize("kind", ["rsa2048", "p521"])
def test_openssl_accepts_a_request(keys, kind):
    made = making.certificate_request(keys[kind], oin="0" * 19 + "7", name="Fryslân", hosts=["a.example"])
    command = ["openssl", "req", "-verify", "-text", "-pubkey", "-noout", "-nameopt", "utf8"]
    done = subprocess.run(command, input=made, capture_output=True, check=True)
    assert b"verify OK" in done.stdout + done.stderr
    for part in (b"serialNumber=00000000000000000007", "O=Fryslân".encode(), b"DNS:a.example"):
        assert part in done.stdout
    assert making.public_pem(keys[kind].public_key) in done.stdout


def test_imported_keys_stay_the_same_and_cannot_be_read_out(token):
    secret, private = SecretKey.generate(), rsa.generate_private_key(65_537, 2048)
    secret.save(token.named("secret"))
    making.import_key(private, token.named("rsa"))
    making.generate(token.named("made"), "p256")
    assert SecretKey.load(token.named("secret")).derive("x") == secret.derive("x")
    assert SigningKey(open_key(token.named("rsa")), []).sign(b"x", SHA256) == SigningKey(private, []).sign(
        b"x", SHA256
    )
    assert stored_keys(token) == [
        StoredKey(token.named("made"), secret=False, extractable=False, generated_inside=True),
        StoredKey(token.named("rsa"), secret=False, extractable=False, generated_inside=False),
        StoredKey(token.named("secret"), secret=True, extractable=False, generated_inside=False),
    ]
    with pytest.raises(InputError, match="must be a file"):
        _ = SigningKey(open_key(token.named("rsa")), []).private_key


def test_a_token_that_hangs_leaves_the_loop_free_and_is_given_up(token, monkeypatch):
    key = SigningKey(generate_ec(token.named("key"), ec.SECP256R1()), [])
    key.sign(b"x", SHA256)
    [worker] = [one for one in psutil.Process().children() if "bronpoort.keys.worker" in one.cmdline()]

    async def meanwhile():
        signing, turns = asyncio.ensure_future(key.use(key.sign, b"x", SHA256)), 0
        while not signing.done():
            await asyncio.sleep(0.01)
            turns += 1
        return turns, signing.exception()

    with monkeypatch.context() as patched:
        patched.setattr(channel, "CALL_SECONDS", 0.5)
        os.kill(worker.pid, signal.SIGSTOP)
        turns, error = asyncio.run(meanwhile())
    assert turns > 3 and isinstance(error, Unavailable)
    assert len(key.sign(b"x", SHA256)) == 64
