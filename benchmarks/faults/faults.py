"""Each fault: causing it, waiting until requests meet it, and undoing it."""

import asyncio
import random
import signal
import time
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from benchmarks.faults import disk, register
from benchmarks.faults.account import Exchange, Outage
from benchmarks.faults.installations import CENTRAL, LEANING, REPLICAS
from benchmarks.faults.load import Load
from benchmarks.faults.processes import run, signal_all, until
from benchmarks.faults.stage import Stage
from benchmarks.harness.processes import BRONPOORT
from bronpoort.errors import BronpoortError

_BURST = 12
_KEPT_BACK = 3
_FAILURES = 3
_ANSWERS = 3
TRIES = 3


class Faults:
    """A fault's method returns when its cause is gone, and says whether requests met it."""

    def __init__(self, stage: Stage, load: Load, seed: int) -> None:
        self._stage, self._load, self._chance = stage, load, random.Random(f"faults {seed}")
        self._to_revoke = list(load.consents)
        self._kills = 0
        self._kinds: dict[str, Callable[[], Awaitable[bool]]] = {
            "replica-killed": self._kill_replica,
            "postgres-fast": partial(self._restart_postgres, signal.SIGINT),
            "postgres-immediate": partial(self._restart_postgres, signal.SIGQUIT),
            "postgres-frozen": self._freeze_postgres,
            "opa-killed": partial(self._kill, "opa", [LEANING]),
            "opa-frozen": partial(self._freeze, "opa", [LEANING]),
            "register-killed": partial(self._kill, CENTRAL, [LEANING]),
            "register-frozen": partial(self._freeze, CENTRAL, [LEANING]),
            "upstream-killed": partial(self._kill, "upstream", REPLICAS),
            "upstream-frozen": partial(self._freeze, "upstream", REPLICAS),
            "hsm-gone": self._remove_token,
            "hsm-frozen": self._freeze_token,
            "disk-full": self._fill_disk if stage.mounted else self._limit_files,
            "bundle-swapped": self._swap_bundle,
            "bundle-untrusted": self._publish_untrusted,
            "revoked": self._revoke_under_load,
            "revoked-in-flight": self._revoke_in_flight,
            "revoked-hsm-frozen": self._revoke_while_sealing,
        }

    async def cause(self, kind: str) -> Outage:
        outage = Outage(kind, time.monotonic())
        self._stage.account.outages.append(outage)
        try:
            # On a busy machine, requests in flight can time out before a revocation has returned.
            for _ in range(TRIES):
                outage.felt = outage.felt or await self._kinds[kind]()
            outage.undone = time.monotonic()
            outage.recovered = await self.served(sealed=kind.startswith("hsm"))
            await self._load.renew_token(self._chance.choice(REPLICAS))
        except BronpoortError as error:
            outage.problem = str(error)
        return outage

    async def served(self, *, sealed: bool = False) -> float:
        def has_data(one: Exchange) -> bool:
            return one.data is not None and (one.sealed or not sealed)

        return await self._load.sees(has_data, "answers with data", times=_ANSWERS)

    async def _met(self, replicas: Sequence[str]) -> bool:
        self._stage.account.outages[-1].dependents = tuple(replicas)
        await self._load.sees(lambda one: one.failed, "requests to fail", replicas, _FAILURES)
        return True

    async def _amid_answers(self, replicas: Sequence[str]) -> None:
        """Returns as an answer arrives while others are under way: when a late record would be lost."""
        consents = self._chance.choices(self._to_revoke, k=_BURST)
        burst = [self._load.send(self._load.draft(at, consent)) for consent in consents for at in replicas]
        arrivals = asyncio.as_completed(burst)
        for _ in range(self._chance.randint(1, _BURST // 2)):
            await next(arrivals)
        for unawaited in arrivals:
            unawaited.close()  # type: ignore[attr-defined]

    async def _kill_replica(self) -> bool:
        self._kills += 1
        name = REPLICAS[self._kills % len(REPLICAS)]
        await self._amid_answers([name])
        return await self._kill(name, [name])

    async def _kill(self, name: str, dependents: Sequence[str]) -> bool:
        await self._stage.processes[name].stop()
        felt = await self._met(dependents)
        await self._stage.processes[name].start()
        return felt

    async def _freeze(self, name: str, dependents: Sequence[str]) -> bool:
        return await self._suspend([self._stage.processes[name].id], dependents)

    async def _freeze_postgres(self) -> bool:
        assert self._stage.postgres is not None
        server = self._stage.postgres.process
        return await self._suspend([server.id, *server.children], REPLICAS)

    async def _freeze_token(self) -> bool:
        return await self._suspend(self._token_workers(), REPLICAS, failures=1)

    def _token_workers(self) -> list[int]:
        """A replica's only child runs the token's library."""
        return [child for name in REPLICAS for child in self._stage.processes[name].children]

    async def _suspend(
        self, process_ids: list[int], dependents: Sequence[str], failures: int = _FAILURES
    ) -> bool:
        """The caller must get a refusal, and not be left waiting."""
        self._stage.account.outages[-1].dependents = tuple(dependents)
        signal_all(process_ids, signal.SIGSTOP)
        try:
            await self._load.sees(lambda one: one.status == 503, "refusals", dependents, failures)
            return True
        finally:
            signal_all(process_ids, signal.SIGCONT)

    async def _restart_postgres(self, mode: signal.Signals) -> bool:
        assert self._stage.postgres is not None
        await self._amid_answers(REPLICAS)
        await self._stage.postgres.process.stop(mode)
        felt = await self._met(REPLICAS)
        await self._stage.postgres.process.start()
        return felt

    async def _remove_token(self) -> bool:
        [home] = (self._stage.installations.folder / "hsm" / "tokens").iterdir()
        away = home.rename(home.parent.with_name("away"))
        try:
            return await self._met(REPLICAS)
        finally:
            away.rename(home)

    async def _fill_disk(self) -> bool:
        ballast = await asyncio.to_thread(disk.fill, self._stage.log_disk)
        try:
            return await self._met(REPLICAS)
        finally:
            ballast.unlink()

    async def _limit_files(self) -> bool:
        postgres = self._stage.postgres
        if postgres is None:
            writers = [self._stage.processes[name].id for name in REPLICAS]
            await asyncio.to_thread(disk.limit_files, writers, "0")
            felt = await self._met(REPLICAS)
            await asyncio.to_thread(disk.limit_files, writers, "unlimited")
            return felt
        writers = [postgres.process.id, *postgres.process.children]
        await asyncio.to_thread(disk.limit_files, writers, "0", **postgres.as_owner)
        felt = await self._met(REPLICAS)
        # The limit holds for its write-ahead log too, which PostgreSQL does not survive.
        await postgres.process.stop(signal.SIGQUIT)
        await postgres.process.start()
        return felt

    async def _swap_bundle(self) -> bool:
        edition = self._stage.publish()

        async def in_force() -> bool:
            for name in set(REPLICAS) - set(edition.seen_at):
                if await self._says(name, "edition") == edition.number:
                    edition.seen_at[name] = time.monotonic()
            return len(edition.seen_at) == len(REPLICAS)

        await until(in_force, f"edition {edition.number} to be in force")
        self._load_with((register.ALWAYS, register.SOMETIMES))
        return True

    async def _publish_untrusted(self) -> bool:
        """It would allow every field. A true edition follows it."""
        self._stage.publisher.publish(len(self._stage.account.editions) + 1, register.FIELDS, trusted=False)

        async def refused() -> bool:
            return all([await self._says(name, "update") == "refused" for name in REPLICAS])

        await until(refused, "the untrusted bundle to be refused")
        await asyncio.gather(*self._load_with(register.FIELDS))
        return await self._swap_bundle()

    def _load_with(self, fields: tuple[str, ...]) -> list[asyncio.Task[None]]:
        return [self._load.send(self._load.draft(at, self._to_revoke[0], fields)) for at in REPLICAS]

    async def _says(self, replica: str, about: str) -> object:
        health = await self._stage.read(replica, "/health")
        return health and health["policy"][about]

    async def _revoke_under_load(self) -> bool:
        consent = self._to_revoke.pop()
        others = list(self._load.consents)
        self._load.consents += [consent] * len(others)
        await self._load.sees(lambda one: one.consent == consent and one.data is not None, "its use")
        await self._revoke(consent)
        await self._load.sees(lambda one: one.consent == consent, "its use once revoked", times=_FAILURES)
        self._load.consents = others
        return True

    async def _revoke_in_flight(self) -> bool:
        """The source answers only after the revocation has returned, to requests allowed before it."""
        consent = self._to_revoke.pop()
        waiting = await self._waiting_at_source(consent, sealed=False)
        await self._revoke(consent)
        felt = _under_way_everywhere(waiting)
        await self._keep_back([])
        await until(lambda: all(one.ended for one in waiting), "the requests in flight to end")
        return felt

    async def _revoke_while_sealing(self) -> bool:
        """The answers are on record and wait for the token, which signs after the revocation has returned."""
        consent, workers = self._to_revoke.pop(), self._token_workers()
        waiting = await self._waiting_at_source(consent, sealed=True)
        signal_all(workers, signal.SIGSTOP)
        try:
            await self._keep_back([])
            await self._revoke(consent)
            felt = _under_way_everywhere(waiting)
        finally:
            signal_all(workers, signal.SIGCONT)
        await until(lambda: all(one.ended for one in waiting), "the requests in flight to end")
        return felt

    async def _waiting_at_source(self, consent: str, *, sealed: bool) -> list[Exchange]:
        drafts = [self._load.draft(at, consent, sealed=sealed) for at in REPLICAS for _ in range(_KEPT_BACK)]

        async def arrived() -> bool:
            waiting = await self._stage.read("upstream", "/kept-back") or []
            return all(one.trace_id in waiting or one.ended for one in drafts)

        await self._keep_back(drafts)
        for one in drafts:
            self._load.send(one)
        await until(arrived, "requests to reach the source")
        return drafts

    async def _keep_back(self, exchanges: list[Exchange]) -> None:
        url, traces = f"{self._stage.url('upstream')}/kept-back", [one.trace_id for one in exchanges]
        (await self._stage.http.put(url, json=traces)).release()

    async def _revoke(self, consent: str) -> None:
        config = self._stage.installations.config_file(CENTRAL)
        await asyncio.to_thread(run, *BRONPOORT, "consent", "revoke", consent, "--config", config)
        self._stage.account.revoked[consent] = time.monotonic()


def _under_way_everywhere(exchanges: list[Exchange]) -> bool:
    return {one.replica for one in exchanges if one.ended is None} == set(REPLICAS)
