"""The scheme's three signature algorithms.

EC-Schnorr and EC-SDSA take a scheme public key as their base point, in place of the curve's generator.
"""

import hashlib

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

from bronpoort.pseudonyms.curve import ORDER, SIZE, Point, PointAtInfinity
from bronpoort.pseudonyms.scalars import Scalar, public_sum, random_number
from bronpoort.pseudonyms.structures import Algorithm, Envelope, Signature


def sign_ecdsa(key: ec.EllipticCurvePrivateKey, message: bytes) -> Signature:
    return Signature(*utils.decode_dss_signature(key.sign(message, ec.ECDSA(hashes.SHA384()))))


def ecdsa_holds(envelope: Envelope, key: ec.EllipticCurvePublicKey) -> bool:
    r, s = envelope.signature.r, envelope.signature.s
    if not (0 < r < ORDER and 0 < s < ORDER):
        return False
    try:
        key.verify(utils.encode_dss_signature(r, s), envelope.signed_bytes, ec.ECDSA(hashes.SHA384()))
    except InvalidSignature:
        return False
    return True


def sign_sdsa(secret: int, base: Point, message: bytes) -> Signature:
    while True:
        nonce = random_number()
        r = _sdsa_challenge(Scalar(nonce).times(base), message)
        s = (nonce + r * secret) % ORDER
        if r % ORDER and s:
            return Signature(r, s)


def sign_schnorr(secret: int, base: Point, message: bytes) -> Signature:
    """For the deprecated forms, which are the only ones that Logius's 2018 reader takes."""
    while True:
        nonce = random_number()
        r = _schnorr_challenge(Scalar(nonce).times(base), message)
        s = (nonce - r * secret) % ORDER
        if r % ORDER and s:
            return Signature(r, s)


def in_range(signature: Signature) -> bool:
    # r is a hash that is not reduced: one in six is above the order.
    return 0 < signature.r < 1 << 8 * SIZE and signature.r % ORDER != 0 and 0 < signature.s < ORDER


def schnorr_holds(envelope: Envelope, base: Point, public_key: Point) -> bool:
    """Verify EC-SDSA, or the EC-Schnorr that came before it."""
    r, s, message = envelope.signature.r, envelope.signature.s, envelope.signed_bytes
    if not in_range(envelope.signature):
        return False
    try:
        if envelope.content.form.algorithm is Algorithm.SDSA:
            return r == _sdsa_challenge(public_sum(s, base, -r, public_key), message)
        return r == _schnorr_challenge(public_sum(s, base, r, public_key), message)
    except PointAtInfinity:
        return False


def _schnorr_challenge(commitment: Point, message: bytes) -> int:
    return digest(message + commitment.x.to_bytes(SIZE))


def _sdsa_challenge(commitment: Point, message: bytes) -> int:
    return digest(commitment.x.to_bytes(SIZE) + commitment.y.to_bytes(SIZE) + message)


def digest(data: bytes) -> int:
    return int.from_bytes(hashlib.sha384(data).digest()[:SIZE])
