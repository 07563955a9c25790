"""`[sources.NAME.persons]`: where the persons are."""

from bronpoort.documents import Model


class PersonColumns(Model):
    table: str = "personen"
    bsn: str = "burgerservicenummer"
    voornamen: str = "voornamen"
    voorvoegsel: str = "voorvoegsel"
    """Empty if the geslachtsnaam includes it."""
    geslachtsnaam: str = "geslachtsnaam"
    geboortedatum: str = "geboortedatum"
    geboorteplaats: str = "geboorteplaats"
    geslacht: str = ""
    """With M and V. Only matching reads it."""
