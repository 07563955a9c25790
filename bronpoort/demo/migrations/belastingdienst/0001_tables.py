"""The tables of the demo source belastingdienst."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "inkomensgegevens",
        sa.Column("burgerservicenummer", sa.String(9), primary_key=True),
        sa.Column("belastingjaar", sa.Integer, primary_key=True),
        sa.Column("verzamelinkomen", sa.Integer),
        sa.Column("inkomen_uit_box1", sa.Integer),
        sa.Column("inkomen_uit_box2", sa.Integer),
        sa.Column("inkomen_uit_box3", sa.Integer),
        sa.Column("grondslag__code", sa.Text),
        sa.Column("grondslag__omschrijving", sa.Text),
        sa.Column("status__code", sa.Text),
        sa.Column("status__omschrijving", sa.Text),
        sa.Column("peil_datum", sa.Date),
    )
    op.create_table(
        "aanslagen",
        sa.Column("burgerservicenummer", sa.String(9), primary_key=True),
        sa.Column("belastingjaar", sa.Integer, primary_key=True),
        sa.Column("soort", sa.Text, primary_key=True),
        sa.Column("dagtekening", sa.Date, nullable=False),
        sa.Column("verzamelinkomen", sa.Integer),
        sa.Column("verschuldigde_belasting", sa.Integer),
        sa.Column("te_betalen", sa.Integer),
        sa.Column("status", sa.Text, nullable=False),
    )
