"""Standing consent for logins: a row whose audience is not null."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("consents", sa.Column("audience", sa.Text))
    stands = sa.text("audience IS NOT NULL AND revoked_at IS NULL")
    op.create_index(
        "one_standing_consent",
        "consents",
        ["person", "party", "service", "audience"],
        unique=True,
        sqlite_where=stands,
        postgresql_where=stands,
    )
