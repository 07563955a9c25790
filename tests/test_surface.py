"""What a program can come to rely on is in the manual, since it must then work for ever."""

import re
from typing import get_args

import pytest
from pydantic import BaseModel
from typer.main import get_command

from bronpoort import client, pseudonyms
from bronpoort.authoring.scenarios import ScenarioFile
from bronpoort.catalog.model import Service
from bronpoort.catalog.vocabulary import Vocabulary
from bronpoort.cli.main import app
from bronpoort.client._file import _File
from bronpoort.resolvers.sql.mapping import SqlMapping
from bronpoort.server.config import Config
from tests.support.outside import ROOT

MANUAL = "\n".join(page.read_text() for page in (ROOT / "docs").rglob("*.md"))
CODE = "\n".join(re.findall(r"```.*?```|`[^`]+`", MANUAL, re.DOTALL))
NAMES = set(re.findall(r"\w+", CODE))


def commands(group, above=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands(command, f"{above}{name} ")
        else:
            yield f"{above}{name}", command


def keys(kind, above=()):
    if isinstance(kind, type) and issubclass(kind, BaseModel) and kind not in above:
        for name, field in kind.model_fields.items():
            yield f"{kind.__name__}.{field.alias or name}"
            yield from keys(field.annotation, (*above, kind))
    for inner in get_args(kind):
        yield from keys(inner, above)


def test_every_command_is_listed_and_no_other():
    index = (ROOT / "docs/reference/README.md").read_text().partition("## Commands")[2].partition("\n## ")[0]
    listed = {
        f"{group} {name}".strip()
        for group, names in re.findall(r"(?m)^\| \[?`([a-z-]+)`[^|]*\|([^|]*)\|", index)
        for name in re.findall(r"`([^`]+)`", names) or [""]
    }
    assert listed == dict(commands(get_command(app))).keys()


def test_every_option_has_its_help():
    for name, command in commands(get_command(app)):
        assert command.help and not command.hidden, name
        assert [one.name for one in command.params if not one.help or one.hidden] == [], name


@pytest.mark.parametrize(
    "model", [Config, Service, Vocabulary, ScenarioFile, SqlMapping, _File], ids=lambda one: one.__name__
)
def test_every_key_of_a_file_is_in_the_manual(model):
    assert [path for path in keys(model) if path.rpartition(".")[2] not in NAMES] == []


@pytest.mark.parametrize("package", [client, pseudonyms], ids=lambda one: one.__name__)
def test_every_exported_name_is_in_the_manual(package):
    assert [name for name in package.__all__ if name not in NAMES] == []


def test_every_environment_variable_is_in_the_manual():
    source = "\n".join(file.read_text() for file in (ROOT / "bronpoort").rglob("*.py"))
    assert [
        name for name in set(re.findall(r'"(BRONPOORT_[A-Z_]*[A-Z])"', source)) if name not in NAMES
    ] == []
