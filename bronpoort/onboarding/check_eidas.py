"""Examining the berichtenservice: its keys, its node, and what a broker here knows of it."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from bronpoort.catalog.attributes import KVK, PSEUDO_ID, RSIN
from bronpoort.catalog.etd import OUTBOUND
from bronpoort.catalog.reader import Catalog
from bronpoort.errors import Unavailable
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.secret import SecretKey
from bronpoort.onboarding.check_keys import check_pair
from bronpoort.onboarding.findings import Check, Examination
from bronpoort.saml.eidas.links import fingerprint_of
from bronpoort.saml.eidas.prefixes import Prefixes
from bronpoort.saml.etd.directory import Directory
from bronpoort.saml.etd.listings import read_party
from bronpoort.saml.metadata import BEFORE_ALL, read_trusted
from bronpoort.server.config import Config
from bronpoort.server.eidas import eidas_metadata, pseudonym_decryptor, services_of
from bronpoort.server.eidas_node import known_nodes, open_connector, open_proxy
from bronpoort.server.eidas_settings import EidasSettings, OutboundSettings
from bronpoort.server.etd_settings import EtdSettings
from bronpoort.store.database import Database, resolve_url

_HAND_OVER = "Give the broker what `bronpoort eidas metadata outbound` writes."
_MEND_SERVICE = (
    "Correct the rule or 'first_service', or the catalog; `bronpoort eidas services` writes the eight."
)
_KEYS = sa.table("eidas_key", sa.column("fingerprint"))


def check_eidas(
    config: Config, settings: EidasSettings, catalog: Catalog | None, examination: Examination
) -> None:
    with examination.check(
        "secret key of [eidas]", "Restore it from your backup, or make the first one."
    ) as check:
        _check_secret_key(check, settings)
    if settings.inbound and settings.inbound.voorvoegsels:
        with examination.check("voorvoegsels", "Mend the file, or take the setting out."):
            Prefixes.read(settings.inbound.voorvoegsels)
    if settings.outbound:
        with examination.check("pseudonym keys of [eidas.outbound]", "Name the key files that BSNk gave."):
            pseudonym_decryptor(config, settings.outbound)
    if saml := settings.node.saml:
        with examination.check("[eidas.node.saml]", "Mend the file, or get it anew.") as check:
            check_pair(check, saml.certificate, saml.key)
            for pair in saml.encryption:
                check_pair(check, pair.certificate, pair.key)
            for face in ("connector", "proxy"):
                eidas_metadata(config, face)
            nodes = known_nodes(saml)
            if not (nodes.in_role("idpsso") or nodes.in_role("spsso")):
                check.warn("no node has current metadata", "Put the other countries' under 'metadata'.")
    if settings.node.light:
        with examination.check("[eidas.node.light]", "Mend the table, or the file that it names.") as check:
            _check_light(check, config, settings)
    if outbound := settings.outbound:
        with examination.check(
            "services of [eidas.outbound]", "Mend the file that is named, or the rule."
        ) as check:
            services = services_of(outbound).listed()
            if config.etd and config.etd.entity_id in outbound.brokers:
                if catalog:
                    _check_catalog(check, services, catalog)
                _check_brokers_copy(check, config, config.etd, outbound)


@contextmanager
def _trial_database() -> Iterator[Database]:
    """The server's own code migrates what it opens, and an examination changes nothing."""
    with TemporaryDirectory() as folder:
        url = resolve_url("trial.db", Path(folder))
        with closing(Database(url, "a trial database", create=True)) as database:
            yield database


def _check_secret_key(check: Check, settings: EidasSettings) -> None:
    key, url = SecretKey.load(settings.secret_key), settings.database
    if url.get_backend_name() == "sqlite" and not Path(url.database or "").exists():
        return
    try:
        with closing(Database(url, "the link table", read_only=True)) as database:
            stored = _fingerprint(database)
    except Unavailable:
        return  # The database's own check says so.
    if stored not in (None, fingerprint_of(key)):
        check.fail(
            "the link table was written under another 'secret_key'", "Name the key that it was written with."
        )


def _fingerprint(database: Database) -> str | None:
    with database.connection() as connection:
        return connection.scalar(sa.select(_KEYS)) if sa.inspect(connection).has_table(_KEYS.name) else None


def _check_light(check: Check, config: Config, settings: EidasSettings) -> None:
    if settings.node.light and not settings.node.light.ignite:
        check.warn(
            "messages wait in our own database, which an eIDAS-Node cannot read",
            "Give the address of the node's Ignite as 'ignite'.",
        )
    with _trial_database() as trial:
        if settings.inbound:
            open_connector(settings.node, config, config.server.address, trial)
        if settings.outbound:
            open_proxy(settings.node, config, config.server.address, trial)


def _check_catalog(check: Check, services: list[tuple[str, bool]], catalog: Catalog) -> None:
    known = {
        instance.id: (etd, instance)
        for service in catalog.services.values()
        if (etd := service.etd)
        for instance in etd.instances
    }
    for service_id, for_company in services:
        if service_id not in known:
            check.fail(f"the catalog does not have {service_id}", _MEND_SERVICE)
            continue
        etd, instance = known[service_id]
        types = {kind for one in etd.identifiers for kind in one}
        if not instance.is_classified(OUTBOUND):
            check.fail(f"{service_id} is not classified {OUTBOUND}", _MEND_SERVICE)
        elif types.isdisjoint((RSIN, KVK) if for_company else (PSEUDO_ID,)):
            party = "a company by its RSIN" if for_company else "a person by PseudoID"
            check.fail(f"{service_id} does not identify {party}", _MEND_SERVICE)


def _check_brokers_copy(
    check: Check, config: Config, broker: EtdSettings, settings: OutboundSettings
) -> None:
    directory = Directory(broker.metadata, [load_certificates(one)[0] for one in broker.metadata_signers])
    if settings.entity_id not in directory.peers("spsso"):
        check.fail(f"the broker has no current metadata of {settings.entity_id}", _HAND_OVER)
        return
    written = read_trusted(eidas_metadata(config, "outbound") or b"", BEFORE_ALL)
    own, copy = (
        read_party(written[settings.entity_id]).roles["spsso"],
        directory.listing(settings.entity_id, "spsso"),
    )
    lacking = [one.service_ids[0] for one in own.services if one not in copy.services]
    if set(own.peer.signing_keys).isdisjoint(copy.peer.signing_keys):
        lacking.append("the signing key")
    if not set(copy.peer.encryption_keys) <= set(own.peer.encryption_keys):
        lacking.append("the encryption key")
    if config.eidas and config.eidas.url and own.returns[0] not in copy.returns:
        lacking.append("the address")
    if lacking:
        check.fail(f"the broker's copy of our metadata is out of date for {', '.join(lacking)}", _HAND_OVER)
