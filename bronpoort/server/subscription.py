"""The bundles that an installation takes: from where, signed by whom, and the last good one."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property

from bronpoort.errors import BronpoortError, InputError
from bronpoort.pdp.address import Address
from bronpoort.pdp.archive import read_packed
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.distribution import pull
from bronpoort.pdp.publisher_keys import load_public_key
from bronpoort.pdp.remote import Remote
from bronpoort.pdp.signatures import verified_bundle
from bronpoort.server.config import Config
from bronpoort.server.tls import outgoing_context


class Subscription:
    def __init__(self, config: Config) -> None:
        if config.policy.bundle is None:
            raise InputError("the configuration has no [policy.bundle]")
        self.settings = config.policy.bundle
        self.last_good = config.policy.history / "last-good.tar.gz"
        self.trusted = {key_id: load_public_key(path) for key_id, path in self.settings.trusted_keys.items()}

    @cached_property
    def remote(self) -> Remote:
        settings = self.settings
        return Remote(
            Address.parse(settings.url),
            outgoing_context(settings.ca, settings.certificate, settings.key),
            username=settings.username,
            password=settings.password.get_secret_value() if settings.password else None,
            token=settings.token.get_secret_value() if settings.token else None,
            timeout=settings.timeout_seconds,
        )

    def verified(self, content: bytes) -> Bundle:
        return verified_bundle(content, self.trusted, self.settings.scope)

    def current(self) -> Bundle:
        """Stores nothing: only a server decides that a bundle is good."""
        with suppress(BronpoortError):
            return self.verified(read_packed(self.last_good))
        with ThreadPoolExecutor(1) as thread:  # This one may be running an event loop.
            download = thread.submit(asyncio.run, pull(self.remote)).result()
        assert download is not None
        try:
            return self.verified(download.content)
        except InputError as error:
            raise InputError(f"{self.remote.address.name}: {error}") from None
