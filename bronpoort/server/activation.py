"""Putting on record that a policy takes effect, or that it was refused."""

import asyncio
import hashlib
from contextlib import suppress
from typing import Any

from bronpoort.errors import InputError
from bronpoort.logbook.records import Record
from bronpoort.logbook.writer import Logbook
from bronpoort.pdp.bundle import Bundle
from bronpoort.server.config import Config
from bronpoort.server.history import keep_bundle
from bronpoort.server.shared_policies import SharedPolicies
from bronpoort.textfiles import read_text, write_file

KIND = "activation"


class Activations:
    def __init__(self, config: Config, logbook: Logbook) -> None:
        self._config, self._logbook = config, logbook
        self._marker = config.policy.history / "last-revision"
        self._previous: str | None = None
        with suppress(InputError):
            self._previous = read_text(self._marker).strip()[:32] or None

    async def allow(self, bundle: Bundle, origin: str, content: bytes | None = None) -> None:
        """The policy may take effect once this returns, and not if it raises."""
        if self._previous is None and (shared := SharedPolicies.of(self._config)):
            # A replica with a new folder goes on from where the others were.
            self._previous = await asyncio.to_thread(shared.last_revision)
        await asyncio.to_thread(keep_bundle, self._config, bundle, content)
        await self._record(bundle, origin, content, {"verdict": "allowed"})
        self._previous = bundle.revision
        with suppress(InputError):  # It only serves the `previous` of the next start.
            await asyncio.to_thread(write_file, self._marker, f"{bundle.revision}\n")

    async def refuse(self, bundle: Bundle | None, origin: str, content: bytes, problem: str) -> None:
        """Without a `bundle` if it could not be verified and read: what it says of itself is no fact."""
        await self._record(bundle, origin, content, {"verdict": "refused", "problem": problem})

    async def _record(
        self, bundle: Bundle | None, origin: str, content: bytes | None, outcome: dict[str, Any]
    ) -> None:
        details = {
            "revision": bundle.revision if bundle else None,
            "edition": bundle.edition if bundle else None,
            "signer": bundle.signer if bundle else None,
            "origin": origin,
            "previous": self._previous,
            "sha256": None if content is None else hashlib.sha256(content).hexdigest(),
        }
        await self._logbook.append(Record.administrative(KIND, details | outcome))
