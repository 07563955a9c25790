"""A SoftHSM token in a folder: the stand-in for an HSM in the demo and in development."""

import os
import secrets
import shutil
import subprocess
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.keys.uri import TokenUri
from bronpoort.textfiles import write_file

_LIBRARIES = (
    "usr/lib/softhsm/libsofthsm2.so",
    "usr/lib64/pkcs11/libsofthsm2.so",
    "usr/local/lib/softhsm/libsofthsm2.so",
    "opt/homebrew/lib/softhsm/libsofthsm2.so",
)


def library() -> Path:
    found = [path for name in _LIBRARIES if (path := Path("/", name)).exists()]
    if not (found and shutil.which("softhsm2-util")):
        raise InputError("SoftHSM is not installed; Debian and Ubuntu have it as the package softhsm2")
    return found[0]


def use_folder(folder: Path) -> None:
    """From now on SoftHSM keeps its tokens here, for this process and those that it starts."""
    folder = folder.absolute()
    (folder / "tokens").mkdir(mode=0o700, parents=True, exist_ok=True)
    write_file(folder / "softhsm2.conf", f"directories.tokendir = {folder / 'tokens'}\nlog.level = ERROR\n")
    os.environ["SOFTHSM2_CONF"] = str(folder / "softhsm2.conf")


def create_token(folder: Path, label: str) -> TokenUri:
    module, pin, pin_file = library(), secrets.token_hex(12), folder.absolute() / f"{label}.pin"
    use_folder(folder)
    write_file(pin_file, pin, secret=True)
    command = ["softhsm2-util", "--init-token", "--free", "--label", label, "--pin", pin, "--so-pin", pin]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(f"SoftHSM could not make a token: {done.stderr.strip()}", path=folder)
    return TokenUri(token=label, module_path=module, pin_source=pin_file)
