"""What all commands share."""

import json
from pathlib import Path
from typing import Annotated

import typer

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


def print_json(value: object) -> None:
    print(json.dumps(value, ensure_ascii=False))
