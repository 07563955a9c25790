"""Contracts, their signatures, and the peers."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "contracts",
        sa.Column("hash", sa.Text, primary_key=True),
        sa.Column("iv", sa.Text, nullable=False, unique=True),
        sa.Column("content", sa.Text, nullable=False),
        sa.Column("created_at", sa.BigInteger, nullable=False),
        sa.Column("not_before", sa.BigInteger, nullable=False),
        sa.Column("not_after", sa.BigInteger, nullable=False),
        sa.Column("proposer", sa.Text, nullable=False, index=True),
        sa.Column("agreed", sa.Integer, nullable=False),
        sa.Column("ended", sa.Integer, nullable=False),
    )
    op.create_table(
        "contract_peers",
        sa.Column("peer", sa.Text, primary_key=True),
        sa.Column("created_at", sa.BigInteger, primary_key=True),
        sa.Column("contract", sa.Text, primary_key=True),
    )
    op.create_table(
        "contract_grants",
        sa.Column("hash", sa.Text, primary_key=True),
        sa.Column("contract", sa.Text, nullable=False, index=True),
        sa.Column("type", sa.Text, nullable=False, index=True),
        sa.Column("provider", sa.Text, nullable=False),
        sa.Column("service", sa.Text, nullable=False),
        sa.Column("protocol", sa.Text),
        sa.Column("outway", sa.Text),
        sa.Column("thumbprint", sa.Text),
        sa.Column("delegator", sa.Text),
        sa.Column("delegator_certificate", sa.Text),
    )
    op.create_table(
        "contract_signatures",
        sa.Column("contract", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("peer", sa.Text, primary_key=True),
        sa.Column("compact", sa.Text, nullable=False),
        sa.Column("thumbprint", sa.Text, nullable=False, index=True),
        sa.Column("chain", sa.Text, nullable=False),
        sa.Column("recorded", sa.Integer, nullable=False),
    )
    op.create_table(
        "contract_outbox",
        sa.Column("contract", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("peer", sa.Text, primary_key=True),
    )
    op.create_table(
        "manager_peers",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("folded_name", sa.Text, nullable=False),
        sa.Column("address", sa.Text, nullable=False),
    )
