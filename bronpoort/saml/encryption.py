"""EncryptedID, EncryptedAttribute and EncryptedAssertion."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime
from typing import TypeVar
from xml.sax.saxutils import quoteattr

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import ciphers, hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.padding import PKCS7

from bronpoort.errors import InputError
from bronpoort.keys.signing import NotForThisKey, SigningKey
from bronpoort.saml import agreement
from bronpoort.saml.peers import Peer
from bronpoort.saml.signatures import Verified, vouched
from bronpoort.xmldoc.algorithms import DIGESTS, MASKS, OAEP, SHA1, SHA256, Allowlist, Cipher
from bronpoort.xmldoc.document import (
    Element,
    Rejected,
    add,
    decode,
    detached,
    encode,
    new,
    new_id,
    one,
    optional,
    parse,
    serialise,
    text,
)
from bronpoort.xmldoc.names import DS, SAML, XENC, XENC11
from bronpoort.xmldoc.signing import add_certificate, key_name

Result = TypeVar("Result")

MAX_KEYS = 4
"""The most EncryptedKeys of one element that are tried."""

_CONTAINERS = {
    f"{SAML}NameID": f"{SAML}EncryptedID",
    f"{SAML}Attribute": f"{SAML}EncryptedAttribute",
    f"{SAML}Assertion": f"{SAML}EncryptedAssertion",
}
_XENC = XENC[1:-1]
_BLOCK, _NONCE = 16, 12


class Undecryptable(Rejected):
    """One error for key, padding and plaintext alike: telling them apart would give AES-CBC away."""

    def __init__(self) -> None:
        super().__init__("the element cannot be decrypted")


def encrypt(element: Element, recipients: Sequence[Peer], now: datetime, *, inline: bool = False) -> Element:
    """The container to put in the element's place. Keys are siblings, as in eTD, or `inline`, as in eIDAS."""
    if len({peer.allowed for peer in recipients}) != 1:
        raise InputError("an element is encrypted for one or more recipients of one edge")
    cipher = recipients[0].allowed.ciphers[0]
    secret, data_id, shared_name = os.urandom(cipher.key_bytes), new_id(), new_id()
    container = new(_CONTAINERS[str(element.tag)])
    data = add(container, f"{XENC}EncryptedData", Id=data_id, Type=f"{_XENC}Element")
    add(data, f"{XENC}EncryptionMethod", Algorithm=cipher.uri)
    info = add(data, f"{DS}KeyInfo")
    _add_value(data, _seal(cipher, secret, serialise(element)))
    keys = [_add_key(info if inline else container, secret, peer, now, inline) for peer in recipients]
    if inline:
        return container
    for key in keys:
        add(add(key, f"{XENC}ReferenceList"), f"{XENC}DataReference", URI=f"#{data_id}")
    if len(keys) == 1:
        add(info, f"{DS}RetrievalMethod", Type=f"{_XENC}EncryptedKey", URI=f"#{keys[0].get('Id')}")
    else:
        add(info, f"{DS}KeyName", shared_name)
        for key in keys:
            add(key, f"{XENC}CarriedKeyName", shared_name)
    return container


def _add_key(parent: Element, secret: bytes, peer: Peer, now: datetime, inline: bool) -> Element:
    allowed, key = peer.allowed, add(parent, f"{XENC}EncryptedKey", Id=new_id(), Recipient=peer.entity_id)
    for chosen in (each for each in peer.encryption_keys if each.is_usable(allowed, now)):
        public = chosen.certificate.public_key()
        if isinstance(public, rsa.RSAPublicKey):
            _add_value(key, _transported(key, secret, public, allowed.transports[0]))
            key.insert(1, info := new(f"{DS}KeyInfo"))
            if inline:  # An eIDAS node finds its key by the certificate.
                add_certificate(info, chosen.certificate)
            else:
                add(info, f"{DS}KeyName", next(iter(chosen.names), key_name(chosen.certificate)))
            return key
        if allowed.wraps and agreement.is_known_curve(public):
            _add_value(key, agreement.wrap(key, secret, chosen.certificate, allowed.wraps[0]))
            return key
    curves = ", or EC key," if allowed.wraps else ""
    raise InputError(
        f"{peer.entity_id} has no valid RSA key of {allowed.rsa_bits} bits{curves} to encrypt to"
    )


def _transported(key: Element, secret: bytes, public: rsa.RSAPublicKey, transport: str) -> bytes:
    digest = SHA256 if transport == OAEP else SHA1
    method = add(key, f"{XENC}EncryptionMethod", Algorithm=transport)
    add(method, f"{DS}DigestMethod", Algorithm=digest)
    if transport == OAEP:
        add(method, f"{XENC11}MGF", Algorithm=f"{XENC11[1:-1]}mgf1sha256")
    return public.encrypt(secret, padding.OAEP(padding.MGF1(DIGESTS[digest]), DIGESTS[digest], None))


def _add_value(parent: Element, value: bytes) -> None:
    add(add(parent, f"{XENC}CipherData"), f"{XENC}CipherValue", encode(value))


def _seal(cipher: Cipher, secret: bytes, plain: bytes) -> bytes:
    start = os.urandom(_NONCE if cipher.is_gcm else _BLOCK)
    if cipher.is_gcm:
        return start + AESGCM(secret).encrypt(start, plain, None)
    padder = PKCS7(_BLOCK * 8).padder()
    sealer = ciphers.Cipher(ciphers.algorithms.AES(secret), ciphers.modes.CBC(start)).encryptor()
    return start + sealer.update(padder.update(plain) + padder.finalize()) + sealer.finalize()


