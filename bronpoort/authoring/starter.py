"""A new policy folder, with one small example of each kind of file."""

from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.textfiles import read_text, write_file

_TEMPLATES = Path(__file__).parent / "starter_files"


def write_starter(folder: Path) -> list[Path]:
    if folder.exists() and (not folder.is_dir() or any(not e.name.startswith(".") for e in folder.iterdir())):
        raise InputError("this is not an empty folder; name a new one", path=folder)
    names = sorted(file.relative_to(_TEMPLATES) for file in _TEMPLATES.rglob("*") if file.is_file())
    for name in names:
        write_file(folder / name, read_text(_TEMPLATES / name))
    return [folder / name for name in names]
