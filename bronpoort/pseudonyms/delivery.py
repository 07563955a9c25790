"""A key file on its way to its holder: CMS enveloped data (.p7) for one RSA certificate."""

import re
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

from asn1crypto import cms
from asn1crypto.x509 import Certificate as ParsedCertificate
from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.padding import PKCS7
from cryptography.hazmat.primitives.serialization import pkcs12

from bronpoort.errors import InputError
from bronpoort.pseudonyms import der
from bronpoort.pseudonyms.schemekeys import decode_base64
from bronpoort.textfiles import marked_encoding, read_bytes

MAX_BYTES = 64 * 1024

_MIN_RSA_BITS = 2048
_MAX_RECIPIENTS = 16
_KEY_SIZE = 32
_BLOCK_SIZE = 16
_FIRST_TAGGED = 0xA0
_SHA256 = der.sequence(der.oid("2.16.840.1.101.3.4.2.1"))
_KEY_TRANSPORT = der.sequence(
    der.oid("1.2.840.113549.1.1.7"),
    der.sequence(
        der.element(_FIRST_TAGGED, _SHA256),
        der.element(_FIRST_TAGGED + 1, der.sequence(der.oid("1.2.840.113549.1.1.8"), _SHA256)),
    ),
)
_OAEP = padding.OAEP(padding.MGF1(hashes.SHA256()), hashes.SHA256(), None)


def seal(key_text: str, certificate: x509.Certificate) -> bytes:
    """With RSA-OAEP (SHA-256) and AES-256-CBC, as BSNk does. The result is not signed."""
    public_key = certificate.public_key()
    if not isinstance(public_key, rsa.RSAPublicKey) or public_key.key_size < _MIN_RSA_BITS:
        raise InputError(
            f"keys are delivered to a certificate with an RSA key of {_MIN_RSA_BITS} bits or more"
        )
    key, vector = secrets.token_bytes(_KEY_SIZE), secrets.token_bytes(_BLOCK_SIZE)
    padder, encryptor = (
        PKCS7(8 * _BLOCK_SIZE).padder(),
        Cipher(algorithms.AES(key), modes.CBC(vector)).encryptor(),
    )
    encrypted = encryptor.update(padder.update(key_text.encode()) + padder.finalize()) + encryptor.finalize()
    holder = ParsedCertificate.load(certificate.public_bytes(serialization.Encoding.DER))
    name = {"issuer": holder.issuer, "serial_number": holder.serial_number}
    recipient = {
        "version": "v0",
        "rid": cms.RecipientIdentifier("issuer_and_serial_number", name),
        "key_encryption_algorithm": cms.KeyEncryptionAlgorithm.load(_KEY_TRANSPORT),
        "encrypted_key": public_key.encrypt(key, _OAEP),
    }
    content = {
        "version": "v0",
        "recipient_infos": [cms.RecipientInfo("ktri", recipient)],
        "encrypted_content_info": {
            "content_type": "data",
            "content_encryption_algorithm": {"algorithm": "aes256_cbc", "parameters": vector},
            "encrypted_content": encrypted,
        },
    }
    return bytes(cms.ContentInfo({"content_type": "enveloped_data", "content": content}).dump())


def unseal(delivery: bytes, unwrap: Callable[[bytes], bytes | None]) -> str:
    """The key file inside. `unwrap` does RSA-OAEP with SHA-256, and gives None if that fails."""
    wrapped_keys, vector, encrypted = _parts(delivery)
    for wrapped in wrapped_keys:
        key = unwrap(wrapped)
        try:
            decryptor = Cipher(algorithms.AES256(key or b""), modes.CBC(vector)).decryptor()
            unpadder = PKCS7(8 * _BLOCK_SIZE).unpadder()
            padded = decryptor.update(encrypted) + decryptor.finalize()
            return (unpadder.update(padded) + unpadder.finalize()).decode("ascii")
        except ValueError:
            continue
    raise InputError("the delivery does not open with this RSA key: it is for another one, or damaged")


def unwrapper(key: rsa.RSAPrivateKey) -> Callable[[bytes], bytes | None]:
    def unwrap(wrapped: bytes) -> bytes | None:
        try:
            return key.decrypt(wrapped, _OAEP)
        except ValueError:
            return None

    return unwrap


def load_rsa_key(path: Path, password: str | None = None) -> rsa.RSAPrivateKey:
    """From PEM, DER or PKCS#12."""
    content = read_bytes(path)
    if encoding := marked_encoding(content):
        content = content.decode(encoding, "replace").encode()
    loaders: list[Callable[[bytes, bytes | None], object]] = [
        serialization.load_pem_private_key,
        serialization.load_der_private_key,
        lambda data, secret: pkcs12.load_key_and_certificates(data, secret)[0],
    ]
    for load in loaders:
        for secret in [None, password.encode()] if password else [None]:
            try:
                key = load(content, secret)
            except (ValueError, TypeError, UnsupportedAlgorithm):
                continue
            if isinstance(key, rsa.RSAPrivateKey):
                return key
    problem = "is wrong" if password else "was not given"
    raise InputError(f"holds no RSA private key, or its password {problem}", path=path)


def _parts(delivery: bytes) -> tuple[list[bytes], bytes, bytes]:
    if len(delivery) > MAX_BYTES:
        raise InputError(f"the delivery is larger than the limit of {MAX_BYTES >> 10} KiB")
    if not delivery.startswith(bytes([der.SEQUENCE])):
        text = delivery.decode(marked_encoding(delivery) or "ascii", "replace")
        delivery = decode_base64(re.sub("-----[A-Z0-9 ]+-----", "", text), "the delivery")
    try:
        content = cms.ContentInfo.load(delivery, strict=True)["content"].native
        recipients, inner = content["recipient_infos"][:_MAX_RECIPIENTS], content["encrypted_content_info"]
        wrapped = [bytes(each["encrypted_key"]) for each in recipients if _is_oaep(each)]
        cipher = inner["content_encryption_algorithm"]
        if not wrapped or cipher["algorithm"] != "aes256_cbc":
            raise InputError("the delivery is not encrypted with RSA-OAEP (SHA-256) and AES-256-CBC")
        if isinstance(cipher["parameters"], bytes) and isinstance(inner["encrypted_content"], bytes):
            return wrapped, cipher["parameters"], inner["encrypted_content"]
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError):
        pass
    raise InputError("this is not a .p7 delivery: it is not CMS enveloped data, or it is damaged")


def _is_oaep(recipient: dict[str, Any]) -> bool:
    found = recipient["key_encryption_algorithm"]
    if found["algorithm"] != "rsaes_oaep":
        return False
    digests = (found["parameters"]["hash_algorithm"], found["parameters"]["mask_gen_algorithm"]["parameters"])
    return all(digest["algorithm"] == "sha256" for digest in digests)
