"""The logbook's tables. The columns have no types here, so an altered value arrives as it is stored."""

from typing import Any

import sqlalchemy as sa

PART = "the logbook"

# A row of `log_records`. Part 0 is the record; each further person has a part with only `person` filled.
Row = tuple[Any, ...]


def _table(name: str, columns: str) -> sa.TableClause:
    return sa.table(name, *map(sa.column, columns.split()))


root = _table("log_root", "id chains key_id seal")
chains = _table("log_chains", "chain format key_id salt length link seal")
records = _table("log_records", "chain sequence part time_ms kind trace_id service person content link")
usage = _table("log_usage", "hour counter writer taken")
