"""Finding what was released under a consent.

An index leaves stale copies out of pruning's reach, so it holds too little of a reference to point at anyone.
"""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    further = sa.text("part > 0")
    columns: list[sa.TextClause | str] = [sa.text("substr(person, 1, 4)"), "chain", "sequence"]
    op.create_index("log_releases", "log_records", columns, sqlite_where=further, postgresql_where=further)
