"""The bronhouder's guide, followed to the letter."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sqlalchemy as sa

from tests.support.outside import ROOT, free_port, missing

PAGE = (ROOT / "docs/bronhouder.md").read_text()


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_a_csv_file_becomes_an_enforced_answer(kind, request, tmp_path):
    if not shutil.which("curl"):
        missing("curl is absent")
    url = request.getfixturevalue("postgres_url") if kind == "postgresql" else None
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "no_proxy": "localhost",
    }
    stop_on_failure = """trap '[ $? = 0 ] || kill "$gate"' EXIT\n"""
    script = stop_on_failure + "\n".join(blocks("sh")).replace("8443", str(free_port()))
    if url:
        database = shlex.quote(url.render_as_string(hide_password=False))
        script = script.replace("init poort", f"init poort --database {database}")
    done = subprocess.run(
        ["sh", "-eu", "-c", script],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        timeout=300,
    )

    assert done.returncode == 0, done.stdout + done.stderr
    install, *outputs = blocks("text")
    assert install.startswith("pip install")
    for shown in outputs:
        assert shown.strip() in done.stdout
    assert re.search(r"FIELD_NOT_PERMITTED.*kenteken.* 403$", done.stdout, re.MULTILINE)
    assert "XX-123-X" not in done.stdout
    assert (tmp_path / "poort/data/source-parkeren.db").exists() == (url is None)
    if url:
        with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
            assert connection.scalar(sa.text("SELECT count(*) FROM vergunningen")) == 2
