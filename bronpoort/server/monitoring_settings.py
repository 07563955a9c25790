"""`[monitoring]`."""

from typing import Annotated

from pydantic import Field

from bronpoort.documents import Model
from bronpoort.server.setting_types import File, Headers, Port, WebAddress


class TraceSettings(Model):
    url: WebAddress
    ratio: Annotated[float, Field(gt=0, le=1)] = 0.01
    ca: File | None = None
    headers: Headers = {}


class MonitoringSettings(Model):
    host: str = "127.0.0.1"
    port: Port | None = None
    traces: TraceSettings | None = None
