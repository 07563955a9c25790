"""The tables of the demo source brp."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "personen",
        sa.Column("burgerservicenummer", sa.String(9), primary_key=True),
        sa.Column("voornamen", sa.Text),
        sa.Column("voorvoegsel", sa.Text),
        sa.Column("geslachtsnaam", sa.Text),
        sa.Column("geboortedatum", sa.Text),
        sa.Column("geboorteplaats", sa.Text),
        sa.Column("geslacht", sa.Text),
        sa.Column("straat", sa.Text),
        sa.Column("huisnummer", sa.Integer),
        sa.Column("postcode", sa.Text),
        sa.Column("woonplaats", sa.Text),
    )
