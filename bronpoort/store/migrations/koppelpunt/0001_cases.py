"""The koppelpunt's links and pending cases."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "koppelpunt_cases",
        sa.Column("id", sa.String(64), primary_key=True),
        sa.Column("reference", sa.String(19), nullable=False, unique=True),
        sa.Column("person", sa.String(64), index=True),
        sa.Column("waiting_since", sa.BigInteger, index=True),
        sa.Column("sealed", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "koppelpunt_key",
        sa.Column("fingerprint", sa.String(64), nullable=False),
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    )
