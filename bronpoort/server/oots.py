"""The OOTS bridge, wired to an installation."""

import asyncio
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, closing, contextmanager
from functools import partial

from bronpoort.errors import InputError, Unavailable
from bronpoort.keys.secret import SecretKey
from bronpoort.oots import preview
from bronpoort.oots.bridge import handle, keep_time
from bronpoort.oots.bridge_answers import Answers
from bronpoort.oots.bridge_parts import Bridge, TimeLimits
from bronpoort.oots.edm.model import Profile
from bronpoort.oots.exchanges import Exchanges
from bronpoort.oots.mail.courier import Courier
from bronpoort.oots.mail.mailbox import MIGRATIONS, Backlog, Mailbox
from bronpoort.oots.validation.rules import Rules
from bronpoort.pages.hosted import Host
from bronpoort.resolvers.scheme.persons import Persons
from bronpoort.server.config import Config
from bronpoort.server.oots_domibus import open_plugin, push_routes
from bronpoort.server.oots_settings import OotsSettings
from bronpoort.server.telemetry.metrics import Metrics, Series
from bronpoort.server.upkeep import beside
from bronpoort.server.wiring import Running, Served
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate

BACKLOG_SECONDS = 5.0


@asynccontextmanager
async def open_bridge(
    running: Running, host: Host, database: Database, metrics: Metrics
) -> AsyncIterator[tuple[Served, Served]]:
    """Its pages, for the portal's origin, and the rest. `database` is the consent register's."""
    config, settings = running.config, running.config.oots
    assert settings is not None
    require_port_for_push(config, settings)
    async with AsyncExitStack() as stack:
        persons = await asyncio.to_thread(stack.enter_context, open_persons(settings))
        rules = await asyncio.to_thread(stack.enter_context, open_rules(settings))
        await asyncio.to_thread(migrate, database, MIGRATIONS)
        # The one secret that all replicas are sure to share.
        mailbox = await asyncio.to_thread(lambda: Mailbox(database, SecretKey.load(config.logbook.key)))
        minutes = settings.answer_minutes, settings.link_minutes, settings.decision_minutes
        bridge = Bridge(
            gate=running.gate,
            persons=persons,
            host=host,
            mailbox=mailbox,
            exchanges=Exchanges(mailbox),
            answers=Answers(settings.agent(config.fsc.oin), rules, mailbox.clock),
            limits=TimeLimits(*(60 * each for each in minutes)),
            wake=lambda: courier.wake(),
        )
        courier: Courier = Courier(
            mailbox,
            open_plugin(settings.domibus),
            partial(handle, bridge),
            partial(keep_time, bridge),
            settings.domibus.poll_seconds,
        )
        if config.monitoring and config.monitoring.port:
            await stack.enter_async_context(beside(_watch_backlog(mailbox, metrics)))
        yield (
            Served(public=preview.routes(bridge)),
            Served(public=push_routes(settings.domibus, courier), work=[courier.run]),
        )


def require_port_for_push(config: Config, settings: OotsSettings) -> None:
    if settings.domibus.push_password and not config.server.public_port:
        raise InputError("'push_password' in [oots.domibus] needs 'public_port' in [server] to push to")


@contextmanager
def open_persons(settings: OotsSettings) -> Iterator[Persons]:
    with closing(Database(settings.database, "the database of [oots]", read_only=True)) as database:
        yield Persons(database, settings.persons)


@contextmanager
def open_rules(settings: OotsSettings) -> Iterator[dict[Profile, Rules]]:
    folders = {str(version): folder for version, folder in settings.rules.items()}
    with ExitStack() as stack:
        yield {
            profile: stack.enter_context(closing(Rules.load(folders[profile.version])))
            for profile in Profile
            if profile.version in folders
        }


async def _watch_backlog(mailbox: Mailbox, metrics: Metrics) -> None:
    """Gauges are read on the event loop, so they show what was last counted beside it."""
    readings: list[tuple[Series, float]] = []
    metrics.gauges.append(lambda: readings)
    while True:
        try:
            readings = list(_readings(await asyncio.to_thread(mailbox.backlog)))
        except Unavailable:  # The courier tells the operator.
            readings = []
        await asyncio.sleep(BACKLOG_SECONDS)


def _readings(backlog: Backlog) -> Iterable[tuple[Series, float]]:
    for state in ("to_handle", "to_submit", "unconfirmed", "failed"):
        yield ("oots_messages", state), getattr(backlog, state)
    yield ("oots_oldest_waiting_seconds",), backlog.oldest_seconds
