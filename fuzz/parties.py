"""Fictitious parties whose keys and clock are the same in every run, so that a kept input replays."""

from datetime import UTC, datetime
from functools import cache
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from bronpoort.keys.signing import PrivateKey, SigningKey

NOW = datetime(2026, 6, 1, 12, tzinfo=UTC)
BSN = "999990019"
BANK, ADVISER = "99999999000000000002", "99999999000000000003"
AUTHORITY_FILE = Path(__file__).parents[1] / "tests/pseudonyms/public-test-authority.json"

_PRIMES = (3 << 1022) + 1037, (7 << 1021) + 309
_EXPONENT = 65_537


@cache
def rsa_key() -> rsa.RSAPrivateKey:
    p, q = _PRIMES
    d = pow(_EXPONENT, -1, (p - 1) * (q - 1))
    public = rsa.RSAPublicNumbers(_EXPONENT, p * q)
    return rsa.RSAPrivateNumbers(p, q, d, d % (p - 1), d % (q - 1), pow(q, -1, p), public).private_key()


def ec_key() -> ec.EllipticCurvePrivateKey:
    return ec.derive_private_key(pow(7, 80), ec.SECP256R1())


@cache
def certified(kind: str = "rsa") -> SigningKey:
    key: PrivateKey = rsa_key() if kind == "rsa" else ec_key()
    name = x509.Name.from_rfc4514_string(f"CN={kind}.example,O=Test,C=NL")
    life = NOW.replace(year=2020), NOW.replace(year=2120)
    draft = x509.CertificateBuilder(name, name, key.public_key(), 1, *life)
    return SigningKey(key, [draft.sign(rsa_key(), hashes.SHA256())])
