"""Following a published bundle: fetch, verify, check, put on record, switch."""

import asyncio
import hashlib
import logging
import re
import time
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any, Literal

from opapywasm import OpaWasmError

from bronpoort.catalog.model import Service
from bronpoort.errors import BronpoortError, InputError, Unavailable, without_values
from bronpoort.pdp.archive import read_packed
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.distribution import pull
from bronpoort.pdp.engine import Engine
from bronpoort.pep import assumed, question
from bronpoort.pep.gate import Gate
from bronpoort.pep.policy import Policy, Schemas
from bronpoort.resolvers.source import Source
from bronpoort.review.probes import callers_of, reads_of
from bronpoort.server.activation import Activations
from bronpoort.server.config import Config
from bronpoort.server.engines import Engines
from bronpoort.server.policy import check_mappings, checked_bundle, open_engine
from bronpoort.server.shared_policies import SharedPolicies
from bronpoort.server.subscription import Subscription
from bronpoort.textfiles import write_file

_REMEMBERED_REFUSALS = 1000
_MAX_PROBLEM_LENGTH = 2000
_TRIED_SERVICES = 200
_TRIED_PER_SERVICE = 20
_OTHER_REPLICA = "another replica"

_operator = logging.getLogger("bronpoort")


class _Refused(InputError):
    """The bundle is at fault, so that trying it again is of no use."""


class Updates:
    def __init__(
        self, config: Config, schemas: Schemas, sources: Mapping[str, Source], activations: Activations
    ) -> None:
        self._config, self._schemas, self._sources = config, schemas, sources
        self._activations = activations
        self._subscription = Subscription(config)
        self._remote = self._subscription.remote
        self._shared = SharedPolicies.of(config)
        self._engines = Engines()
        self._in_force: Bundle | None = None
        self._newest: Bundle | None = None  # The same, unless the stored one no longer fits the schemas.
        self._tag: str | None = None
        self._taken: bytes | None = None
        self._refused: deque[bytes] = deque(maxlen=_REMEMBERED_REFUSALS)
        self._published: Literal["current", "refused"] = "current"
        self._failure: str | None = None

    def health(self) -> dict[str, Any]:
        """Anyone may read it, so the cause is left to the operator's log."""
        assert self._in_force is not None
        update = "failing" if self._failure else self._published
        policy = {"revision": self._in_force.revision, "edition": self._in_force.edition, "update": update}
        return {"status": "ok" if update == "current" else "degraded", "policy": policy}

    async def first(self) -> Policy:
        """The last good bundle if it still is good, so that a start does not wait for the network."""
        stored = self._subscription.last_good
        if self._shared and (policy := await self._catch_up(await asyncio.to_thread(self._stored_edition))):
            return policy
        if stored.exists():
            try:
                return await self._admit(read_packed(stored), str(stored), stored=True)
            except _Refused as refusal:
                _operator.error("%s", refusal)
        download = await pull(self._remote)
        assert download is not None
        policy = await self._admit(download.content, self._remote.address.name)
        self._tag = download.tag
        return policy

    async def follow(self, gate: Gate) -> None:
        """Until it is cancelled."""
        while True:
            try:
                await self._poll(gate)
            except Exception as error:
                if (failure := _described(error)) != self._failure:
                    _operator.error("the policy cannot be updated, and stays as it is: %s", failure)
                self._failure = failure
            else:
                if self._failure:
                    _operator.warning("the policy can be updated again")
                self._failure = None
            await asyncio.sleep(self._subscription.settings.poll_seconds)

    async def close(self) -> None:
        await self._engines.close()

    def _stored_edition(self) -> int:
        try:
            return self._subscription.verified(read_packed(self._subscription.last_good)).edition
        except InputError:
            return -1

    async def _catch_up(self, edition: int) -> Policy | None:
        """A later edition that another replica took, whatever the registry shows to this one."""
        content = await asyncio.to_thread(self._shared.newest, edition) if self._shared else None
        if content is None or (digest := await asyncio.to_thread(_digest, content)) in self._refused:
            return None
        if digest == self._taken:
            return None
        try:
            return await self._admit(content, _OTHER_REPLICA)
        except _Refused as refusal:
            self._refused.append(digest)
            _operator.error("%s", refusal)
            return None

    def _share(self, bundle: Bundle, content: bytes) -> InputError | None:
        """Gives the objection, if the bundle does not follow the newest that any replica took."""

        def check_follows(before: bytes) -> None:
            newest = None
            with suppress(InputError):  # As on disk: one that no longer verifies sets no lowest edition.
                newest = self._subscription.verified(before)
            _check_order(bundle, newest)

        try:
            if self._shared:
                self._shared.advance(bundle.edition, content, check_follows)
        except InputError as objection:
            return objection
        return None

    async def _poll(self, gate: Gate) -> None:
        with suppress(Unavailable):  # Without the logbook's database nothing can take effect anyway.
            if policy := await self._catch_up(gate.policy.bundle.edition):
                gate.policy, bundle = policy, policy.bundle
                _operator.warning("edition %d is in force, revision %s", bundle.edition, bundle.revision)
        download = await pull(self._remote, self._tag)
        if download is None:
            return
        digest = await asyncio.to_thread(_digest, download.content)
        if digest != self._taken and digest not in self._refused:
            try:
                gate.policy = await self._admit(download.content, self._remote.address.name)
            except _Refused as refusal:
                self._refused.append(digest)
                _operator.error("%s\nRevision %s stays in force.", refusal, gate.policy.bundle.revision)
            else:
                bundle = gate.policy.bundle
                _operator.warning("edition %d is in force, revision %s", bundle.edition, bundle.revision)
        self._published = "current" if digest == self._taken else "refused"
        # Only now, so that a bundle is fetched again after a fault of the disk or the logbook.
        self._tag = download.tag

    async def _admit(self, content: bytes, origin: str, *, stored: bool = False) -> Policy:
        bundle = None
        try:
            bundle = await asyncio.to_thread(self._subscription.verified, content)
            if stored:
                self._newest = bundle
            _check_order(bundle, self._newest)
            engine = self._engines.lend(await asyncio.to_thread(self._engine_for, bundle), bundle.revision)
            if self._config.policy.opa is None:
                await _try_empty(engine)
                # The stored one passed before, and a rule that fails only at this hour must not stop a start.
                if not stored:
                    await _try_requests(engine, bundle, self._schemas)
        except Exception as error:
            raise await self._refusal(bundle, origin, content, error) from None
        # A replica that cannot take the others' edition, for its schemas, may go on with its own.
        if (objection := await asyncio.to_thread(self._share, bundle, content)) and not stored:
            raise await self._refusal(bundle, origin, content, objection)
        if not stored:
            await asyncio.to_thread(write_file, self._subscription.last_good, content)
            self._newest = bundle
        digest = await asyncio.to_thread(_digest, content)
        await self._activations.allow(bundle, origin, content)
        self._in_force, self._taken = bundle, digest
        return Policy(bundle, engine, self._schemas)

    async def _refusal(
        self, bundle: Bundle | None, origin: str, content: bytes, error: Exception
    ) -> _Refused:
        problem = _described(error)
        await self._activations.refuse(bundle, origin, content, problem)
        return _Refused(f"the bundle from {origin} is refused: {problem}")

    def _engine_for(self, bundle: Bundle) -> Engine:
        check_mappings(checked_bundle(bundle, self._schemas), self._sources)
        try:
            return open_engine(self._config, bundle)
        except OpaWasmError:
            raise InputError("its compiled module cannot be loaded; build the bundle again") from None


