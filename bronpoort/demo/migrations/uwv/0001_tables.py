"""The tables of the demo source uwv."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "inkomens",
        sa.Column("burgerservicenummer", sa.String(9), primary_key=True),
        sa.Column("bruto_jaarinkomen", sa.Integer),
        sa.Column("uitkering", sa.Text),
    )
    op.create_table(
        "dienstverbanden",
        sa.Column("burgerservicenummer", sa.String(9), primary_key=True),
        sa.Column("begindatum", sa.Date, primary_key=True),
        sa.Column("werkgever", sa.Text, primary_key=True),
        sa.Column("einddatum", sa.Date),
        sa.Column("soort_contract", sa.Text),
        sa.Column("uren_per_week", sa.Integer),
    )
