"""What each edge may use. What is not on its list is refused, in both directions."""

from dataclasses import dataclass

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from bronpoort.errors import InputError

_MORE = "http://www.w3.org/2001/04/xmldsig-more#"
_PSS = "http://www.w3.org/2007/05/xmldsig-more#"
_ENC = "http://www.w3.org/2001/04/xmlenc#"
_ENC11 = "http://www.w3.org/2009/xmlenc11#"

EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
INCLUSIVE_11 = "http://www.w3.org/2006/12/xml-c14n11"
ENVELOPED = "http://www.w3.org/2000/09/xmldsig#enveloped-signature"
SHA1 = "http://www.w3.org/2000/09/xmldsig#sha1"
SHA256, SHA384, SHA512 = f"{_ENC}sha256", f"{_MORE}sha384", f"{_ENC}sha512"
OAEP_MGF1P, OAEP = f"{_ENC}rsa-oaep-mgf1p", f"{_ENC11}rsa-oaep"
ECDH_ES, CONCAT_KDF = f"{_ENC11}ECDH-ES", f"{_ENC11}ConcatKDF"
KEY_WRAPS = {f"{_ENC}kw-aes{bits}": bits // 8 for bits in (256, 128)}
"""With the length of each one's key."""

DIGESTS: dict[str, hashes.HashAlgorithm] = {
    SHA1: hashes.SHA1(),  # Only inside OAEP, which does not rest on collision resistance.
    SHA256: hashes.SHA256(),
    SHA384: hashes.SHA384(),
    SHA512: hashes.SHA512(),
}
MASKS = {f"{_ENC11}mgf1{digest.name}": digest for digest in DIGESTS.values()}
_SHA2 = (SHA256, SHA384, SHA512)


@dataclass(frozen=True, slots=True)
class Method:
    """A way to sign. `kind` is `rsa`, `pss` or `ecdsa`."""

    uri: str
    kind: str
    digest: str

    def suits(self, key: object) -> bool:
        return isinstance(key, ec.EllipticCurvePublicKey if self.kind == "ecdsa" else rsa.RSAPublicKey)


@dataclass(frozen=True, slots=True)
class Cipher:
    uri: str
    key_bytes: int
    is_gcm: bool


@dataclass(frozen=True, slots=True)
class Allowlist:
    """We write with the first entry that suits the key."""

    name: str
    methods: tuple[Method, ...]
    digests: tuple[str, ...]
    ciphers: tuple[Cipher, ...]
    transports: tuple[str, ...]
    rsa_bits: int
    wraps: tuple[str, ...] = ()
    """For key agreement. Without any, nothing is encrypted to an EC key."""

    def is_strong(self, key: object) -> bool:
        if isinstance(key, rsa.RSAPublicKey):
            return key.key_size >= self.rsa_bits
        return isinstance(key, ec.EllipticCurvePublicKey) and key.key_size >= 256

    def method_for(self, key: object) -> Method:
        for method in self.methods:
            if method.suits(key) and self.is_strong(key):
                return method
        curves = ", or EC" if any(method.kind == "ecdsa" for method in self.methods) else ""
        raise InputError(f"a signing key for {self.name} is RSA of at least {self.rsa_bits} bits{curves}")


ETD = Allowlist(
    "eTD",
    methods=(Method(f"{_MORE}rsa-sha256", "rsa", SHA256),),
    digests=(SHA256,),
    # As seen in real messages: the scheme's own list of ciphers is unconfirmed.
    ciphers=(Cipher(f"{_ENC}aes256-cbc", 32, is_gcm=False),),
    transports=(OAEP_MGF1P,),
    rsa_bits=2048,
)
EIDAS = Allowlist(
    "eIDAS",
    methods=(
        *(Method(f"{_PSS}{DIGESTS[uri].name}-rsa-MGF1", "pss", uri) for uri in _SHA2),
        *(Method(f"{_MORE}ecdsa-{DIGESTS[uri].name}", "ecdsa", uri) for uri in _SHA2),
    ),
    digests=_SHA2,
    ciphers=tuple(Cipher(f"{_ENC11}aes{bits}-gcm", bits // 8, is_gcm=True) for bits in (256, 192, 128)),
    transports=(OAEP, OAEP_MGF1P),
    rsa_bits=3072,
    wraps=tuple(KEY_WRAPS),
)
SMP = Allowlist(
    "SMP",
    methods=(Method(f"{_MORE}rsa-sha256", "rsa", SHA256), Method(f"{_MORE}ecdsa-sha256", "ecdsa", SHA256)),
    digests=(SHA256,),
    ciphers=(),
    transports=(),
    rsa_bits=2048,
)
