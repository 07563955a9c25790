"""Several workers behind the same ports.

The supervisor has no thread, event loop, database or token, so it can fork safely at any time.
"""

import asyncio
import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from bronpoort.errors import BronpoortError, for_operator
from bronpoort.server.config import Config
from bronpoort.server.listeners import DRAIN_SECONDS, run
from bronpoort.server.process import serve_until
from bronpoort.server.telemetry.board import Board
from bronpoort.server.worker import Worker

SILENT_SECONDS = 60.0

_LOOK_SECONDS = 0.1
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 5.0
_SETTLED_SECONDS = 10.0
# For what follows the last request: the logbook's last commit, and closing the parts.
_CLOSING_SECONDS = 15.0

_operator = logging.getLogger("bronpoort")


@dataclass
class _Seat:
    number: int
    process: BaseProcess | None = None
    news: Connection | None = None
    """The worker says one thing: nothing once it serves, or why it cannot."""
    serving_since: float | None = None
    fault: str | None = None
    told: str | None = None
    pause: float = _FIRST_PAUSE_SECONDS
    due: float = 0.0


class Supervisor:
    def __init__(self, config: Config, workers: int) -> None:
        if sys.platform != "linux":
            raise BronpoortError("more than one worker needs Linux, which spreads connections over them")
        self._config, self._board = config, Board(workers)
        self._seats = [_Seat(number) for number in range(workers)]
        self._stops = 0
        # Nothing is written to it. It ends for the workers when the supervisor does, however that comes.
        self._lifeline = os.pipe()

    def run(self, started: Callable[[], None]) -> None:
        signal.signal(signal.SIGTERM, self._stop_asked)
        signal.signal(signal.SIGINT, self._stop_asked)
        signal.signal(signal.SIGHUP, lambda *_: self._send(signal.SIGHUP))
        gc.freeze()  # Or each worker's collector would copy the pages that hold the imports.
        try:
            # The first goes alone: it migrates, puts changes on record, and meets a fault once.
            if self._start(self._seats[:1]) and self._start(self._seats[1:]):
                started()
            while not self._stops:
                self._look()
                self._replace()
        finally:
            self._end()

    def _stop_asked(self, *_: object) -> None:
        self._stops += 1

    def _start(self, seats: list[_Seat]) -> bool:
        for seat in seats:
            self._fork(seat)
        while not self._stops:
            self._look()
            if failed := next((seat for seat in seats if seat.process is None), None):
                raise BronpoortError(failed.fault)
            if all(seat.serving_since for seat in seats):
                return True
        return False

    def _replace(self) -> None:
        for seat in self._seats:
            if seat.process is None:
                if seat.fault != seat.told:
                    _operator.error("worker %d is started again: %s", seat.number, seat.fault)
                    seat.told = seat.fault
                if time.monotonic() >= seat.due and not self._stops:
                    self._fork(seat)
            elif seat.serving_since:
                posted = self._board.read(seat.number).get("posted", 0.0)
                if time.monotonic() - max(posted, seat.serving_since) > SILENT_SECONDS:
                    seat.fault = f"it gave no sign of life for {SILENT_SECONDS:g} seconds"
                    seat.process.kill()

    def _look(self) -> None:
        sentinels = [seat.process.sentinel for seat in self._seats if seat.process]
        wait([*sentinels, *(seat.news for seat in self._seats if seat.news)], _LOOK_SECONDS)
        for seat in self._seats:
            code = seat.process.exitcode if seat.process else None
            if seat.news and seat.news.poll():
                with suppress(EOFError), seat.news:
                    seat.fault = seat.news.recv_bytes().decode() or None
                    if seat.fault is None:
                        seat.serving_since, seat.told = time.monotonic(), None
                seat.news = None
            if seat.process and code is not None:
                seat.process.close()
                _vacate(seat, code)

    def _fork(self, seat: _Seat) -> None:
        worker = Worker(self._board, seat.number, alone=not any(one.process for one in self._seats))
        context = multiprocessing.get_context("fork")
        seat.news, tell = context.Pipe(duplex=False)
        process = context.Process(target=_work, args=(self._config, worker, tell, self._lifeline))
        # Held back until the worker has put the supervisor's handlers aside.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, _signals())
        try:
            process.start()
            seat.process, seat.fault = process, None
        except OSError as error:
            seat.fault = f"no process can be made: {error.strerror}"
            seat.due = time.monotonic() + _LONGEST_PAUSE_SECONDS
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
            tell.close()

    def _send(self, number: int) -> None:
        for seat in self._seats:
            # A signal's handler may get here while a process is being cleared away.
            with suppress(ValueError, ProcessLookupError):
                if seat.process and seat.process.pid:
                    os.kill(seat.process.pid, number)

    def _end(self) -> None:
        self._send(signal.SIGTERM)
        deadline = time.monotonic() + _longest_stop(self._config)
        cut_short = False
        while any(seat.process for seat in self._seats):
            if self._stops > 1 or time.monotonic() > deadline:
                cut_short = True
                self._send(signal.SIGKILL)
            self._look()
        if cut_short:
            raise BronpoortError("the workers were ended before they had finished")


def _vacate(seat: _Seat, code: int) -> None:
    now = time.monotonic()
    ending = f"by signal {-code}" if code < 0 else f"with status {code}"
    seat.fault = seat.fault or f"its process ended {ending}"
    if seat.serving_since and now - seat.serving_since > _SETTLED_SECONDS:
        seat.pause = _FIRST_PAUSE_SECONDS
    seat.process, seat.serving_since, seat.due = None, None, now + seat.pause
    seat.pause = min(2 * seat.pause, _LONGEST_PAUSE_SECONDS)


def _signals() -> set[int]:
    return {signal.SIGTERM, signal.SIGINT, signal.SIGHUP}


def _longest_stop(config: Config) -> float:
    return config.server.drain_delay_seconds + DRAIN_SECONDS + _CLOSING_SECONDS


def _work(config: Config, worker: Worker, tell: Connection, lifeline: tuple[int, int]) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # A terminal sends it to the supervisor too.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _signals())
    os.close(lifeline[1])
    threading.Thread(target=_end_with_supervisor, args=(lifeline[0],), name="lifeline", daemon=True).start()

    def say(news: str) -> None:
        with suppress(OSError), tell:
            tell.send_bytes(news.encode(errors="replace"))

    try:
        run(serve_until(_terminated, config, worker, lambda: say("")))
    except Exception as error:
        fault = for_operator(error)
        if tell.closed:
            _operator.error("worker %d ends on a fault: %s", worker.seat, fault)
        else:
            say(fault)
        sys.exit(1)


async def _terminated() -> None:
    """A repeat changes nothing: a service manager signals every process, and the supervisor does too."""
    asked = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, asked.set)
    await asked.wait()


def _end_with_supervisor(lifeline: int) -> None:
    """At once, as a single process would: the ports must be free for whoever starts next."""
    os.read(lifeline, 1)
    os._exit(1)
