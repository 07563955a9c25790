"""Approvals: a row that names its basis, and whose party may be a QTSP without an OIN."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("consents", sa.Column("approval", sa.Text))
    if op.get_bind().dialect.name != "sqlite":  # SQLite enforces no length.
        op.alter_column("consents", "party", type_=sa.Text)
