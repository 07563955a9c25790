"""Examining the parties that an installation is in eTD, and what it knows of the others."""

from datetime import UTC, datetime, timedelta

from bronpoort.catalog.reader import Catalog
from bronpoort.errors import InputError
from bronpoort.keys.certificates import load_certificates
from bronpoort.onboarding.check_eidas import check_eidas
from bronpoort.onboarding.check_keys import check_pair
from bronpoort.onboarding.findings import Check, Examination
from bronpoort.saml.etd.directory import Directory
from bronpoort.saml.etd.names import oin_of
from bronpoort.server.config import Config
from bronpoort.server.eidas_settings import InboundSettings, OutboundSettings
from bronpoort.server.etd import authentication_services
from bronpoort.server.etd_settings import EtdSettings
from bronpoort.server.koppelpunt import require_service
from bronpoort.server.koppelpunt_settings import KoppelpuntSettings
from bronpoort.server.saml_entity import load_keys
from bronpoort.server.saml_settings import SamlSettings
from bronpoort.xmldoc.algorithms import ETD

_SOON = timedelta(days=30)
_ASK_AGAIN = "Ask that party for current metadata."


def check_saml(config: Config, catalog: Catalog | None, examination: Examination) -> None:
    tables = {"etd": config.etd, "portal.saml": config.portal.saml if config.portal else None}
    eidas = (
        {"eidas.inbound": config.eidas.inbound, "eidas.outbound": config.eidas.outbound}
        if config.eidas
        else {}
    )
    for table, settings in {**tables, **eidas, "koppelpunt": config.koppelpunt}.items():
        if settings is None:
            continue
        with examination.check(f"keys of [{table}]", "Name an RSA key and its own certificate.") as check:
            load_keys(settings)
            for pair in (settings, *settings.encryption):
                check_pair(check, pair.certificate, pair.key)
        with examination.check(f"metadata in [{table}]", "Mend the file, or get it anew.") as check:
            directory = _check_metadata(check, settings)
            if isinstance(settings, EtdSettings):
                _check_authentication_services(check, settings, directory)
                _check_providers(check, settings, directory, catalog)
            if isinstance(settings, KoppelpuntSettings):
                _check_berichtenservice(check, settings.berichtenservice, directory)
            if isinstance(settings, InboundSettings | OutboundSettings):
                _check_named(settings, directory)
    for table, name, site in (
        ("etd", "the broker", config.etd),
        ("eidas", "the berichtenservice", config.eidas),
        ("koppelpunt", "the koppelpunt", config.koppelpunt),
    ):
        if site:
            with examination.check(f"address of [{table}]", "`bronpoort serve` does not start without it."):
                site.checked_address(config.server.public_port, name, table)
    if config.eidas:
        check_eidas(config, config.eidas, catalog, examination)
    if config.koppelpunt and catalog:
        with examination.check("service of [koppelpunt]", "Mend the catalog, or service in [koppelpunt]."):
            require_service(config, catalog)


def _check_authentication_services(check: Check, settings: EtdSettings, directory: Directory) -> None:
    try:
        authentication_services(settings, directory)
    except InputError as error:
        check.fail(str(error), "Put its current metadata there, or correct the 'entity_id'.")


def _check_named(settings: InboundSettings | OutboundSettings, directory: Directory) -> None:
    is_inbound = isinstance(settings, InboundSettings)
    for broker in settings.brokers:
        directory.listing(broker, "spsso" if is_inbound else "idpsso")
    if isinstance(settings, InboundSettings) and settings.koppelpunt:
        directory.listing(settings.koppelpunt, "idpsso")


def _check_metadata(check: Check, settings: SamlSettings) -> Directory:
    directory = Directory(settings.metadata, [load_certificates(one)[0] for one in settings.metadata_signers])
    soon = datetime.now(UTC) + _SOON
    for role in ("idpsso", "spsso"):
        for entity_id in directory.entity_ids(role):
            listing = directory.listing(entity_id, role)
            if listing.until and listing.until < soon:
                check.warn(f"the metadata of {entity_id} expires on {listing.until:%Y-%m-%d}", _ASK_AGAIN)
            elif not any(key.is_usable(ETD, soon) for key in listing.peer.signing_keys):
                check.warn(f"{entity_id} has no signing key that is fit for use in 30 days", _ASK_AGAIN)
    return directory


def _check_berichtenservice(check: Check, entity_id: str, directory: Directory) -> None:
    if entity_id not in directory.peers("spsso"):
        check.fail(f"there is no current metadata of {entity_id}", _ASK_AGAIN)
    elif not directory.peer(entity_id, "spsso").encryption_keys:
        check.fail(f"the metadata of {entity_id} has no encryption key", _ASK_AGAIN)


def _check_providers(
    check: Check, settings: EtdSettings, directory: Directory, catalog: Catalog | None
) -> None:
    given = {one.entity_id: one.oin for one in settings.providers}
    oins = {one: given.get(one) or oin_of(one) for one in directory.entity_ids("spsso")}
    for entity_id in given.keys() - oins.keys():
        check.warn(f"[[etd.providers]] names {entity_id}, which has no current metadata", _ASK_AGAIN)
    if catalog is None:
        return
    instances = {
        instance.id: instance.provider
        for service in catalog.services.values()
        for instance in (service.etd.instances if service.etd else ())
    }
    for entity_id, oin in oins.items():
        if oin is None:
            check.fail(f"the EntityID {entity_id} holds no OIN", "Give its 'oin' under [[etd.providers]].")
            continue
        asked = directory.listing(entity_id, "spsso").services
        for name in sorted({name for one in asked for name in one.service_ids if instances.get(name) != oin}):
            check.warn(
                f"{entity_id} asks for {name}, which the catalog does not have as its service",
                "Add it with `bronpoort catalog import`.",
            )
