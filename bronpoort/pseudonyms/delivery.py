"""A key file on its way to its holder: CMS enveloped data (.p7) for one RSA certificate."""

import secrets

from asn1crypto import cms
from asn1crypto.x509 import Certificate as ParsedCertificate
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import padding, rsa
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.padding import PKCS7

from bronpoort.errors import InputError
from bronpoort.pseudonyms import der

MAX_BYTES = 64 * 1024

_MIN_RSA_BITS = 2048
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
