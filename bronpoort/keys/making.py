"""New keys and requests for their certificates, alike for a file and for a token."""

from collections.abc import Sequence

from asn1crypto import csr, keys, pem
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa, utils
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, PublicFormat
from cryptography.x509.oid import NameOID

from bronpoort.errors import InputError
from bronpoort.identifiers import is_oin
from bronpoort.keys import token
from bronpoort.keys.certificates import host_name
from bronpoort.keys.secret import SecretKey
from bronpoort.keys.signing import PrivateKey, SigningKey
from bronpoort.keys.token import PublicKey
from bronpoort.keys.uri import Location, TokenUri
from bronpoort.textfiles import write_file

_CURVES = {"p256": ec.SECP256R1(), "p384": ec.SECP384R1(), "p521": ec.SECP521R1()}
_NAME_BYTES = 64


def generate(place: Location, kind: str) -> PublicKey | None:
    """`kind` is `secret`, a curve such as `p256`, or `rsa` and its bits."""
    if isinstance(place, TokenUri):
        if kind == "secret":
            token.generate_secret(place)
            return None
        made = (
            token.generate_ec(place, _CURVES[kind])
            if kind in _CURVES
            else token.generate_rsa(place, int(kind[3:]))
        )
        return made.public_key()
    if place.exists():
        raise InputError("this file exists, and a key is never overwritten", path=place)
    if kind == "secret":
        SecretKey.generate().save(place)
        return None
    key = (
        ec.generate_private_key(_CURVES[kind])
        if kind in _CURVES
        else rsa.generate_private_key(65_537, int(kind[3:]))
    )
    write_file(place, key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()), secret=True)
    return key.public_key()


def import_key(key: PrivateKey, uri: TokenUri) -> None:
    if isinstance(key, rsa.RSAPrivateKey):
        token.import_rsa(uri, key)
    else:
        token.import_ec(uri, key)


def public_pem(key: PublicKey) -> bytes:
    return key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)


def certificate_request(key: SigningKey, *, oin: str, name: str, hosts: Sequence[str] = ()) -> bytes:
    """PKCS#10 in PEM, with the OIN as the subject's serialNumber, where PKIoverheid has it."""
    if not is_oin(oin):
        raise InputError("an OIN has exactly 20 digits")
    alternatives = [host_name(host) for host in hosts]
    common_name = str(alternatives[0].value) if hosts else name
    if not all(text.strip() and len(text.encode()) <= _NAME_BYTES for text in (name, common_name)):
        raise InputError(f"the name and the first host each have from 1 to {_NAME_BYTES} bytes")
    subject = {
        NameOID.COUNTRY_NAME: "NL",
        NameOID.ORGANIZATION_NAME: name,
        NameOID.SERIAL_NUMBER: oin,
        NameOID.COMMON_NAME: common_name,
    }
    draft = x509.CertificateSigningRequestBuilder(
        x509.Name([x509.NameAttribute(*part) for part in subject.items()])
    )
    if alternatives:
        draft = draft.add_extension(x509.SubjectAlternativeName(alternatives), critical=False)
    # The builder signs only with a key in memory, so its key and its signature are replaced.
    built = draft.sign(ec.generate_private_key(ec.SECP256R1()), SHA256()).public_bytes(Encoding.DER)
    info = csr.CertificationRequest.load(built)["certification_request_info"]
    info["subject_pk_info"] = keys.PublicKeyInfo.load(pem.unarmor(public_pem(key.public_key))[2])
    signature, algorithm = key.sign(info.dump(), SHA256()), "sha256_rsa"
    if isinstance(key.public_key, ec.EllipticCurvePublicKey):
        half, algorithm = len(signature) // 2, "sha256_ecdsa"
        signature = utils.encode_dss_signature(
            int.from_bytes(signature[:half]), int.from_bytes(signature[half:])
        )
    request = csr.CertificationRequest(
        {
            "certification_request_info": info,
            "signature_algorithm": {"algorithm": algorithm},
            "signature": signature,
        }
    )
    finished = x509.load_der_x509_csr(request.dump())
    if not finished.is_signature_valid:
        raise InputError("the key's public half in the token does not belong to its private half")
    return finished.public_bytes(Encoding.PEM)
