"""Identities that were encrypted for a source when the consent was given."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "consent_identities",
        sa.Column("consent", sa.String(36), nullable=False, index=True),
        sa.Column("recipient", sa.String(20), nullable=False),
        sa.Column("key_set_version", sa.BigInteger, nullable=False),
        sa.Column("scheme_version", sa.BigInteger, nullable=False),
        sa.Column("value", sa.LargeBinary, nullable=False),
        sa.Column("expires_at", sa.BigInteger, nullable=False, index=True),
    )
