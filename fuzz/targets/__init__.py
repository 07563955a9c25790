"""One module for each target, with a `TARGET` in it."""

from importlib import import_module

from fuzz.target import Target

NAMES = (
    "der",
    "keys",
    "addresses",
    "bundles",
    "tables",
    "xlsx",
    "saml",
    "messages",
    "selection",
    "credentials",
    "oots",
)


def load(name: str) -> Target:
    target: Target = import_module(f"{__name__}.{name}").TARGET
    return target
