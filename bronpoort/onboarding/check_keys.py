"""Examining an installation's keys and certificates."""

import os
import shlex
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import urlsplit

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from bronpoort.errors import InputError
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.secret import SecretKey
from bronpoort.keys.signing import SigningKey
from bronpoort.keys.token import stored_keys
from bronpoort.keys.uri import Location, TokenUri
from bronpoort.onboarding.findings import Check, Examination
from bronpoort.pseudonyms.authority import MissingRole, SchemeAuthority
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import RecipientKey, load_key
from bronpoort.server.config import Config
from bronpoort.server.tls import server_context

_RENEW_WITHIN = timedelta(days=30)
_FICTITIOUS_BSN = "999990019"


def check_keys(config: Config, examination: Examination) -> None:
    server, fsc = config.server, config.fsc
    trusted: list[x509.Certificate] = []
    with examination.check("client CA", "Set client_ca in [server] to a file of CA certificates.") as check:
        trusted = load_certificates(server.client_ca)
        for certificate in trusted:
            _check_dates(check, certificate, server.client_ca)
        if not any(map(_is_authority, trusted)):
            check.fail(f"{server.client_ca} holds no authority's certificate", "Name the issuing CA's file.")

    remedy = "Set certificate and key in [server] to a current certificate and its own key."
    with examination.check("server certificate", remedy) as check:
        certificate = check_pair(check, server.certificate, server.key)[0]
        host = urlsplit(server.address).hostname or ""
        if not _names_host(certificate, host):
            check.fail(
                f"{server.certificate} is not for {host}, so callers will refuse it",
                "Set url in [server] to a name that the certificate has, or get one for this name.",
            )
        if not any(finding.status == "fault" for finding in check.findings):
            server_context(server.certificate, server.key, client_ca=None)

    remedy = "Set signing_certificate and signing_key in [fsc] to a current certificate and its own key."
    with examination.check("token signing key", remedy) as check:
        chain = check_pair(check, fsc.signing_certificate, fsc.signing_key)
        SigningKey.load(fsc.signing_key, fsc.signing_certificate, fsc.earlier_certificates)
        if _subject(chain[0], NameOID.SERIAL_NUMBER) != [fsc.oin]:
            check.warn(f"{fsc.signing_certificate} does not carry the OIN {fsc.oin}", "Correct oin in [fsc].")

    with examination.check(
        "logbook key", "Restore the key from your backup; no other opens the log."
    ) as check:
        SecretKey.load(config.logbook.key)
        _check_private(check, config.logbook.key)

    keeping = {f"'{name}'": source for name, source in config.sources.items()} | {
        "[mandates]": config.mandates
    }
    for name, source in keeping.items():
        if source and source.secret_key:
            remedy = (
                "Restore the key from your backup; no other gives the same pseudonyms. "
                "If there never was one, make it with `bronpoort keys generate`."
            )
            with examination.check(f"secret key of {name}", remedy) as check:
                SecretKey.load(source.secret_key)
                _check_private(check, source.secret_key)
    _check_pseudonym_keys(config, examination)
    for name in config.parties:
        _check_party(config, name, trusted, examination)
    clients = {f"source '{name}'": each for name, each in config.sources.items()}
    sectors = {f"sector '{name}'": each for name, each in config.sectors.items()}
    others = {"OPA": config.policy.opa, "the policy bundle": config.policy.bundle}
    for name, client in (clients | sectors | others).items():
        if client and client.certificate:
            with examination.check(f"certificate for {name}", "Name a certificate and its own key.") as check:
                check_pair(check, client.certificate, client.key or client.certificate)


def _check_pseudonym_keys(config: Config, examination: Examination) -> None:
    authority = None
    if config.scheme:
        with examination.check(
            "scheme keys", "Restore the file from your backup; consents need it."
        ) as check:
            authority = SchemeAuthority.load(config.scheme.master_keys, *config.scheme.other_roles)
            _check_private(check, config.scheme.master_keys)
            check.warn(
                "the scheme is a local stand-in for BSNk",
                "Its pseudonyms mean nothing outside this installation.",
            )
    remedy = "Set identity_key to the 'EI Decryption' key that this scheme issued for the source."
    for name, source in config.sources.items():
        if source.identity_key is None:
            continue
        with examination.check(f"identity key of '{name}'", remedy) as check:
            key = load_key(source.identity_key)
            _check_private(check, source.identity_key)
            if authority and not _fits(key, authority):
                check.fail(f"{source.identity_key} cannot decrypt what this scheme encrypts", remedy)


