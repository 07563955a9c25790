"""The consent register."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "consents",
        sa.Column("id", sa.String(36), primary_key=True),
        sa.Column("party", sa.String(20), nullable=False),
        sa.Column("service", sa.Text, nullable=False),
        sa.Column("scopes", sa.Text, nullable=False),
        sa.Column("given_at", sa.BigInteger, nullable=False),
        sa.Column("expires_at", sa.BigInteger, nullable=False),
        sa.Column("revoked_at", sa.BigInteger),
        sa.Column("polymorphic_identity", sa.LargeBinary, nullable=False),
        sa.Column("polymorphic_pseudonym", sa.LargeBinary, nullable=False),
        sa.Column("fields", sa.Text),
        sa.Column("person", sa.String(64), nullable=False, index=True),
        sa.Column("party_name", sa.Text, nullable=False),
        sa.Column("sources", sa.Text, nullable=False),
    )
