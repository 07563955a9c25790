"""The logbook's disk, which can be filled without touching a real one."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from benchmarks.faults.processes import run
from bronpoort.errors import BronpoortError

_MEGABYTES = 256


@contextmanager
def small_disk(folder: Path) -> Iterator[bool]:
    """Whether a tmpfs could be mounted there."""
    try:
        run("mount", "-t", "tmpfs", "-o", f"size={_MEGABYTES}m,mode=700", "bronpoort-faults", folder)
    except BronpoortError:
        mounted = False
    else:
        mounted = True
    try:
        yield mounted
    finally:
        if mounted:
            run("umount", "--lazy", folder)


def fill(folder: Path) -> Path:
    """Gives the file that takes all the room."""
    room = os.statvfs(folder)
    if not folder.is_mount() or room.f_blocks * room.f_frsize > _MEGABYTES << 20:
        raise BronpoortError(f"{folder} is not the run's own small disk, so it is not filled")
    ballast = folder / "ballast"
    with ballast.open("wb", buffering=0) as file:
        try:
            while True:
                file.write(bytes(1 << 20))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
    return ballast


def limit_files(process_ids: Iterable[int], size: str, **as_owner: Any) -> None:
    """By a program, since only a process of the same user may do so."""
    for process_id in process_ids:
        with suppress(BronpoortError):  # It may just have ended. A limit that nobody meets is a finding.
            run("prlimit", f"--pid={process_id}", f"--fsize={size}:", **as_owner)
