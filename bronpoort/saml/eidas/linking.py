"""What the berichtenservice and the BRP koppelpunt tell each other, as values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

Status = Literal["Success", "Pending", "RequiresRe-authentication", "Error"]
Reason = Literal["WrongBSN", "NewBSN"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Validation:
    """valideerPersoonsgegevens."""

    uniqueness_id: str = field(repr=False)
    attributes: Mapping[str, str] = field(repr=False)
    """By eTD's name, of a natural person only."""
    full_set_requested: bool


@dataclass(frozen=True, slots=True)
class Verdict:
    status: Status
    encrypted_bsn: bytes = field(default=b"", repr=False)
    """With `Success`: for the scheme authority."""
