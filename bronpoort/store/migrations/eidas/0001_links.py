"""The berichtenservice's link table, and which key it was sealed with."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "eidas_key",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("fingerprint", sa.String(64), nullable=False),
    )
    op.create_table(
        "eidas_links",
        sa.Column("id", sa.String(64), primary_key=True),
        sa.Column("european", sa.LargeBinary, nullable=False),
        sa.Column("dutch", sa.LargeBinary),
        sa.Column("removals", sa.Integer, nullable=False),
    )