def _fits(key: RecipientKey, authority: SchemeAuthority) -> bool:
    try:
        polymorphic = authority.activate(_FICTITIOUS_BSN).identity
        encrypted = authority.encrypted_identity(
            polymorphic, key.recipient, key.key_set_version, scheme_key_set_version=key.scheme_key_set_version
        )
        return Decryptor([key], authority.scheme_key_for(encrypted)).identity(encrypted) == _FICTITIOUS_BSN
    except MissingRole:
        return True  # It takes both roles to try.
    except InputError:
        return False


def _check_party(config: Config, name: str, trusted: Sequence[x509.Certificate], exam: Examination) -> None:
    party = config.parties[name]
    remedy = f"Ask the party for its current certificate, and name it in [parties.{name}]."
    with exam.check(f"party '{name}'", remedy) as check:
        chain = load_certificates(party.certificate)
        _check_dates(check, chain[0], party.certificate)
        if _subject(chain[0], NameOID.SERIAL_NUMBER) != [party.oin]:
            check.fail(
                f"{party.certificate} does not carry the OIN {party.oin}",
                f"Make oin in [parties.{name}] its serialNumber, or name the right certificate.",
            )
        uses = [each.value for each in chain[0].extensions if isinstance(each.value, x509.ExtendedKeyUsage)]
        if uses and ExtendedKeyUsageOID.CLIENT_AUTH not in uses[0]:
            check.fail(f"{party.certificate} is not for client authentication", remedy)
        if trusted and not _leads_to(trusted, chain):
            check.fail(
                f"{party.certificate} does not lead to an authority in {config.server.client_ca}",
                "Append the intermediate certificates that the party sends, or add its CA to client_ca.",
            )


def check_pair(check: Check, certificate: Path, key: Location) -> list[x509.Certificate]:
    chain = SigningKey.load(key, certificate).certificates
    _check_private(check, key)
    for each in chain:
        _check_dates(check, each, certificate)
    return chain


def _check_private(check: Check, path: Location) -> None:
    if isinstance(path, TokenUri):
        if any(key.extractable for key in stored_keys(path)):
            check.warn(f"{path} can be read out of its token", "Replace it by a key that is not extractable.")
        if path.pin_source:
            _check_private(check, path.pin_source)
        return
    if os.name != "posix":
        return
    mode, remedy = path.stat().st_mode, f"chmod 600 {shlex.quote(str(path))}"
    if mode & 0o006:
        check.fail(f"{path} is open to every user of this machine", remedy)
    elif mode & 0o060:
        check.warn(f"{path} is open to its group", remedy)


def _check_dates(check: Check, certificate: x509.Certificate, path: Path) -> None:
    now, start, end = datetime.now(UTC), certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if now > end:
        check.fail(f"a certificate in {path} expired on {end:%Y-%m-%d}", "Replace it with a renewed one.")
    elif now < start:
        check.fail(
            f"a certificate in {path} is not valid before {start:%Y-%m-%d %H:%M} UTC", "Check the clock."
        )
    elif end - now < _RENEW_WITHIN:
        check.warn(f"a certificate in {path} expires on {end:%Y-%m-%d}", "Renew it before then.")
    if any("not for production" in unit for unit in _subject(certificate, NameOID.ORGANIZATIONAL_UNIT_NAME)):
        check.warn(f"{path} is a development certificate", "Replace it before real data is served.")


def _leads_to(trusted: Sequence[x509.Certificate], chain: Sequence[x509.Certificate]) -> bool:
    reached = [chain[0]]
    for certificate in reached:
        if certificate in trusted:
            return True
        reached += [each for each in (*trusted, *chain) if each not in reached and _issued(each, certificate)]
    return False


def _issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(issuer)
    except (ValueError, TypeError, InvalidSignature):
        return False
    return _is_authority(issuer)


def _is_authority(certificate: x509.Certificate) -> bool:
    return any(
        isinstance(each.value, x509.BasicConstraints) and each.value.ca for each in certificate.extensions
    )


def _names_host(certificate: x509.Certificate, host: str) -> bool:
    lists = (
        each.value for each in certificate.extensions if isinstance(each.value, x509.SubjectAlternativeName)
    )
    names = {str(name.value).lower() for listed in lists for name in listed}
    return host in names or f"*.{host.partition('.')[2]}" in names


def _subject(certificate: x509.Certificate, oid: x509.ObjectIdentifier) -> list[str]:
    return [str(attribute.value) for attribute in certificate.subject.get_attributes_for_oid(oid)]
