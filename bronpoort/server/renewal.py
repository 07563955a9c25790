"""TLS contexts that follow their files."""

import ssl
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Self

from bronpoort.errors import InputError
from bronpoort.keys.certificates import load_certificates

LOOK_SECONDS = 1.0
RETRY_SECONDS = 30.0

# Contexts are made wherever a part opens its client, and one process may run several installations.
_collected: ContextVar[list["Renewable"] | None] = ContextVar("collected", default=None)


class Renewable(ssl.SSLContext):
    """Hands each new connection to the context that was built last.

    A context that is changed in place could never forget an authority, nor the sessions made under it.
    """

    def __new__(cls, *_arguments: Any, **_keywords: Any) -> Self:
        return super().__new__(cls, ssl.PROTOCOL_TLS_CLIENT)

    def __init__(
        self,
        build: Callable[[], ssl.SSLContext],
        certificate: Path | None,
        key: Path | None,
        ca: Path | None,
    ) -> None:
        self._build, self._certificate, self._ca = build, certificate, ca
        self.files = [path for path in dict.fromkeys((certificate, key, ca)) if path]
        self._loaded = self._seen = self._stamps()
        self._retry_at = 0.0
        self._current = build()
        self.expiry = self._expiry()
        self.generation = 0
        if (collected := _collected.get()) is not None:
            collected.append(self)

    def wrap_bio(self, *arguments: Any, **keywords: Any) -> ssl.SSLObject:
        return self._current.wrap_bio(*arguments, **keywords)

    def wrap_socket(self, *arguments: Any, **keywords: Any) -> ssl.SSLSocket:
        return self._current.wrap_socket(*arguments, **keywords)

    def renew(self, *, at_once: bool) -> bool:
        """Whether it took new files. If it raises, the old ones stay in use."""
        before, stamps = self._seen, self._stamps()
        self._seen = stamps
        if stamps != before:
            self._retry_at = 0.0
        # A change must hold still for one look: a certificate and its key are not written in one go.
        if not at_once and (stamps == self._loaded or stamps != before or time.monotonic() < self._retry_at):
            return False
        self._retry_at = time.monotonic() + RETRY_SECONDS  # A certificate may yet become valid.
        for path in filter(None, (self._certificate, self._ca)):
            _require_whole(path)
        expiry = self._expiry()
        if self._certificate and expiry.get(self._certificate, time.time() + 1) < time.time():
            raise InputError("this certificate has expired", path=self._certificate)
        self._current, self.expiry = self._build(), expiry
        changed, self._loaded = stamps != self._loaded, stamps
        self.generation += changed
        return changed

    def _stamps(self) -> list[tuple[int, ...]]:
        return [_stamp(path) for path in self.files]

    def _expiry(self) -> dict[Path, float]:
        """Of the own certificate, and of the authority that ends first."""
        ends = {}
        for path, count in ((self._ca, None), (self._certificate, 1)):
            with suppress(InputError):
                if path:
                    ends[path] = min(
                        one.not_valid_after_utc for one in load_certificates(path)[:count]
                    ).timestamp()
        return ends


@contextmanager
def collecting() -> Iterator[list[Renewable]]:
    """The contexts that are made inside the block."""
    contexts: list[Renewable] = []
    token = _collected.set(contexts)
    try:
        yield contexts
    finally:
        _collected.reset(token)


def _stamp(path: Path) -> tuple[int, ...]:
    try:
        status = path.stat()
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _require_whole(path: Path) -> None:
    """A reader of PEM passes over a last block that has no end."""
    with suppress(OSError):  # Whoever loads it says why it cannot be read.
        content = path.read_bytes()
        if content.count(b"-----BEGIN") != content.count(b"-----END"):
            raise InputError("this file ends in the middle of a certificate", path=path)
