"""Wiring `[oots.domibus]`."""

from starlette.routing import BaseRoute

from bronpoort.oots.domibus import push
from bronpoort.oots.domibus.plugin import Plugin
from bronpoort.oots.mail.courier import Courier
from bronpoort.server.oots_domibus_settings import DomibusSettings
from bronpoort.server.tls import outgoing_context


def open_plugin(settings: DomibusSettings) -> Plugin:
    """It connects at its first call. To a doctor, `pending` is a harmless one."""
    username, password = settings.username, settings.password
    secure = settings.url.lower().startswith("https:")
    return Plugin(
        settings.url,
        credentials=(username, password.get_secret_value()) if username and password is not None else None,
        context=outgoing_context(settings.ca, settings.certificate, settings.key) if secure else None,
        timeout=settings.timeout_seconds,
    )


def push_routes(settings: DomibusSettings, courier: Courier) -> list[BaseRoute]:
    """For the public port. None without a `push_password`."""
    return push.routes(courier, settings.push_password.get_secret_value()) if settings.push_password else []
