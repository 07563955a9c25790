"""Examining the tables for wallets and QTSPs: [wallet], [portal.wallet] and [verification]."""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography.x509.oid import NameOID

from bronpoort.catalog.model import Service
from bronpoort.catalog.reader import Catalog
from bronpoort.credentials.trusted import TrustedList
from bronpoort.keys.certificates import load_certificates
from bronpoort.onboarding.check_keys import check_pair
from bronpoort.onboarding.findings import Check, Examination
from bronpoort.server.config import Config
from bronpoort.server.verification_settings import VerificationSettings
from bronpoort.server.wallet import load_seal
from bronpoort.server.wallet_settings import WalletSettings
from bronpoort.verification.listing import Qtsp


def check_approvals(config: Config, catalog: Catalog | None, examination: Examination) -> None:
    services = list(catalog.services.values()) if catalog else None
    if wallet := config.wallet:
        remedy = "Set certificate and key in [wallet] to a current certificate and its own EC key."
        with examination.check("wallet issuer", remedy) as check:
            check_pair(check, wallet.certificate, wallet.key)
            _check_issuer(check, config, wallet, services)
        setting = "wallet_providers in [wallet]"
        _check_list(examination, "wallet providers", setting, wallet.wallet_providers, wallet.crls)
    if login := config.portal and config.portal.wallet:
        with examination.check("wallet login", "Mend key, certificate or ca in [portal.wallet].") as check:
            check_pair(check, login.certificate, login.key)
            if login.ca:
                load_certificates(login.ca)
        _check_list(examination, "PID issuers", "issuers in [portal.wallet]", login.issuers, login.crls)
    if verification := config.verification:
        remedy = "Set signing_certificate and signing_key in [verification] to a current pair."
        with examination.check("verification", remedy) as check:
            check_pair(check, verification.signing_certificate, verification.signing_key)
            if services is not None:
                _check_verifying(check, verification, services)
        setting = "trusted_list in [verification]"
        _check_list(examination, "trust service providers", setting, verification.trusted_list, qtsps=True)


def _check_issuer(
    check: Check, config: Config, wallet: WalletSettings, services: list[Service] | None
) -> None:
    own, file = load_seal(wallet).certificates[0], wallet.certificate
    if own.issuer == own.subject:
        check.warn(f"{file} is self-signed, which wallets may refuse", "Get one from an authority.")
    types = [(one, one.credential) for one in services or () if one.credential]
    ours = [(service, entry) for service, entry in types if config.fsc.oin in service.providers.oin]
    if services is not None and not ours:
        remedy = f"Add a service with 'credential', and {config.fsc.oin} among its providers."
        check.warn("the catalog has no credential for this installation to issue", remedy)
    if any(entry.doctype for _, entry in ours) and not own.subject.get_attributes_for_oid(
        NameOID.COUNTRY_NAME
    ):
        check.fail(
            f"{file} names no country, so verifiers refuse its mdocs", "Get one with C in its subject."
        )
    for service, entry in ours:
        name, end = service.service, own.not_valid_after_utc
        if datetime.now(UTC) + timedelta(days=entry.valid_days) > end:
            problem = f"credentials of '{name}' end early, with {file} on {end:%Y-%m-%d}"
            check.warn(problem, "Renew the certificate, or lower valid_days.")


def _check_verifying(check: Check, settings: VerificationSettings, services: list[Service]) -> None:
    verifying = [one for one in services if one.verification]
    if not verifying:
        check.warn("the catalog has no attribute to verify", "Add a service with 'basis: verification'.")
    for service in verifying:
        if settings.sector not in service.providers.sector and not service.providers.oin:
            problem = f"service '{service.service}' is not for the trusted list's sector, {settings.sector}"
            check.warn(problem, "Add that sector to its providers, or correct sector in [verification].")


def _check_list(
    examination: Examination,
    name: str,
    setting: str,
    paths: Sequence[Path],
    crls: Sequence[Path] = (),
    *,
    qtsps: bool = False,
) -> None:
    with examination.check(name, f"Set {setting} to files of certificates, or folders of them.") as check:
        entries, now = TrustedList.load(paths, crls).entries, datetime.now(UTC)
        stale = [one for one in entries if not one.not_valid_before_utc <= now <= one.not_valid_after_utc]
        report = check.fail if len(stale) == len(entries) else check.warn
        for one in stale:
            report(
                f"the certificate of {one.subject.rfc4514_string()} is not valid now",
                f"Renew it in {setting}.",
            )
        for one in entries if qtsps else ():
            if Qtsp.of(one) is None:
                check.fail(
                    f"the certificate of {one.subject.rfc4514_string()} admits nobody",
                    "List a QTSP's own, with one organizationName and one organizationIdentifier.",
                )
