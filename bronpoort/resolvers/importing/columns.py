"""What an installation can say about a column beyond its type in the database."""

from typing import Literal

import pydantic


class ColumnHints(pydantic.BaseModel):
    model_config = pydantic.ConfigDict(frozen=True, extra="forbid")

    headings: tuple[str, ...] = ()
    """Other names by which a file may head the column."""

    format: Literal["bsn", "partial_date"] | None = None

    values: tuple[str, ...] = ()
    """If given, the only values allowed, matched without regard to case."""
