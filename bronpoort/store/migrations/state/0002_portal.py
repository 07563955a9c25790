"""The portal's consent requests and sessions."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "consent_requests",
        sa.Column("id", sa.String(64), primary_key=True),
        sa.Column("party", sa.String(20), nullable=False),
        sa.Column("service", sa.Text, nullable=False),
        sa.Column("scopes", sa.Text, nullable=False),
        sa.Column("return_url", sa.Text, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("language", sa.String(2)),
        sa.Column("traceparent", sa.String(55), nullable=False),
        sa.Column("expires_at", sa.BigInteger, nullable=False, index=True),
        sa.Column("claim", sa.String(32)),
        sa.Column("claimed_until", sa.BigInteger, nullable=False, server_default="0"),
        sa.Column("redirect", sa.Text),
        sa.Column("answered_by", sa.String(64)),
    )
    op.create_table(
        "portal_sessions",
        sa.Column("id", sa.String(64), primary_key=True),
        sa.Column("awaited_browser", sa.String(32)),
        sa.Column("person", sa.String(64), nullable=False),
        sa.Column("polymorphic_identity", sa.LargeBinary, nullable=False),
        sa.Column("polymorphic_pseudonym", sa.LargeBinary, nullable=False),
        sa.Column("log_reference", sa.String(32), nullable=False),
        sa.Column("level", sa.String(16), nullable=False),
        sa.Column("started_at", sa.BigInteger, nullable=False),
        sa.Column("expires_at", sa.BigInteger, nullable=False, index=True),
    )
