"""A test certificate authority: the stand-in for PKIoverheid in the demo and in development."""

import time
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from bronpoort.errors import InputError
from bronpoort.identifiers import is_oin
from bronpoort.keys.certificates import host_name
from bronpoort.keys.signing import PrivateKey, SigningKey
from bronpoort.keys.token import TokenKey, generate_ec, generate_rsa
from bronpoort.keys.uri import Location
from bronpoort.textfiles import write_file

_CA_DAYS = 3650
_CA_UNIT = "Test CA, not for production"
_HOLDER_UNIT = "Test certificate, not for production"
_COMMON_NAME_BYTES = 64


class DevelopmentCA:
    def __init__(self, key: SigningKey) -> None:
        self._key = key
        self.certificate = key.certificates[0]

    @classmethod
    def create(cls, name: str, *, levels: int = 0) -> "DevelopmentCA":
        """A root, which may have this many `levels` of intermediates below it."""
        key = ec.generate_private_key(ec.SECP256R1())
        subject = _subject(name, _CA_UNIT, oin=None)
        draft = _draft(subject, key, _CA_DAYS, is_ca=True, levels=levels).issuer_name(subject)
        return cls(SigningKey(key, [draft.sign(key, SHA256())]))

    def intermediate(self, name: str) -> "DevelopmentCA":
        levels = self.certificate.extensions.get_extension_for_class(x509.BasicConstraints).value.path_length
        if not levels:
            raise InputError("this test CA was made without room for an intermediate")
        key = ec.generate_private_key(ec.SECP256R1())
        draft = _draft(_subject(name, _CA_UNIT, oin=None), key, _CA_DAYS, is_ca=True, levels=levels - 1)
        draft = draft.issuer_name(self.certificate.subject).add_extension(self._identifier, critical=False)
        return type(self)(SigningKey(key, [draft.sign(self._key.private_key, SHA256())]))

    @classmethod
    def load(cls, cert_path: Path, key_path: Path) -> "DevelopmentCA":
        key = SigningKey.load(key_path, cert_path)
        units = key.certificates[0].subject.get_attributes_for_oid(NameOID.ORGANIZATIONAL_UNIT_NAME)
        if [unit.value for unit in units] != [_CA_UNIT]:
            raise InputError("this is not the certificate of a Bronpoort test CA", path=cert_path)
        return cls(key)

    def save(self, cert_path: Path, key_path: Path) -> None:
        _save(self.certificate, cert_path, self._key.private_key, key_path)

    def issue(
        self,
        cert_path: Path,
        key_path: Location,
        *,
        name: str,
        oin: str | None,
        hosts: Sequence[str] = (),
        days: int = 825,
        rsa_bits: int | None = None,
        country: str | None = None,
        organisation_id: str | None = None,
    ) -> x509.Certificate:
        """Write a new key and its certificate: for a client, and with `hosts` for a server as well.

        Negative `days` give a certificate that has expired.
        """
        if oin is not None and not is_oin(oin):
            raise InputError("an OIN has exactly 20 digits")
        key = _new_key(key_path, rsa_bits)
        draft = _draft(_subject(name, _HOLDER_UNIT, oin, country, organisation_id), key, days, is_ca=False)
        draft = draft.issuer_name(self.certificate.subject).add_extension(self._identifier, critical=False)
        uses = [ExtendedKeyUsageOID.CLIENT_AUTH]
        if hosts:
            uses.append(ExtendedKeyUsageOID.SERVER_AUTH)
            draft = draft.add_extension(x509.SubjectAlternativeName(map(host_name, hosts)), critical=False)
        draft = draft.add_extension(x509.ExtendedKeyUsage(uses), critical=False)
        certificate = draft.sign(self._key.private_key, SHA256())
        _save(certificate, cert_path, key, key_path)
        return certificate

    def write_crl(self, path: Path, revoked: Iterable[x509.Certificate] = (), *, days: float = 30) -> None:
        """Write a list that revokes just these, and follows every earlier one: DER for `.der`, else PEM.

        Negative `days` give a list that is past its nextUpdate.
        """
        now = datetime.now(UTC)
        end = now + timedelta(days=days)
        entries = []
        for certificate in revoked:
            if certificate.issuer != self.certificate.subject:
                raise InputError("this test CA can revoke only certificates that it issued")
            entries.append(x509.RevokedCertificateBuilder(certificate.serial_number, now).build())
        crl = (
            x509.CertificateRevocationListBuilder(revoked_certificates=entries)
            .issuer_name(self.certificate.subject)
            .last_update(min(now, end) - timedelta(hours=1))
            .next_update(end)
            .add_extension(self._identifier, critical=False)
            .add_extension(x509.CRLNumber(time.time_ns()), critical=False)
            .sign(self._key.private_key, SHA256())
        )
        write_file(path, crl.public_bytes(Encoding.DER if path.suffix == ".der" else Encoding.PEM))

    @property
    def _identifier(self) -> x509.AuthorityKeyIdentifier:
        return x509.AuthorityKeyIdentifier.from_issuer_public_key(self._key.private_key.public_key())


def _new_key(place: Location, rsa_bits: int | None) -> PrivateKey | TokenKey:
    if not isinstance(place, Path):
        return generate_rsa(place, rsa_bits) if rsa_bits else generate_ec(place, ec.SECP256R1())
    return rsa.generate_private_key(65_537, rsa_bits) if rsa_bits else ec.generate_private_key(ec.SECP256R1())


def _subject(
    name: str, unit: str, oin: str | None, country: str | None = None, organisation_id: str | None = None
) -> x509.Name:
    if not name.strip():
        raise InputError("a certificate needs a name")
    parts = {
        NameOID.COUNTRY_NAME: country,
        NameOID.ORGANIZATION_NAME: name,
        NameOID.ORGANIZATIONAL_UNIT_NAME: unit,
        NameOID.ORGANIZATION_IDENTIFIER: organisation_id,
        NameOID.SERIAL_NUMBER: oin,
        NameOID.COMMON_NAME: name.encode()[:_COMMON_NAME_BYTES].decode(errors="ignore"),
    }
    return x509.Name([x509.NameAttribute(oid, value) for oid, value in parts.items() if value])


def _draft(
    subject: x509.Name, key: PrivateKey | TokenKey, days: int, *, is_ca: bool, levels: int = 0
) -> x509.CertificateBuilder:
    now = datetime.now(UTC)
    end = now + timedelta(days=days)
    usage = x509.KeyUsage(
        digital_signature=not is_ca,
        content_commitment=False,
        key_encipherment=not is_ca and isinstance(key.public_key(), rsa.RSAPublicKey),
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=is_ca,
        crl_sign=is_ca,
        encipher_only=False,
        decipher_only=False,
    )
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(min(now, end) - timedelta(hours=1))  # for clocks that run behind
        .not_valid_after(end)
        .add_extension(x509.BasicConstraints(ca=is_ca, path_length=levels if is_ca else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
    )


def _save(
    certificate: x509.Certificate, cert_path: Path, key: PrivateKey | TokenKey, key_path: Location
) -> None:
    if isinstance(key_path, Path) and not isinstance(key, TokenKey):
        write_file(
            key_path, key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()), secret=True
        )
    write_file(cert_path, certificate.public_bytes(Encoding.PEM))
