"""The policies that any replica has had in force, and the newest bundle that one of them took."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "policy_history",
        sa.Column("revision", sa.String(32), primary_key=True),
        sa.Column("activated_ms", sa.BigInteger, nullable=False),
        sa.Column("archive", sa.LargeBinary, nullable=False),
    )
    newest = op.create_table(
        "policy_newest",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("edition", sa.BigInteger, nullable=False),
        sa.Column("archive", sa.LargeBinary),
    )
    op.bulk_insert(newest, [{"id": 1, "edition": -1, "archive": None}])
