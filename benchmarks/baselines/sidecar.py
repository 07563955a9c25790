"""A real OPA server beside a baseline, with the catalog's fields and the consents in its memory."""

import json
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from benchmarks.harness.processes import LOOPBACK, opa_program, server

_POLICY = Path(__file__).with_name("sidecar.rego")
# Go's defaults spend CPU on idle threads and on collecting a small heap often.
TUNING = {"GOMAXPROCS": "1", "GOGC": "800"}


def sidecar(folder: Path, port: int, data: Mapping[str, Any]) -> AbstractContextManager[int]:
    data_file = folder / "sidecar.json"
    data_file.write_text(json.dumps(data))
    command = [
        *(opa_program(), "run", "--server", f"--addr={LOOPBACK}:{port}", "--skip-version-check"),
        *("--log-level=error", "--optimize-store-for-read-speed", _POLICY, data_file),
    ]
    return server(command, port, folder / "opa.log", TUNING)
