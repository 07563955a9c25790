"""What an import is asked to do, and what it will do."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bronpoort.catalog.model import Service
from bronpoort.saml.catalog.selection import Selection


@dataclass(frozen=True)
class Terms:
    """What the operator decides, and the XML cannot."""

    source: str
    selection: Selection = field(default_factory=Selection)
    bsn_for: Collection[str] = ()
    law: str | None = None
    replace: bool = False


@dataclass(frozen=True, slots=True)
class ServiceFile:
    service: Service
    path: Path
    action: Literal["new", "replaced", "unchanged"]
    text: str


@dataclass
class Plan:
    """`left_out` and `notes` hold a ServiceID with a sentence."""

    files: list[ServiceFile] = field(default_factory=list)
    left_out: list[tuple[str, str]] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)
