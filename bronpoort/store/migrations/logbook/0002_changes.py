"""Finding the last recorded change at a start. The index holds no other kind, so no request pays for it."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    changes = sa.text("kind = 'change'")
    op.create_index("log_changes", "log_records", ["time_ms"], sqlite_where=changes, postgresql_where=changes)
