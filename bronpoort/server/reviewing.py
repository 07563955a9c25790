"""Gathering what the regulator's report needs from an installation."""

import asyncio
import logging
import time
from contextlib import closing
from functools import partial

from bronpoort.errors import BronpoortError
from bronpoort.pdp.bundle import Bundle
from bronpoort.pep.parties import Directory
from bronpoort.review.history import history_of
from bronpoort.review.matrix import Matrix, Progress, confirmed_matrix
from bronpoort.review.report import Report, active_holders, holdings_of
from bronpoort.review.usage import Usage, read_usage
from bronpoort.server.config import Config
from bronpoort.server.history import stored_bundle
from bronpoort.server.parts import open_logbook_store
from bronpoort.server.policy import open_engine, read_schemas

_operator = logging.getLogger("bronpoort")


def gather_report(
    config: Config, bundle: Bundle, directory: Directory, progress: Progress = lambda *_: None
) -> Report:
    """Blocks, and opens an engine of its own: call it from a thread that runs no event loop."""
    now, schemas = time.time(), read_schemas(config)
    names = {party.oin: name for name, party in config.parties.items()}
    holdings = holdings_of(bundle, directory, names, config.sectors, now)

    async def probe() -> Matrix:
        engine = open_engine(config, bundle)
        try:
            return await confirmed_matrix(bundle, engine, schemas, active_holders(holdings), now, progress)
        finally:
            await engine.close()

    matrix, usage = asyncio.run(probe()), _usage(config, bundle, progress)
    progress("Comparing revisions", 0, 1)
    history = history_of(usage, partial(_kept_bundle, config))
    log_days = config.logbook.retention_days
    return Report(now, config.fsc.oin, schemas.sources, bundle, holdings, matrix, usage, history, log_days)


def _kept_bundle(config: Config, revision: str) -> Bundle | None:
    try:
        return stored_bundle(config, revision)
    except BronpoortError as error:
        _operator.warning("the report lacks a revision: %s", error)
        return None


def _usage(config: Config, bundle: Bundle, progress: Progress) -> Usage:
    services = bundle.catalog.services
    fields = {
        (name, scope.source, scope.full_path(field))
        for name, service in services.items()
        for scope in service.scopes.values()
        for field in scope.fields
    }
    try:
        database, key = open_logbook_store(config)
        with closing(database):
            return read_usage(database, key, services, fields, progress)
    except BronpoortError as error:
        # The cause names files and hosts, so it is for the operator and not for the report.
        _operator.warning("the report lacks the logbook: %s", error)
        return Usage("unreadable")
