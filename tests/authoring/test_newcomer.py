"""A policy author's first hour: the guide, and the usual mistakes."""

import re

import pytest
from typer.testing import CliRunner

from bronpoort.authoring.starter import write_starter
from bronpoort.cli.main import app
from bronpoort.cli.policy_workspace import find_workspace
from bronpoort.errors import BronpoortError
from tests.support.outside import ROOT
from tests.support.running import edit
from tests.test_docs import blocks, run_shell

SERVICE = "catalog/huurtoets.yaml"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_starter(tmp_path / "policy")
    return tmp_path / "policy"


def policy(*arguments):
    return CliRunner().invoke(app, ["policy", *arguments], catch_exceptions=False)


def test_the_guide_shows_what_its_commands_print_without_opa(tmp_path):
    guide = ROOT / "docs/policy-author.md"
    printed = run_shell("".join(blocks(guide, "sh")), tmp_path, BRONPOORT_OPA="absent")
    install, *shown = blocks(guide, "text")
    assert "pip install" in install
    assert [part for part in re.split("[\n…]", "".join(shown)) if part not in printed] == []


def test_the_folder_that_init_made_needs_no_naming(folder):
    assert "Services: 1" in policy("check").stdout


def test_an_installation_here_goes_before_the_folder(folder):
    (folder.parent / "bronpoort.toml").write_text("not toml")
    with pytest.raises(BronpoortError, match="not valid TOML"):
        find_workspace(None, None)


def test_without_a_policy_the_ways_to_one_are_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(BronpoortError, match=r"--policy or --config.*policy init"):
        find_workspace(None, None)


@pytest.mark.parametrize(
    ("old", "new", "advice"),
    [
        ("Het inkomen met", "Het inkomen, met", "text with a comma in quotes"),
        ("Het inkomen met", "Toets: met", "text with a colon in quotes"),
        ("{nl: Huurtoets, en: Rent check}", "Toets: huur", "text with a colon in quotes"),
        (" bedrag:", " inkomen.bedrag:", "write 'bedrag'"),
    ],
)
def test_a_slip_comes_with_its_remedy(folder, old, new, advice):
    edit(folder / SERVICE, old, new)
    with pytest.raises(BronpoortError, match=advice):
        find_workspace(None, folder)


@pytest.mark.parametrize(("old", "new"), [("bsn: never", "bsnn: never"), ("Rent check}", "Rent check}}")])
def test_quotes_are_not_advised_for_other_slips(folder, old, new):
    edit(folder / SERVICE, old, new)
    with pytest.raises(BronpoortError) as fault:
        find_workspace(None, folder)
    assert "in quotes" not in str(fault.value)


@pytest.mark.parametrize("file", [SERVICE, "tests/huurtoets.yaml"])
def test_a_file_saved_as_text_is_not_passed_over(folder, file):
    (folder / file).rename(folder / f"{file}.txt")
    with pytest.raises(BronpoortError, match=r"take '\.txt' off"):
        policy("test")


def test_a_build_names_the_sources_that_it_could_not_check(folder):
    edit(folder / SERVICE, "source: voorbeeld", "source: brp")
    assert "their schemas are not here: brp." in policy("build").stderr
