"""A session knows whether a test login began it, since the portal may offer a real one beside that."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    # How the sessions of this moment began is not known, so their holders log in again.
    op.execute("DELETE FROM portal_sessions")
    op.add_column("portal_sessions", sa.Column("by_test_login", sa.Boolean))
