"""The table of the demo source bkr."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "kredieten",
        sa.Column("burgerservicenummer", sa.String(9), primary_key=True),
        sa.Column("nummer", sa.Integer, primary_key=True),
        sa.Column("soort", sa.Text),
        sa.Column("bedrag", sa.Integer),
        sa.Column("achterstand", sa.Integer),
        sa.Column("verstrekker", sa.Text),
        sa.Column("begindatum", sa.Date),
    )
