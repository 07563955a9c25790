"""Finding what was released under a consent. A record's first subject stays out of the index."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    further = sa.text("part > 0")
    columns = ["person", "chain", "sequence"]
    op.create_index("log_releases", "log_records", columns, sqlite_where=further, postgresql_where=further)
