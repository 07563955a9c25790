"""The two policies of a comparison, read without compiling either."""

from pathlib import Path

from bronpoort.catalog.reader import AlreadyRead, read_catalog
from bronpoort.pdp.archive import load_bundle
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.compiler import read_rego
from bronpoort.pdp.house import read_house_rules


def read_sides(old: Path, new: Path) -> tuple[Bundle, Bundle]:
    """Fit for comparing only. Most files are the same on both sides, and those are parsed once."""
    already: AlreadyRead = {}

    def read(path: Path) -> Bundle:
        if not path.is_dir():
            return load_bundle(path)
        return Bundle(read_catalog(path, already), read_rego() | read_house_rules(path), {}, "")

    return read(old), read(new)
