"""What all commands share."""

import getpass
import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from bronpoort.errors import InputError

ConfigFile = Annotated[
    Path,
    typer.Option("--config", metavar="FILE", envvar="BRONPOORT_CONFIG", help="The installation's TOML file."),
]
AuthorConfig = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE",
        envvar="BRONPOORT_CONFIG",
        help="An installation, for its policy and its schemas.",
    ),
]
PolicyFolder = Annotated[
    Path | None,
    typer.Option("--policy", metavar="DIR", help="A policy folder, instead of the installation's."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]

DEFAULT_CONFIG = Path("bronpoort.toml")


def group(summary: str) -> typer.Typer:
    return typer.Typer(help=summary, no_args_is_help=True)


def print_json(value: object, *, indent: int | None = None) -> None:
    """Also escapes what JSON would leave to steer a terminal or turn text around."""
    text = json.dumps(value, ensure_ascii=False, indent=indent)
    if not text.replace("\n", "").isprintable():
        text = "".join(one if one.isprintable() or one == "\n" else json.dumps(one)[1:-1] for one in text)
    print(text)


def read_bsn() -> str:
    """From standard input, as an argument would stay in the shell's history."""
    from bronpoort.identifiers import is_bsn

    bsn = (getpass.getpass("BSN: ") if sys.stdin.isatty() else sys.stdin.readline(100)).strip()
    if not is_bsn(bsn):
        raise InputError("standard input must hold a BSN: nine digits that pass the 11-test")
    return bsn