async def with_keys(keys: Sequence[SigningKey], work: Callable[[], Result]) -> Result:
    """For work that signs or decrypts. A refusal stays one, where a token would make it an outage."""

    def attempt() -> Result | Rejected:
        try:
            return work()
        except Rejected as refusal:
            return refusal

    key = next((key for key in keys if key.in_token), keys[0])
    if isinstance(outcome := await key.use(attempt), Rejected):
        raise outcome
    return outcome


def decrypt(
    message: Verified, container: Element, entity_id: str, keys: Sequence[SigningKey], now: datetime
) -> Verified:
    """Opens a container from `message.element`, so altered ciphertext never reaches a key."""
    if container.getroottree().getroot() is not message.element or container.tag not in _CONTAINERS.values():
        raise Rejected("only an encrypted element under a verified signature is decrypted")
    plain = unverified_plaintext(container, entity_id, keys, message.peer.allowed)
    with suppress(ValueError, Rejected):
        return vouched(plain, message.peer, now)
    raise Undecryptable


def unverified_plaintext(
    container: Element, entity_id: str, keys: Sequence[SigningKey], allowed: Allowlist
) -> Element:
    """For showing to the key's owner. A server that did this for strangers would be a padding oracle."""
    data = one(container, f"{XENC}EncryptedData")
    uri = one(data, f"{XENC}EncryptionMethod").get("Algorithm")
    if (cipher := next((each for each in allowed.ciphers if each.uri == uri), None)) is None:
        raise Rejected(f"the cipher is not allowed for {allowed.name}")
    sealed = _value(data)
    secrets = (_unwrap(wrapped, keys, allowed) for wrapped in _keys_for(entity_id, container, data))
    # A key that fails goes the same way as padding that fails.
    secret = next((each for each in secrets if len(each) == cipher.key_bytes), os.urandom(cipher.key_bytes))
    with suppress(ValueError, InvalidTag, Rejected):
        plain = _in_context(_open(cipher, secret, sealed), container)
        if plain is not None and _CONTAINERS.get(str(plain.tag)) == container.tag:
            return plain
    raise Undecryptable


def _keys_for(entity_id: str, container: Element, data: Element) -> list[Element]:
    """Only keys inside the container count, so a RetrievalMethod is never followed anywhere."""
    found = [*data.iterfind(f"{DS}KeyInfo/{XENC}EncryptedKey"), *container.iterfind(f"{XENC}EncryptedKey")]
    ours = [key for key in found if key.get("Recipient", entity_id) == entity_id]
    if not ours:
        raise Rejected("the element has no EncryptedKey for this recipient")
    if len(ours) > MAX_KEYS:
        raise Rejected(f"the element has more than {MAX_KEYS} keys for this recipient")
    return ours


def _unwrap(wrapped: Element, keys: Sequence[SigningKey], allowed: Allowlist) -> bytes:
    if one(wrapped, f"{XENC}EncryptionMethod").get("Algorithm") in allowed.wraps:
        return agreement.unwrap(wrapped, _value(wrapped), keys, allowed)
    (digest, mask), value = _oaep_hashes(one(wrapped, f"{XENC}EncryptionMethod"), allowed), _value(wrapped)
    name = wrapped.findtext(f"{DS}KeyInfo/{DS}KeyName", "").strip()
    for key in [key for key in keys if name in map(key_name, key.certificates[:1])] or keys:
        if isinstance(key.public_key, rsa.RSAPublicKey) and allowed.is_strong(key.public_key):
            with suppress(NotForThisKey):
                return key.unwrap(value, digest, mask)
    return b""


def _oaep_hashes(method: Element, allowed: Allowlist) -> tuple[hashes.HashAlgorithm, hashes.HashAlgorithm]:
    named_digest, named_mask = optional(method, f"{DS}DigestMethod"), optional(method, f"{XENC11}MGF")
    digest = DIGESTS.get(SHA1 if named_digest is None else named_digest.get("Algorithm", ""))
    mask: hashes.HashAlgorithm | None = DIGESTS[SHA1]
    if named_mask is not None and method.get("Algorithm") == OAEP:
        mask = MASKS.get(named_mask.get("Algorithm", ""))
    if method.get("Algorithm") not in allowed.transports or digest is None or mask is None:
        raise Rejected(f"the key transport is not allowed for {allowed.name}")
    return digest, mask


def _value(parent: Element) -> bytes:
    return decode(text(one(one(parent, f"{XENC}CipherData"), f"{XENC}CipherValue")), "CipherValue")


def _open(cipher: Cipher, secret: bytes, sealed: bytes) -> bytes:
    if cipher.is_gcm:
        return AESGCM(secret).decrypt(sealed[:_NONCE], sealed[_NONCE:], None)
    opener = ciphers.Cipher(ciphers.algorithms.AES(secret), ciphers.modes.CBC(sealed[:_BLOCK])).decryptor()
    padded = opener.update(sealed[_BLOCK:]) + opener.finalize()
    # XML Encryption fixes only the last byte of the padding, so this is not PKCS#7.
    if not padded or not 1 <= padded[-1] <= _BLOCK:
        raise ValueError
    return padded[: -padded[-1]]


def _in_context(plain: bytes, container: Element) -> Element | None:
    """Plaintext may lean on the namespaces around it, as far as those were signed."""
    if plain.startswith(b"<?xml "):
        return parse(plain)
    declarations = " ".join(
        f"xmlns{':' + prefix if prefix else ''}={quoteattr(uri)}" for prefix, uri in container.nsmap.items()
    )
    context = parse(f"<context {declarations}>".encode() + plain + b"</context>")
    return detached(context[0]) if len(context) == 1 else None
