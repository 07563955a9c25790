"""Examining the revocation lists, the proxy in front, and the sector registers."""

from datetime import UTC, datetime
from pathlib import Path

from cryptography.hazmat.primitives.serialization import Encoding

from bronpoort.catalog.reader import Catalog
from bronpoort.documents import suggestion
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.revocation import authority_of, common_name
from bronpoort.keys.trust import ListOverdue, NoPath, Trust, Untrusted
from bronpoort.onboarding.findings import Check, Examination
from bronpoort.pep.sector_list import SectorList
from bronpoort.server.config import Config
from bronpoort.server.trust import open_sector_register, read_proxy

_REFRESH = "Fetch the authority's current list, and check the job that does so."
# It has the form that holds a KvK number, so that every kind of URL is really asked.
_NOBODY = "00000003000000000000"


def check_revocation(config: Config, examination: Examination) -> None:
    if not config.server.crls:
        return
    with examination.check("revocation lists", "Mend crls and client_ca in [server].") as check:
        trust, now = _trust(config), datetime.now(UTC)
        for one in trust.lists:
            if one.next_update < now:
                check.fail(ListOverdue(one).detail, _REFRESH)
            elif one.next_update - now < (one.next_update - one.this_update) / 4:
                check.warn(f"a list in {one.path} runs out on {one.next_update:%Y-%m-%d %H:%M} UTC", _REFRESH)
        covered = {one.authority for one in trust.lists}
        for anchor in trust.anchors:
            if authority_of(anchor) not in covered:
                problem = f"{common_name(anchor.subject)} has no list, so what it revokes is still accepted"
                check.warn(problem, "Add its list to crls in [server].")
        for party in config.parties.values():
            _check_client(check, trust, party.certificate)
            if party.encryption_certificate:
                _check_unrevoked(check, trust, party.encryption_certificate)
        for own in (config.server.certificate, config.fsc.signing_certificate):
            _check_unrevoked(check, trust, own)


def check_proxy(config: Config, catalog: Catalog | None, examination: Examination) -> None:
    if config.proxy is None:
        return
    with examination.check("proxy", "Mend [proxy].") as check:
        read_proxy(config)
        trust = _trust(config)
        for path in config.proxy.certificate:
            _check_client(check, trust, path, with_chain=not config.server.crls)
        if config.proxy.kind == "tls" and not config.server.crls:
            for party in config.parties.values():
                _check_client(check, trust, party.certificate)
        for path in config.proxy.manager_certificate:
            _check_unrevoked(check, trust, path)
            if load_certificates(path)[0].not_valid_after_utc < datetime.now(UTC):
                check.fail(f"{path} has expired", "Ask the Manager's operator for its current certificate.")
        for theirs, ours in config.proxy.services.items():
            if catalog and (service := ours.partition(".")[2]) not in catalog.services:
                remedy = f"Correct it in [proxy.services].{suggestion(service, catalog.services)}"
                check.fail(f"'{theirs}' is mapped to a service that the catalog does not have", remedy)


async def check_sectors(config: Config, catalog: Catalog | None, examination: Examination) -> None:
    named = {one for each in catalog.services.values() for one in each.providers.sector} if catalog else None
    for name in config.sectors:
        with examination.check(f"sector '{name}'", f"Mend the register, or [sectors.{name}].") as check:
            if named is not None and name not in named:
                remedy = f"Name it in a service's providers, or remove it.{suggestion(name, named)}"
                check.warn("no service has this sector among its providers", remedy)
            register = await open_sector_register(config, name)
            try:
                if await register.lists(_NOBODY):
                    check.fail("it lists a party that does not exist", "Correct url, path and values.")
                if isinstance(register, SectorList) and not await register.members():
                    check.warn(f"{register.path} lists nobody", "Check the file, status_column and values.")
            finally:
                await register.close()


def _trust(config: Config) -> Trust:
    return Trust(load_certificates(config.server.client_ca), config.server.crls)


def _check_client(check: Check, trust: Trust, path: Path, *, with_chain: bool = False) -> None:
    try:
        trust.verify(load_certificates(path)[: None if with_chain else 1])
    except ListOverdue:
        pass  # Reported once, for the list.
    except NoPath:
        check.fail(f"{path} has no valid chain within client_ca", "Add each intermediate authority to it.")
    except Untrusted as fault:
        check.fail(f"{path}: {fault}", "Replace it with a new certificate.")


def _check_unrevoked(check: Check, trust: Trust, path: Path) -> None:
    try:
        trust.require_unrevoked(load_certificates(path)[0].public_bytes(Encoding.PEM).decode())
    except ListOverdue:
        pass
    except Untrusted as fault:
        check.fail(f"{path}: {fault}", "Replace it with a new certificate.")