def _check_order(bundle: Bundle, newest: Bundle | None) -> None:
    if newest is None or bundle.edition > newest.edition:
        return
    advice = f"build it with --edition {newest.edition + 1} or higher"
    if bundle.edition < newest.edition:
        raise InputError(f"edition {bundle.edition} is older than edition {newest.edition}; {advice}")
    if (bundle.revision, bundle.module) != (newest.revision, newest.module):
        raise InputError(f"edition {bundle.edition} was published before with other content; {advice}")


async def try_before_publishing(bundle: Bundle, schemas: Schemas) -> bool:
    """What a server would try. False if only an OPA server can run the bundle."""
    from bronpoort.pdp.wasm import WasmEngine, host_builtins

    try:
        engine = WasmEngine(bundle)
    except InputError:
        if bundle.module and host_builtins(bundle.module):
            return False
        raise
    try:
        await _try_empty(engine)
        await _try_requests(engine, bundle, schemas)
    finally:
        await engine.close()
    return True


async def _try_requests(engine: Engine, bundle: Bundle, schemas: Schemas) -> None:
    """House rules are heard only on a request that is otherwise allowed. They may refuse, but not fail."""
    for service in _sample(bundle):
        for kind, asked in islice(_good_requests(service, schemas, time.time()), _TRIED_PER_SERVICE):
            try:
                await engine.decide(asked)
            except Unavailable as error:
                problem = f"the Rego fails on a {kind} for service '{service.service}': {error.detail}"
                raise InputError(problem) from None
            await asyncio.sleep(0)  # The engine works on the event loop, beside callers' requests.


def _sample(bundle: Bundle) -> list[Service]:
    """The services that the Rego names, then others from all over the catalog."""
    services = bundle.catalog.services
    quoted = {word for text in bundle.rego.values() for word in re.findall(r'["`]([\w-]+)(?=["`])', text)}
    spread = sorted(services)[:: len(services) // (_TRIED_SERVICES + 1) + 1]
    names = dict.fromkeys([*sorted(quoted & services.keys()), *spread])
    return [services[name] for name in islice(names, _TRIED_SERVICES)]


def _good_requests(service: Service, schemas: Schemas, now: float) -> Iterator[tuple[str, dict[str, Any]]]:
    for caller in callers_of(service, {}):
        for scope in service.scopes.values():
            source, who = scope.source, (caller.oin, caller.party)
            call, directory = assumed.call_by(*who, source, service.service, now)
            yield "token request", question.about_token(call, directory, caller.oin)
            schema = schemas.for_service(source, service).graphql if source in schemas.sources else None
            paths = [scope.full_path(field) for field in scope.fields]
            for read in islice(reads_of(service, scope, paths, caller, schema), 3):
                yield "query", assumed.best_question(service, source, [read], now, who)


async def _try_empty(engine: Engine) -> None:
    try:
        allowed = (await engine.decide({})).allowed
    except Unavailable as error:
        raise InputError(f"its Rego does not work: {error.detail}") from None
    if allowed:
        raise InputError("its Rego allows a request that is empty")


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _described(error: Exception) -> str:
    return str(error)[:_MAX_PROBLEM_LENGTH] if isinstance(error, BronpoortError) else without_values(error)
