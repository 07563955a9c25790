"""An EncryptedKey for an EC key: ECDH-ES with the ephemeral key inline, ConcatKDF and AES key wrap."""

import re
from collections.abc import Sequence
from contextlib import suppress

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.kdf.concatkdf import ConcatKDFHash
from cryptography.hazmat.primitives.keywrap import InvalidUnwrap, aes_key_unwrap, aes_key_wrap
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from bronpoort.keys.signing import SigningKey
from bronpoort.xmldoc.algorithms import CONCAT_KDF, DIGESTS, ECDH_ES, KEY_WRAPS, SHA256, Allowlist
from bronpoort.xmldoc.document import Element, Rejected, add, decode, encode, one, text
from bronpoort.xmldoc.names import DS, DS11, XENC, XENC11
from bronpoort.xmldoc.signing import add_certificate

_URIS = {
    name: f"urn:oid:{getattr(ec.EllipticCurveOID, name.upper()).dotted_string}"
    for name in (
        "secp256r1",
        "secp384r1",
        "secp521r1",
        "brainpoolP256r1",
        "brainpoolP384r1",
        "brainpoolP512r1",
    )
}
_PARAMETERS = ("AlgorithmID", "PartyUInfo", "PartyVInfo", "SuppPubInfo", "SuppPrivInfo")
_AS_NODES_WRITE = dict.fromkeys(_PARAMETERS[:3], "0000")
# The first byte counts the bits of padding, and is no part of the value.
_WHOLE_BYTES = re.compile(r"(00([0-9A-Fa-f]{2}){0,1024})?")


def is_known_curve(key: object) -> bool:
    return isinstance(key, ec.EllipticCurvePublicKey) and key.curve.name in _URIS


def wrap(holder: Element, secret: bytes, recipient: x509.Certificate, algorithm: str) -> bytes:
    """Describes the agreement in `holder`, an EncryptedKey, and gives its CipherValue."""
    public = recipient.public_key()
    assert isinstance(public, ec.EllipticCurvePublicKey)
    ephemeral = ec.generate_private_key(public.curve)
    add(holder, f"{XENC}EncryptionMethod", Algorithm=algorithm)
    method = add(add(holder, f"{DS}KeyInfo"), f"{XENC}AgreementMethod", Algorithm=ECDH_ES)
    derivation = add(method, f"{XENC11}KeyDerivationMethod", Algorithm=CONCAT_KDF)
    parameters = add(derivation, f"{XENC11}ConcatKDFParams", None, **_AS_NODES_WRITE)
    add(parameters, f"{DS}DigestMethod", Algorithm=SHA256)
    value = add(add(add(method, f"{XENC}OriginatorKeyInfo"), f"{DS}KeyValue"), f"{DS11}ECKeyValue")
    add(value, f"{DS11}NamedCurve", URI=_URIS[public.curve.name])
    point = ephemeral.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
    add(value, f"{DS11}PublicKey", encode(point))
    add_certificate(add(method, f"{XENC}RecipientKeyInfo"), recipient)
    return aes_key_wrap(_derived(ephemeral.exchange(ec.ECDH(), public), parameters, algorithm), secret)


def unwrap(holder: Element, wrapped: bytes, keys: Sequence[SigningKey], allowed: Allowlist) -> bytes:
    """Empty if none of the keys fits."""
    method = one(one(holder, f"{DS}KeyInfo"), f"{XENC}AgreementMethod")
    derivation = one(method, f"{XENC11}KeyDerivationMethod")
    parameters = one(derivation, f"{XENC11}ConcatKDFParams")
    if (
        (method.get("Algorithm"), derivation.get("Algorithm")) != (ECDH_ES, CONCAT_KDF)
        or one(parameters, f"{DS}DigestMethod").get("Algorithm") not in allowed.digests
        or not all(_WHOLE_BYTES.fullmatch(parameters.get(name, "")) for name in _PARAMETERS)
    ):
        raise Rejected(f"the key agreement is not allowed for {allowed.name}")
    value = one(one(one(method, f"{XENC}OriginatorKeyInfo"), f"{DS}KeyValue"), f"{DS11}ECKeyValue")
    curve, algorithm = one(value, f"{DS11}NamedCurve").get("URI"), one(holder, f"{XENC}EncryptionMethod")
    for key in keys:
        if isinstance(own := key.public_key, ec.EllipticCurvePublicKey) and _URIS[own.curve.name] == curve:
            shared = key.exchange(_point(value, own.curve))
            with suppress(InvalidUnwrap, ValueError):
                return aes_key_unwrap(_derived(shared, parameters, algorithm.get("Algorithm", "")), wrapped)
    return b""


def _point(value: Element, curve: ec.EllipticCurve) -> ec.EllipticCurvePublicKey:
    """Multiplying a point off the curve would give our key away, bit by bit."""
    point = decode(text(one(value, f"{DS11}PublicKey")), "PublicKey")
    try:
        return ec.EllipticCurvePublicKey.from_encoded_point(curve, point)
    except ValueError:
        raise Rejected("the ephemeral key is not a point on its curve") from None


def _derived(shared: bytes, parameters: Element, algorithm: str) -> bytes:
    digest = DIGESTS[one(parameters, f"{DS}DigestMethod").get("Algorithm", "")]
    context = b"".join(bytes.fromhex(parameters.get(name, ""))[1:] for name in _PARAMETERS)
    return ConcatKDFHash(digest, KEY_WRAPS[algorithm], context).derive(shared)
