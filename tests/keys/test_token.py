import hmac
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.hashes import SHA384
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.token import TokenKey, generate_ec, generate_secret, import_ec, import_secret
from tests.support.hsm import taken_away

CURVES = [ec.SECP256R1(), ec.SECP521R1(), ec.BrainpoolP320R1()]


def point(key):
    return key.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve.name)
def test_ec_keys_sign_and_agree_as_openssl_does(module_token, curve):
    own, other = ec.generate_private_key(curve), ec.generate_private_key(curve)
    imported = import_ec(module_token.named(f"imported {curve.name}"), own, "één")
    assert (imported.public_key(), imported.note()) == (own.public_key(), "één")
    for key in (imported, generate_ec(module_token.named(curve.name), curve)):
        digest = bytes(range(48))
        signature = utils.encode_dss_signature(*key.sign_digest(digest))
        key.public_key().verify(signature, digest, ec.ECDSA(utils.Prehashed(SHA384())))
        assert key.exchange(point(other)) == other.exchange(ec.ECDH(), key.public_key())
    with pytest.raises(InputError, match="not on"):
        imported.exchange(point(other)[:-2] + bytes(2))


def test_a_shared_value_keeps_its_leading_zero(module_token):
    curve = ec.BrainpoolP320R1()
    others = (ec.derive_private_key(number, curve) for number in range(2, 5000))
    other = next(one for one in others if point(one)[1] == 0)
    key = import_ec(module_token.named("one"), ec.derive_private_key(1, curve))
    assert key.exchange(point(other)) == point(other)[1:41]


def test_a_secret_serves_many_threads_and_is_never_replaced(module_token):
    uri, secret = module_token.named("secret"), bytes(range(48))
    key = import_secret(uri, secret, "first")
    with pytest.raises(InputError, match="never replaced"):
        generate_secret(uri, "second")
    messages = [str(number).encode() for number in range(40)]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(key.mac, messages)) == [hmac.digest(secret, one, "sha384") for one in messages]
    assert key.note() == "first"


def test_a_lost_token_is_unavailable_and_recovers(token):
    key = generate_secret(token.named("secret"))
    before = key.mac(b"x")
    with taken_away(token):
        for _ in range(2):
            with pytest.raises(Unavailable):
                key.mac(b"x")
    assert key.mac(b"x") == before


def test_a_missing_key_is_a_mistake_and_a_wrong_pin_is_tried_once(token):
    with pytest.raises(Unavailable, match="PIN_INCORRECT"):
        TokenKey(wrong := replace(token.named("absent"), pin_value="9876")).mac(b"x")
    with pytest.raises(Unavailable, match="not tried again") as caught:
        TokenKey(wrong).mac(b"x")
    assert "9876" not in str(caught.value)
    with pytest.raises(InputError, match="no such key"):
        TokenKey(token.named("absent")).public_key()
