"""The tables of the demo source duo."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "studieschulden",
        sa.Column("burgerservicenummer", sa.String(9), primary_key=True),
        sa.Column("hoofdsom", sa.Integer),
        sa.Column("openstaand_saldo", sa.Integer),
        sa.Column("maandbedrag", sa.Integer),
        sa.Column("achterstand", sa.Integer),
    )
    op.create_table(
        "diplomas",
        sa.Column("burgerservicenummer", sa.String(9), primary_key=True),
        sa.Column("opleiding", sa.Text, primary_key=True),
        sa.Column("instelling", sa.Text),
        sa.Column("behaald_op", sa.Date),
    )
    op.create_table(
        "inschrijvingen",
        sa.Column("burgerservicenummer", sa.String(9), primary_key=True),
        sa.Column("opleiding", sa.Text, primary_key=True),
        sa.Column("instelling", sa.Text),
        sa.Column("begindatum", sa.Date),
        sa.Column("einddatum", sa.Date),
    )
