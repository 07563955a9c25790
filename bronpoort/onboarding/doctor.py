"""Examining an installation: all that `serve` needs, and what would make it refuse every caller."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import sqlalchemy as sa

from bronpoort.catalog.reader import Catalog
from bronpoort.documents import suggestion
from bronpoort.errors import BronpoortError
from bronpoort.onboarding.check_central import check_central
from bronpoort.onboarding.check_keys import check_keys
from bronpoort.onboarding.check_stores import check_stores
from bronpoort.onboarding.check_trust import check_proxy, check_revocation, check_sectors
from bronpoort.onboarding.findings import Check, Examination, Finding
from bronpoort.pdp.archive import read_packed
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.distribution import pull
from bronpoort.pep.policy import Schemas
from bronpoort.resolvers.koppelpunt.source import KoppelpuntSource
from bronpoort.resolvers.sql.source import SqlSource
from bronpoort.resolvers.upstream import UpstreamSource
from bronpoort.server.config import Config, GrantSettings, load_config
from bronpoort.server.directory import read_directory
from bronpoort.server.logins import login_faults
from bronpoort.server.policy import checked_bundle, current_bundle, open_engine
from bronpoort.server.sources import open_source, source_schema, unmapped_faults
from bronpoort.server.subscription import Subscription
from bronpoort.store.database import Database, resolve_url

_BUNDLE_REMEDY = "Check url, ca, the credentials and trusted_keys in [policy.bundle], and what is published."
_SOURCE_REMEDIES = {
    "sql": "Start the database, and check `database` in [sources.{}] and the mapping.",
    "graphql": "Start the API, and check url, ca, certificate and headers in [sources.{}].",
    "scheme": "Check database, persons, state and secret_key in [sources.{}], and [scheme].",
    "koppelpunt": "Check database, persons, state and secret_key in [sources.{}], and [scheme].",
    "login": "Check state and secret_key in [sources.{}], and [scheme].",
    "strawberry": "Check schema and database in [sources.{}].",
}


async def examine(path: Path, report: Callable[[Finding], None]) -> None:
    examination, config = Examination(report), None
    with examination.check("configuration", "Mend the file, or name the right one with --config."):
        config = load_config(path)
        if config.portal:
            config.portal.checked_address(config.server.public_port, "the portal", "portal")
    if config is None:
        return
    check_keys(config, examination)
    check_revocation(config, examination)
    check_stores(config, examination)
    if config.consent and config.consent.url:
        await check_central(config, config.consent, examination)

    schemas = {}
    for name, settings in config.sources.items():
        with examination.check(f"schema of '{name}'", f"Mend it, or correct schema in [sources.{name}]."):
            schemas[name] = source_schema(config, name), settings.bsn
    bundle = None
    if config.policy.bundle:
        with examination.check("policy bundle", _BUNDLE_REMEDY) as check:
            bundle = await _check_subscription(check, config)
    if bundle or config.policy.folder:
        mend = "Have its publisher mend the bundle" if bundle else "Mend the file"
        with examination.check("catalog", f"{mend}; `bronpoort policy check` repeats this check.") as check:
            bundle = bundle or current_bundle(config)
            _check_services(check, config, bundle.catalog)
            checked_bundle(bundle, Schemas(schemas))
            for name, (schema, _) in schemas.items():
                for fault in login_faults(bundle.catalog, name, schema):
                    check.fail(str(fault), f"Change the catalog, or kind in [sources.{name}].")
    catalog = bundle.catalog if bundle else None
    check_proxy(config, catalog, examination)
    await check_sectors(config, catalog, examination)
    if config.etd or config.eidas or config.koppelpunt or (config.portal and config.portal.saml):
        from bronpoort.onboarding.check_saml import check_saml  # The XML libraries are slow to import.

        check_saml(config, catalog, examination)
    if config.wallet or config.verification or (config.portal and config.portal.wallet):
        from bronpoort.onboarding.check_approvals import check_approvals

        check_approvals(config, catalog, examination)
    if config.oots:
        from bronpoort.onboarding.check_oots import check_oots

        await check_oots(config, config.oots, catalog, examination)
    for name in schemas:
        remedy = _SOURCE_REMEDIES[config.sources[name].kind].format(name)
        with examination.check(f"source '{name}'", remedy) as check:
            await _check_source(check, config, name, catalog)
    if bundle is None:
        return
    remedy = "Start OPA with the bundle from `bronpoort policy build`, and check [policy.opa]."
    with examination.check("policy engine", remedy if config.policy.opa else "Reinstall Bronpoort.") as check:
        await _check_engine(check, config, bundle)
    with examination.check("grants", "Mend [[grants]], and the certificate of each party.") as check:
        for grant in config.grants:
            _check_grant(check, config, bundle.catalog, grant)
        at_edge = config.koppelpunt or any(service.etd for service in bundle.catalog.services.values())
        at_edge = at_edge or bool(config.wallet or config.verification or config.oots)
        reached = config.grants or config.manager or (config.proxy and config.proxy.services) or at_edge
        if config.sources and not reached:
            check.warn("there are none, so no one can ask anything", "Add a party and a [[grants]] table.")
        read_directory(config)


async def _check_subscription(check: Check, config: Config) -> Bundle:
    """The published bundle, or else the stored one that a server would go on with."""
    subscription, stored = Subscription(config), None
    with suppress(BronpoortError):
        stored = subscription.verified(read_packed(subscription.last_good))
    try:
        download = await pull(subscription.remote)
        assert download is not None
        published = subscription.verified(download.content)
    except BronpoortError as error:
        if stored is None:
            raise
        check.warn(f"edition {stored.edition} cannot be updated: {error}", _BUNDLE_REMEDY)
        return stored
    if stored and published.edition <= stored.edition and published.revision != stored.revision:
        problem = (
            f"the published edition {published.edition} is refused, as the stored one is {stored.edition}"
        )
        check.warn(problem, "Have its publisher build it with a higher --edition.")
        return stored
    return published


def _check_services(check: Check, config: Config, catalog: Catalog) -> None:
    for name, service in catalog.services.items():
        if not service.scopes:
            check.warn(
                f"service '{name}' allows nothing", "Draft scopes with `bronpoort catalog fields --draft`."
            )
        own = {
            scope.source for scope in service.scopes.values() if not scope.reads_login
        } & config.sources.keys()
        if service.basis.law or not own:
            continue
        needed: dict[str, object] = {"[consent]": config.consent}
        needed["[scheme]"] = config.scheme or (config.consent and config.consent.url)
        needed |= {
            f"identity_key in [sources.{each}]": config.sources[each].identity_key for each in sorted(own)
        }
        for absent in (part for part, setting in needed.items() if setting is None):
            check.fail(
                f"service '{name}' rests on consent, which needs {absent}", "Add it to the configuration."
            )


async def _check_source(check: Check, config: Config, name: str, catalog: Catalog | None) -> None:
    settings = config.sources[name]
    if settings.state and settings.state.get_backend_name() == "sqlite" and not _exists(settings.state):
        # Opening the source would make its database, and this command changes nothing.
        with TemporaryDirectory() as folder:
            await asyncio.to_thread(Path(folder, "state.db").touch)
            on_trial = settings.model_copy(update={"state": resolve_url("state.db", Path(folder))})
            return await _check_source(
                check, config.model_copy(update={"sources": {name: on_trial}}), name, catalog
            )
    source = open_source(config, name)
    try:
        if isinstance(source, UpstreamSource):
            await source.query("{ __typename }", {})
        elif isinstance(source, SqlSource):
            for warning in source.warnings:
                check.warn(warning, "Change the mapping or the database as it says.")
            for fault in unmapped_faults(catalog, name, source) if catalog else ():
                check.fail(str(fault), "Give it a column in the mapping, or change the catalog.")
        elif isinstance(source, KoppelpuntSource):
            if not source.persons.has_birth_index():
                check.warn("each match reads the whole table of persons", "Put an index on the birth date.")
        elif url := config.sources[name].database:
            database = Database(url, f"source '{name}'", read_only=True)
            try:
                await database.in_thread(lambda connection: sa.inspect(connection).get_table_names())
            finally:
                database.close()
    finally:
        await source.close()


def _exists(url: sa.URL) -> bool:
    return Path(url.database or "").exists()


async def _check_engine(check: Check, config: Config, bundle: Bundle) -> None:
    engine = open_engine(config, bundle)
    try:
        decision = await engine.decide({"action": {"name": "query"}})
    finally:
        await engine.close()
    remedy = "Load the bundle from `bronpoort policy build` into OPA."
    if decision.allowed:
        check.fail("it allows a request from no one", remedy)
    elif decision.revision != bundle.revision:
        check.fail(f"it has revision {decision.revision}, but the catalog is {bundle.revision}", remedy)


def _check_grant(check: Check, config: Config, catalog: Catalog, grant: GrantSettings) -> None:
    if grant.revoked:
        return
    which = f"the grant of '{grant.party or grant.sector}' for {grant.source}/{grant.service}"
    service = catalog.services.get(grant.service)
    if service is None:
        remedy = (
            f"Correct or remove the grant, or add the service.{suggestion(grant.service, catalog.services)}"
        )
        check.fail(f"{which} names a service that the catalog does not have", remedy)
        return
    if not service.takes_grants:
        check.fail(
            f"{which} opens nothing: that service is reached through its own edge only", "Remove the grant."
        )
        return
    party, file = config.parties[grant.party] if grant.party else None, catalog.origins[grant.service].path
    # A sector's register may list a party that the configuration does not.
    sectors = {*party.sectors, *config.sectors} if party else {grant.sector}
    if not (party and party.oin in service.providers.oin) and sectors.isdisjoint(service.providers.sector):
        remedy = f"Add its OIN or sector to providers in {file}."
        check.fail(f"{which} is for a party that is not among the service's providers", remedy)
    if grant.integrator and config.parties[grant.integrator].oin not in service.integrators:
        check.fail(
            f"{which} names an integrator that is not approved", f"Add its OIN to integrators in {file}."
        )
    if service.scopes and all(scope.source != grant.source for scope in service.scopes.values()):
        check.warn(f"{which} opens nothing: no scope is for that source", "Correct the source in either.")
    if grant.last_day and grant.last_day < datetime.now(UTC).date():
        check.warn(f"{which} ended on {grant.last_day}", "Remove it, or move its last_day.")
