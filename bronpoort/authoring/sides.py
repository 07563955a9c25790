"""The two policies of a comparison, compiled only to check a bundle's module."""

from contextlib import suppress
from pathlib import Path

from bronpoort.catalog.reader import AlreadyRead, read_catalog
from bronpoort.errors import InputError
from bronpoort.pdp.archive import load_bundle
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.change import Change
from bronpoort.pdp.compiler import read_rego
from bronpoort.pdp.difference import compare
from bronpoort.pdp.house import read_house_rules


def read_sides(old: Path, new: Path) -> tuple[Bundle, Bundle]:
    """Fit for comparing only. Most files are the same on both sides, and those are parsed once."""
    already: AlreadyRead = {}

    def read(path: Path) -> Bundle:
        if not path.is_dir():
            return load_bundle(path)
        return Bundle(read_catalog(path, already), read_rego() | read_house_rules(path), {}, "")

    return read(old), read(new)


def compare_sides(old: Path, new: Path) -> list[Change]:
    """A module on one side is compared with what the same Rego on the other side compiles to."""
    before, after = read_sides(old, new)
    if before.rego != after.rego or not (before.module or after.module):
        return compare(before, after)
    with suppress(InputError):
        before, after = before.compiled(), after.compiled()
    unchecked = [] if before.module and after.module else [Change("module_unchecked", None, None, {})]
    return compare(before, after) + unchecked
