"""`[monitoring]`."""

import re
from typing import Annotated

from pydantic import Field, SecretStr, field_validator

from bronpoort.documents import Model
from bronpoort.server.setting_types import File, Port, WebAddress


class TraceSettings(Model):
    url: WebAddress
    ratio: Annotated[float, Field(gt=0, le=1)] = 0.01
    ca: File | None = None
    headers: dict[str, SecretStr] = {}

    @field_validator("headers")
    @classmethod
    def _fit_for_http(cls, headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
        for name, value in headers.items():
            if not (
                re.fullmatch(r"[\w.-]+", name, re.ASCII) and re.fullmatch("[ -~]*", value.get_secret_value())
            ):
                raise ValueError(f"the header {name!a} may hold only printable ASCII")
        return headers


class MonitoringSettings(Model):
    host: str = "127.0.0.1"
    port: Port | None = None
    traces: TraceSettings | None = None
