"""The key pair of whoever publishes bundles, in the PEM files that OPA takes too."""

from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from bronpoort.errors import InputError
from bronpoort.keys.certificates import PEM_START, load_certificates, read_pem_or_der
from bronpoort.keys.signing import MIN_RSA_BITS, PrivateKey, load_private_key, open_key
from bronpoort.keys.token import TokenKey
from bronpoort.keys.uri import Location, TokenUri
from bronpoort.textfiles import write_file

PublicKey = rsa.RSAPublicKey | ec.EllipticCurvePublicKey

_CURVES = {"secp256r1": "ES256", "secp384r1": "ES384", "secp521r1": "ES512"}


def algorithms(key: PublicKey) -> list[str]:
    """Those that a signature by this key may use. We sign with the first."""
    if isinstance(key, rsa.RSAPublicKey):
        return ["RS256", "RS384", "RS512", "PS256", "PS384", "PS512"]
    return [_CURVES[key.curve.name]]


def write_key_pair(private: Path, public: Path) -> None:
    """RSA, because RS256 is what OPA expects unless it is told otherwise."""
    for path in (private, public):
        if path.exists():
            raise InputError("this file exists, and a key is never overwritten", path=path)
    key, pem = rsa.generate_private_key(65_537, 3072), serialization.Encoding.PEM
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    write_file(private, secret, secret=True)
    write_file(public, key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo))


def load_signing_key(path: Location) -> PrivateKey | TokenKey:
    if isinstance(path, TokenUri):
        return open_key(path)
    if b"PUBLIC KEY-----" in (content := read_pem_or_der(path)) and b"PRIVATE KEY-----" not in content:
        raise InputError("this is the public key; signing takes the private one", path=path)
    return load_private_key(path)


def load_public_key(path: Path) -> PublicKey:
    """Of a certificate only the key counts."""
    content = read_pem_or_der(path)
    if b"PRIVATE KEY-----" in content:
        raise InputError(
            "this is a private key; keep it with the publisher and give the public one", path=path
        )
    load = serialization.load_pem_public_key if PEM_START in content else serialization.load_der_public_key
    try:
        key = load_certificates(path)[0].public_key() if b"CERTIFICATE-----" in content else load(content)
    except (ValueError, UnsupportedAlgorithm):
        raise InputError("this is not a public key in PEM or DER form, or a damaged one", path=path) from None
    if isinstance(key, rsa.RSAPublicKey) and key.key_size >= MIN_RSA_BITS:
        return key
    if isinstance(key, ec.EllipticCurvePublicKey) and key.curve.name in _CURVES:
        return key
    problem = f"the key must be RSA of at least {MIN_RSA_BITS} bits, or EC on P-256, P-384 or P-521"
    raise InputError(problem, path=path)
