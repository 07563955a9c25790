"""Messages from and for the access point. A row outlives its content, so that its id stays known."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    for name in ("oots_inbox", "oots_outbox"):
        op.create_table(
            name,
            sa.Column("id", sa.String(255), primary_key=True),
            sa.Column("state", sa.String(16), nullable=False, index=True),
            sa.Column("sealed", sa.LargeBinary),
            sa.Column("stored_at", sa.BigInteger, nullable=False),
            sa.Column("attempts", sa.Integer, nullable=False),
            sa.Column("lease", sa.String(32)),
            sa.Column("due_ms", sa.BigInteger, index=True),
            sa.Column("expires_at", sa.BigInteger, index=True),
        )
