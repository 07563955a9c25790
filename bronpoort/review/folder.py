"""Writing the site into a folder that may hold other things."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.review.matrix import Progress
from bronpoort.textfiles import read_bytes, write_file

START = "index.html"
MANIFEST = ".bronpoort-review.json"

Site = Mapping[str, Callable[[], bytes]]
"""By file name. A file is made when it is wanted."""

OWN_NAME = re.compile(r"[a-z]{1,16}(-[0-9]{1,6})?(\.en)?\.(html|csv|json)")


def write_site(site: Site, folder: Path, progress: Progress) -> None:
    """Replaces or removes only what an earlier report wrote and nobody has changed since."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        earlier = {
            name: digest for name, digest in _manifest(folder).items() if _is_ours(folder / name, digest)
        }
        for name in site:
            if name not in earlier and ((folder / name).exists() or (folder / name).is_symlink()):
                problem = "the report would replace this file, which is not as a report left it"
                raise InputError(f"{problem}; move it, or choose another folder", path=folder / name)
        # Claimed first, so that a run that is cut short does not block the next.
        _save_manifest(folder, earlier | dict.fromkeys(site))
        written: dict[str, str | None] = {}
        for name, make in site.items():
            progress("Writing the report", len(written), len(site))
            content = make()
            write_file(folder / name, content)
            written[name] = hashlib.sha256(content).hexdigest()
        for name in earlier.keys() - site.keys():
            (folder / name).unlink()
        _save_manifest(folder, written)
    except OSError as error:
        raise InputError(f"the report cannot be written here: {error.strerror}", path=folder) from None


def _manifest(folder: Path) -> dict[str, str | None]:
    path = folder / MANIFEST
    if not path.exists():
        return {}
    try:
        content = json.loads(read_bytes(path))
    except (ValueError, RecursionError):
        content = None
    match content:
        case {"version": 1, "files": dict(files)}:
            return {name: digest for name, digest in files.items() if OWN_NAME.fullmatch(name)}
    raise InputError("this is not a report's list of files; choose another folder", path=path)


def _save_manifest(folder: Path, files: Mapping[str, str | None]) -> None:
    write_file(folder / MANIFEST, json.dumps({"version": 1, "files": files}))


def _is_ours(path: Path, digest: str | None) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return digest is None or hashlib.file_digest(file, "sha256").hexdigest() == digest
