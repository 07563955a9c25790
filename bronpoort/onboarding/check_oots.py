"""Examining [oots]. It takes no message from the access point, and sends none."""

from contextlib import closing

import sqlalchemy as sa

from bronpoort.catalog.reader import Catalog
from bronpoort.keys.secret import SecretKey
from bronpoort.onboarding.findings import Check, Examination
from bronpoort.oots.edm.model import Profile
from bronpoort.oots.mail.mailbox import Mailbox
from bronpoort.server.config import Config
from bronpoort.server.oots import open_persons, open_rules, require_port_for_push
from bronpoort.server.oots_domibus import open_plugin
from bronpoort.server.oots_settings import OotsSettings
from bronpoort.store.database import Database


async def check_oots(
    config: Config, settings: OotsSettings, catalog: Catalog | None, examination: Examination
) -> None:
    with examination.check("OOTS bridge", "Check database and persons in [oots].") as check:
        _check_offer(check, config, catalog)
        with open_persons(settings) as persons:
            if not persons.has_birth_index():
                check.warn("each match reads the whole table of persons", "Put an index on the birth date.")
    if settings.rules:
        with examination.check("OOTS rules", "Mend the file, or correct rules in [oots].") as check:
            _check_rules(check, settings)
    remedy = "Start Domibus, and check url, username, password, ca and certificate in [oots.domibus]."
    with examination.check("OOTS access point", remedy):
        require_port_for_push(config, settings)
        plugin = open_plugin(settings.domibus)
        try:
            await plugin.pending()
        finally:
            await plugin.close()
    with examination.check("OOTS messages", "Start the database of [consent].") as check:
        _check_backlog(check, config, settings)


def _check_offer(check: Check, config: Config, catalog: Catalog | None) -> None:
    offered = [one for one in catalog.services.values() if one.evidence] if catalog else None
    if offered is not None and not any(one.only_source in config.sources for one in offered):
        check.warn("the catalog has no evidence type for these sources", "Add a service with 'evidence'.")
    assert config.portal is not None
    if not config.portal.address(config.server.public_port).startswith("https:"):
        check.warn("other member states take only https links to a preview", "Set url in [portal].")


def _check_rules(check: Check, settings: OotsSettings) -> None:
    with open_rules(settings) as rules:
        for profile in Profile:
            if profile in rules and not rules[profile].schematron_files:
                check.warn(f"the rules of {profile.version} are XSD only", "Add its .sch files.")


def _check_backlog(check: Check, config: Config, settings: OotsSettings) -> None:
    assert config.consent and config.consent.database
    with closing(Database(config.consent.database, "the consent register", read_only=True)) as database:
        with database.connection() as connection:
            if not sa.inspect(connection).has_table("oots_outbox"):
                return
        # Counting opens no message, so it needs no key of the installation's.
        backlog = Mailbox(database, SecretKey.generate()).backlog()
    if backlog.oldest_seconds > settings.answer_minutes * 60:
        waiting = f"{backlog.to_handle} to handle and {backlog.to_submit} to submit"
        problem = f"there are {waiting}, the oldest for {backlog.oldest_seconds // 60} minutes"
        check.warn(problem, "Start `bronpoort serve`, or see its log.")
    if backlog.failed:
        check.warn(f"{backlog.failed} were given up in the last 24 hours", "The server's log names each.")
