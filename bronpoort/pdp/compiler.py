"""The Rego and the WebAssembly module that OPA compiles from it."""

import hashlib
import os
import shutil
import subprocess
import tarfile
import tempfile
from collections.abc import Mapping
from pathlib import Path

from bronpoort import policies
from bronpoort.errors import InputError
from bronpoort.textfiles import read_text, write_file

ENTRYPOINT = "bronpoort/main/decision"
BASE_FOLDER = Path(policies.__file__).parent

_MODULE = "policy.wasm"
_DIGESTS = "policy.sha256"


def read_rego(folder: Path = BASE_FOLDER) -> dict[str, str]:
    """The rules by file name, without their tests."""
    files = sorted(folder.glob("*.rego"))
    return {file.name: read_text(file) for file in files if not file.name.endswith("_test.rego")}


def rego_digest(rego: Mapping[str, str]) -> str:
    digest = hashlib.sha256()
    for name, text in sorted(rego.items()):
        digest.update(f"{len(name)}:{name}{len(text)}:{text}".encode())
    return digest.hexdigest()


def module_for(rego: Mapping[str, str], folder: Path = BASE_FOLDER) -> bytes:
    """The shipped module if it was made from exactly this Rego, else a new one."""
    try:
        module = (folder / _MODULE).read_bytes()
        if (folder / _DIGESTS).read_text("ascii", "replace") == _digests(rego, module):
            return module
    except OSError:
        pass
    return compile_rego(rego)


def compile_rego(rego: Mapping[str, str]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in rego.items():
            write_file(Path(folder, name), text)
        return compile_folder(Path(folder))


def compile_folder(folder: Path) -> bytes:
    # Relative names, because the module holds them and must not depend on where it was built.
    names = sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*.rego"))
    why = "the Rego differs from the compiled module that came with Bronpoort"
    done = run_opa(["build", "--target", "wasm", "--entrypoint", ENTRYPOINT, "--", *names], folder, why)
    if done.returncode:
        raise InputError(f"OPA cannot compile the Rego: {(done.stdout + done.stderr).strip()}")
    with tarfile.open(folder / "bundle.tar.gz") as bundle:
        module = bundle.extractfile(f"/{_MODULE}")
        assert module is not None
        return module.read()


def run_opa(arguments: list[str], folder: Path, why: str) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [find_opa(why), *arguments], cwd=folder, capture_output=True, encoding="utf-8", check=False
    )


def find_opa(why: str) -> str:
    found = shutil.which(os.environ.get("BRONPOORT_OPA", "opa"))
    if found is None:
        raise InputError(f"{why}, so the 'opa' program is needed: put it on PATH or name it in BRONPOORT_OPA")
    return str(Path(found).absolute())


def rebuild_shipped_module() -> None:
    rego = read_rego()
    module = compile_rego(rego)
    write_file(BASE_FOLDER / _MODULE, module)
    write_file(BASE_FOLDER / _DIGESTS, _digests(rego, module))


def _digests(rego: Mapping[str, str], module: bytes) -> str:
    return f"rego {rego_digest(rego)}\nwasm {hashlib.sha256(module).hexdigest()}\n"
