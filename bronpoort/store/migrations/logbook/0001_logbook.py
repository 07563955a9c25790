"""The logbook and the rate counters."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    root = op.create_table(
        "log_root",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("chains", sa.BigInteger, nullable=False),
        sa.Column("key_id", sa.Text),
        sa.Column("seal", sa.LargeBinary),
    )
    # Only this migration makes the row, so an emptied logbook does not look like a new one.
    op.execute(root.insert().values(id=1, chains=0))
    op.create_table(
        "log_chains",
        sa.Column("chain", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("format", sa.Integer, nullable=False),
        sa.Column("key_id", sa.Text, nullable=False),
        sa.Column("salt", sa.Text, nullable=False),
        sa.Column("length", sa.BigInteger, nullable=False),
        sa.Column("link", sa.LargeBinary, nullable=False),
        sa.Column("seal", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "log_records",
        sa.Column("chain", sa.Integer, primary_key=True),
        sa.Column("sequence", sa.BigInteger, primary_key=True),
        sa.Column("part", sa.Integer, primary_key=True),
        sa.Column("time_ms", sa.BigInteger),
        sa.Column("kind", sa.Text),
        sa.Column("trace_id", sa.Text),
        sa.Column("service", sa.Text),
        sa.Column("person", sa.Text),
        sa.Column("content", sa.LargeBinary),
        sa.Column("link", sa.LargeBinary),
    )
    op.create_table(
        "log_usage",
        sa.Column("hour", sa.BigInteger, primary_key=True),
        sa.Column("counter", sa.Text, primary_key=True),
        sa.Column("writer", sa.BigInteger, primary_key=True),
        sa.Column("taken", sa.BigInteger, nullable=False),
        sqlite_with_rowid=False,
    )
