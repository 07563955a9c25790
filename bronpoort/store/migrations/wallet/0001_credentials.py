"""The credentials that were issued to wallets, without their content."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "wallet_credentials",
        sa.Column("id", sa.String(36), primary_key=True),
        sa.Column("approval", sa.String(36), nullable=False, index=True),
        sa.Column("service", sa.String(49), nullable=False, index=True),
        sa.Column("format", sa.String(16), nullable=False),
        sa.Column("status_list", sa.Integer, nullable=False),
        sa.Column("status_index", sa.Integer, nullable=False),
        sa.Column("issued_at", sa.BigInteger, nullable=False),
        sa.Column("expires_at", sa.BigInteger, nullable=False),
        sa.Column("revoked_at", sa.BigInteger),
        sa.UniqueConstraint("status_list", "status_index"),
    )
