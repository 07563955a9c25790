"""The files in deploy/, as far as they can be checked without systemd running or a container engine."""

import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from bronpoort.server.config import load_config
from tests.support.outside import ROOT, missing

DEPLOY = ROOT / "deploy"


def test_systemd_accepts_the_unit_and_finds_it_confined(tmp_path):
    program = shutil.which("systemd-analyze") or missing(
        "systemd-analyze is absent; Debian has it in systemd"
    )
    unit = tmp_path / "bronpoort.service"
    text = (DEPLOY / unit.name).read_text().replace("/opt/bronpoort/bin", str(Path(sys.executable).parent))
    unit.write_text(text)
    # It only warns of a setting that it does not know.
    verified = subprocess.run([program, "verify", "--man=no", unit], capture_output=True, text=True)
    assert verified.returncode == 0 and unit.name not in verified.stderr, verified.stderr
    judged = subprocess.run(
        [program, "security", "--offline=true", "--threshold=20", unit], capture_output=True
    )
    assert judged.returncode == 0, judged.stdout.decode()


def test_the_compose_files_settings_exist(built_demo):
    services = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
    environment = services["replica-b"]["environment"] | {"BRONPOORT_SERVER__URL": "https://localhost:8443"}
    config = load_config(built_demo / "bronpoort.toml", environment)
    assert config.logbook.database.host in services and config.server.drain_delay_seconds > 0
