"""How a column writes its dates and numbers, where a single value leaves that open."""

from collections.abc import Callable, Set
from dataclasses import dataclass
from typing import Literal

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["comma", "point"]


class BadValue(Exception):
    """Why a cell cannot be taken. The text never depends on the value, which may be personal."""


@dataclass(frozen=True, slots=True)
class Notation:
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    evidence: Callable[[], Set[str]] = frozenset
    """The date orders or decimal marks that values in the column prove. It may have to read the file."""
