"""Mandates, each sealed as a whole, and the count of wrong codes."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "mandates",
        sa.Column("id", sa.String(36), primary_key=True),
        sa.Column("giver", sa.String(64), nullable=False, index=True),
        sa.Column("holder", sa.String(64), index=True),
        sa.Column("parent", sa.String(36), index=True),
        sa.Column("code", sa.String(64), unique=True),
        sa.Column("ends_at", sa.BigInteger, nullable=False),
        sa.Column("sealed", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "mandate_attempts",
        sa.Column("party", sa.String(64), primary_key=True),
        sa.Column("wrong", sa.Integer, nullable=False),
        sa.Column("until", sa.BigInteger, nullable=False, index=True),
    )
    op.create_table(
        "mandate_key",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("fingerprint", sa.String(64), nullable=False),
    )
