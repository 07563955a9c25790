"""What a baseline server is told, in a JSON file."""

from pathlib import Path

from pydantic import BaseModel

from benchmarks.harness.load import KEEP_ALIVE_SECONDS
from benchmarks.harness.processes import LOOPBACK

REFUSAL = "The policy refuses this query."


class Settings(BaseModel):
    host: str = LOOPBACK
    port: int
    certificate: Path
    key: Path
    client_ca: Path
    keep_alive_seconds: int = KEEP_ALIVE_SECONDS
    database: Path
    party: str
    bsn_of_consent: dict[str, str]
    opa_port: int | None
    decision: str = "/v1/data/sidecar/allow"
    refusal: str = REFUSAL
