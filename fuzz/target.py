"""What a target is. Nothing here needs atheris, so tests can replay inputs."""

import atexit
import shutil
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bronpoort.errors import InputError, InputErrors
from fuzz.mutation import Dice, Mutator, flat

MAX_INPUT_BYTES = 64 << 10


@dataclass(frozen=True)
class Parser:
    read: Callable[[bytes], object]
    """Puts the input in its wrapping, such as a signature or a zip, and hands it to the product."""
    seeds: Callable[[], Iterable[bytes]]
    mutate: Mutator = flat


@dataclass(frozen=True)
class Target:
    """An input is the name of one of the parsers, a newline, and what that parser gets."""

    parsers: Mapping[str, Parser]
    refusals: tuple[type[Exception], ...] = (InputError, InputErrors)

    def seeds(self) -> list[bytes]:
        return [
            f"{name}\n".encode() + seed for name, parser in self.parsers.items() for seed in parser.seeds()
        ]

    def refusal(self, given: bytes) -> str | None:
        """None if the input is accepted. Whatever this raises is a crash."""
        name, content = self._split(given)
        try:
            self.parsers[name].read(content)
        except self.refusals as refused:
            # A message that cannot be written out is a crash too.
            return str(refused).encode().decode()
        return None

    def mutate(self, given: bytes, dice: Dice) -> bytes:
        name, content = self._split(given)
        for _ in range(dice.choice((1, 1, 1, 2, 3))):
            content = (flat if dice.random() < 0.15 else self.parsers[name].mutate)(content, dice)
            content = content[:MAX_INPUT_BYTES]
        return f"{name}\n".encode() + content

    def _split(self, given: bytes) -> tuple[str, bytes]:
        head, _, content = given.partition(b"\n")
        name = head.decode("latin-1")
        return name if name in self.parsers else next(iter(self.parsers)), content


@cache
def scratch() -> Path:
    folder = Path(tempfile.mkdtemp(prefix="bronpoort-fuzz-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def as_file(name: str, content: bytes) -> Path:
    path = scratch() / name
    path.unlink(missing_ok=True)  # ext4 writes a file to disk at once if it was truncated.
    path.write_bytes(content)
    return path


def as_text(content: bytes) -> str:
    return content.decode(errors="replace")
