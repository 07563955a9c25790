"""Namesakes, sector ids and the requests for them that have been used."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "scheme_key",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("fingerprint", sa.String(64), nullable=False),
    )
    op.create_table(
        "scheme_namesakes",
        sa.Column("stamsleutel", sa.String(64), primary_key=True),
        sa.Column("sequence", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("distinction", sa.String(64), nullable=False, unique=True),
    )
    op.create_table(
        "scheme_sector_ids",
        sa.Column("person", sa.String(64), primary_key=True),
        sa.Column("number", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "scheme_used_requests",
        sa.Column("id", sa.String(64), primary_key=True),
        sa.Column("expires_at", sa.BigInteger, nullable=False, index=True),
    )
