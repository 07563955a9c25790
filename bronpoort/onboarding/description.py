"""What `init` works out about a register before it writes anything."""

from dataclasses import dataclass, field
from typing import Any

import yaml

_HEADER = (
    "# Which table and columns answer each type and root field. A field left out is the column of its name.\n"
)


@dataclass
class Description:
    sdl: str
    types: dict[str, dict[str, Any]] = field(default_factory=dict)
    queries: dict[str, dict[str, Any]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    to_add: list[str] = field(default_factory=list)
    """What the mapping leaves out. The rest can be served without it."""
    faults: list[str] = field(default_factory=list)
    """Why the source does not open yet."""
    marks: list[str] = field(default_factory=list)
    """The schema coordinates that carry a BSN without showing it."""

    def mapping(self) -> str:
        content = {"version": 1, "types": self.types, "queries": self.queries}
        return _HEADER + yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
