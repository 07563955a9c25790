"""Installing and starting the graphql-yoga baseline."""

import hashlib
import shutil
from pathlib import Path

from benchmarks.harness.processes import output_of
from benchmarks.harness.rounds import progress
from bronpoort.errors import BronpoortError

ENVIRONMENT = {"NODE_ENV": "production"}

_FOLDER = Path(__file__).with_name("yoga")
_INSTALL_SECONDS = 1200


def command() -> list[object]:
    """It still needs a settings file. Setup leaves the packages out, because one may have to compile."""
    if not (shutil.which("node") and shutil.which("npm")):
        raise BronpoortError("yoga_opa needs node and npm; install them, or leave it out with --only")
    wanted = version() + hashlib.sha256((_FOLDER / "package.json").read_bytes()).hexdigest()
    stamp = _FOLDER / "node_modules" / "installed"
    if not stamp.exists() or stamp.read_text() != wanted:
        progress("Installing the packages of yoga_opa (once). Compiling SQLite can take some minutes...")
        shutil.rmtree(stamp.parent, ignore_errors=True)
        install = ["npm", "install", "--prefix", _FOLDER, "--no-package-lock", "--no-audit", "--no-fund"]
        output_of(install, seconds=_INSTALL_SECONDS)
        stamp.write_text(wanted)
    return ["node", _FOLDER / "server.js"]


def version() -> str:
    return output_of(["node", "--version"]).strip()
