"""Reading a bundle back, as Bronpoort or `opa build` wrote it. The signature is not looked at here."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from bronpoort.errors import InputError
from bronpoort.pdp.bundle import FORMAT, MAX_EDITION, Bundle
from bronpoort.pdp.catalog_text import ROOT, read_catalog_text
from bronpoort.pdp.compiler import find_opa, module_for, rego_digest
from bronpoort.pdp.packing import (
    DATA,
    MANIFEST,
    MAX_PACKED_BYTES,
    MODULE,
    canonical_json,
    read_json,
    shown,
    unpack,
)

_UNNAMED = Path("bundle")


def load_bundle(path: Path) -> Bundle:
    """From a policy folder or an archive."""
    if path.is_dir():
        return Bundle.from_folder(path, for_wasm=False)
    with faults_in(path):
        return read_files(unpack(read_packed(path)), path)


def read_archive(content: bytes) -> Bundle:
    return read_files(unpack(content))


def read_packed(path: Path) -> bytes:
    """Reads just enough for `unpack` to refuse a file that is too large."""
    try:
        with path.open("rb") as file:
            return file.read(MAX_PACKED_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path=path) from None


@contextmanager
def faults_in(path: Path) -> Iterator[None]:
    """Names the file in a fault that has no place yet."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problem, path=error.path or path, line=error.line) from None


def read_files(files: Mapping[str, bytes], name: Path = _UNNAMED) -> Bundle:
    """The revision is worked out from the content, never taken from the manifest."""
    ours = _metadata(files)
    for file in files:
        if file != DATA and file.rpartition("/")[2] in (DATA, "data.yaml", "data.yml"):
            raise InputError(f"the bundle holds data beside the catalog, in {shown(file)}")
    data = read_json(DATA, files.get(DATA, b"{}"))
    if not isinstance(data, dict) or not isinstance(data.get("catalog"), dict):
        raise InputError("the bundle lacks the catalog, data.catalog")
    if others := sorted(data.keys() - {"catalog", ROOT}):
        raise InputError(f"the bundle holds data beside the catalog, under {shown(others[0])}")
    bundle = Bundle.with_rego(read_catalog_text(data.get(ROOT), name), _rego(files))
    enforced = data["catalog"] | {"revision": bundle.revision}
    if canonical_json(enforced) != canonical_json(bundle.data["catalog"]):
        raise InputError(f"data.catalog in the bundle does not say what data.{ROOT} says; build it again")
    modules = _modules(files)
    # `opa build` passes an old module on, also when the Rego was changed since.
    fresh = len(modules) == 1 and ours.get("compiled_from") == rego_digest(bundle.rego)
    return replace(bundle, edition=ours["edition"], module=modules[0] if fresh else None)


def confirm_module(content: bytes) -> bool:
    """Refuses a module that the bundle's Rego does not compile to. False if that takes an absent `opa`."""
    files = unpack(content)
    if not (modules := _modules(files)):
        return True
    try:
        expected = module_for(_rego(files))
    except InputError:
        try:
            find_opa("a module is to be checked")
        except InputError:
            return False
        raise
    if set(modules) != {expected}:
        raise InputError(
            f"its {MODULE} is not what its Rego compiles to here: it was replaced, or another version of OPA "
            "compiled it. Build the bundle again here, or sign it with the 'opa' that built it"
        )
    return True


def check_replaceable(path: Path) -> None:
    """A slip of the hand must not put a bundle in the place of a key."""
    try:
        if path.exists() and not (path.is_file() and path.stat().st_size == 0):
            _metadata(unpack(read_packed(path)) if path.is_file() else {})
    except (InputError, OSError):
        raise InputError("this exists and is not a bundle; name another file", path=path) from None


def _modules(files: Mapping[str, bytes]) -> list[bytes]:
    return [content for file, content in files.items() if file.rpartition("/")[2] == MODULE]


def _metadata(files: Mapping[str, bytes]) -> dict[str, Any]:
    match read_json(MANIFEST, files.get(MANIFEST, b"{}")):
        case {"metadata": {"bronpoort": {"format": int(version)} as ours}} if version >= 1:
            if version > FORMAT:
                raise InputError(f"a newer Bronpoort wrote this bundle, in format {version}; upgrade")
            if type(ours.get("edition")) is not int or not 0 <= ours["edition"] <= MAX_EDITION:
                raise InputError(f"the bundle's edition is not a whole number from 0 to {MAX_EDITION}")
            return dict(ours)
    raise InputError(f"its {MANIFEST} lacks Bronpoort's metadata; make it with `bronpoort policy build`")


def _rego(files: Mapping[str, bytes]) -> dict[str, str]:
    names = sorted(name for name in files if name.endswith(".rego"))
    if not names:
        raise InputError("the bundle holds no Rego")
    # `opa build` puts the path of its input before each name.
    folder = min((name[: name.rfind("/") + 1] for name in names), key=len)
    prefix = folder if all(name.startswith(folder) for name in names) else ""
    try:
        return {name.removeprefix(prefix): files[name].decode() for name in names}
    except UnicodeDecodeError:
        raise InputError("the bundle holds Rego that is not UTF-8") from None
