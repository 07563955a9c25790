"""A private key together with the certificate that vouches for it."""

from dataclasses import dataclass, field
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.serialization import load_der_private_key, load_pem_private_key

from bronpoort.errors import InputError
from bronpoort.keys.certificates import PEM_START, load_certificates, read_pem_or_der

PrivateKey = rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey

MIN_RSA_BITS = 2048
CURVE_ALGORITHMS = {"secp256r1": "ES256", "secp384r1": "ES384", "secp521r1": "ES512"}


@dataclass(frozen=True, slots=True)
class SigningKey:
    """The key's own certificate comes first in `certificates`; the rest is its chain."""

    private_key: PrivateKey = field(repr=False)
    certificates: list[x509.Certificate]

    @classmethod
    def load(cls, key_path: Path, certificate_path: Path) -> "SigningKey":
        key = load_private_key(key_path)
        certificates = load_certificates(certificate_path)
        own = [certificate for certificate in certificates if _certifies(certificate, key)]
        if not own:
            raise InputError(f"this key does not belong to the certificate {certificate_path}", path=key_path)
        return cls(key, [own[0], *(certificate for certificate in certificates if certificate not in own)])

    @property
    def algorithm(self) -> str:
        """The JOSE name of the one algorithm that this key signs with."""
        if isinstance(self.private_key, rsa.RSAPrivateKey):
            return "RS256"
        return CURVE_ALGORITHMS[self.private_key.curve.name]


def _certifies(certificate: x509.Certificate, key: PrivateKey) -> bool:
    try:
        return certificate.public_key() == key.public_key()
    except (ValueError, UnsupportedAlgorithm):
        return False


def load_private_key(path: Path) -> PrivateKey:
    content = read_pem_or_der(path)
    load = load_pem_private_key if PEM_START in content else load_der_private_key
    try:
        key = load(content, password=None)
    except TypeError:
        problem = "this key has a passphrase; save a copy without one, readable by its owner alone"
        raise InputError(problem, path=path) from None
    except UnsupportedAlgorithm:
        key = None
    except ValueError:
        raise InputError(_why_no_key(content), path=path) from None
    if isinstance(key, rsa.RSAPrivateKey) and key.key_size >= MIN_RSA_BITS:
        return key
    if isinstance(key, ec.EllipticCurvePrivateKey) and key.curve.name in CURVE_ALGORITHMS:
        return key
    problem = f"the key must be RSA of at least {MIN_RSA_BITS} bits, or EC on P-256, P-384 or P-521"
    raise InputError(problem, path=path)


def _why_no_key(content: bytes) -> str:
    if b"PRIVATE KEY-----" in content:
        return "the private key in this file is damaged, cut short, or not PKCS#8, PKCS#1 or SEC 1"
    if b"CERTIFICATE-----" in content:
        return "this is a certificate, where a private key is expected"
    return "this is not a private key in PEM or DER form; convert a .p12 or .pfx file to PEM first"
