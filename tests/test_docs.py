"""Every command that the docs show is run, and every link leads somewhere."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

from tests.support.outside import ROOT, bronpoort, free_port, missing
from tests.support.running import demo_process

PAGES = sorted((ROOT / "docs").rglob("*.md"))


def name_of(page):
    return page.relative_to(ROOT).as_posix().removeprefix("docs/")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def run_shell(script, folder, **variables):
    if "curl" in script and not shutil.which("curl"):
        missing("curl is absent")
    environment = (
        os.environ | variables | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    )
    done = subprocess.run(
        ["sh", "-eu", "-c", script], cwd=folder, env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if blocks(page, "sh") and "<!-- test: own -->" not in page.read_text()],
    ids=name_of,
)
def test_the_commands_on_a_page_work(page, built_demo, tmp_path):
    folder = shutil.copytree(built_demo, tmp_path / "bronpoort-demo")
    needs_server = "<!-- test: running demo -->" in page.read_text()
    with demo_process(folder, free_port(10)) if needs_server else nullcontext():
        run_shell("\n".join(blocks(page, "sh")), tmp_path)


def test_the_readmes_commands_are_the_demo_and_these_tests(tmp_path):
    [block] = blocks(ROOT / "README.md", "sh")
    assert [line.split()[0] for line in block.splitlines()] == ["scripts/demo", "scripts/test"]
    assert "chain is intact" in run_shell(f"'{ROOT}/scripts/demo' --port {free_port(10)}", tmp_path)


def test_the_catalog_example_passes_the_check(demo_folder):
    (demo_folder / "policy/catalog/example.yaml").write_text(
        blocks(ROOT / "docs/reference/catalog.md", "yaml")[0]
    )
    assert "Services: 10" in bronpoort("policy", "check", cwd=demo_folder).stdout


@pytest.mark.parametrize("page", [ROOT / "README.md", *PAGES], ids=name_of)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
