"""What the koppelpunt says, in Dutch and in English."""

WORDS = {
    "site": ("BRP-koppelpunt", "BRP linking service"),
    "pending_title": ("We zoeken uw burgerservicenummer", "We are looking for your citizen service number"),
    "pending_text": (
        "We konden u niet met zekerheid vinden in de Basisregistratie Personen. Een medewerker kijkt ernaar.",
        "We could not find you with certainty in the Dutch population register. An officer will check.",
    ),
    "rejected_title": (
        "We hebben geen burgerservicenummer gevonden",
        "We have found no citizen service number",
    ),
    "rejected_text": (
        "Een medewerker kon uw inlogmiddel niet koppelen aan de Basisregistratie Personen.",
        "An officer could not link your means of logging in to the Dutch population register.",
    ),
    "reference": ("Uw zaaknummer", "Your case reference"),
    "keep_it": (
        "Bewaar dit nummer, en noem het als u contact opneemt.",
        "Keep this reference, and quote it when you get in touch.",
    ),
    "meanwhile": (
        "U kunt verder zonder burgerservicenummer. Sommige diensten kunt u dan nog niet gebruiken.",
        "You can go on without a citizen service number. Some services will not be open to you yet.",
    ),
    "go_on": ("Verder", "Continue"),
    "expired_title": ("Deze pagina is verlopen", "This page has expired"),
    "expired_text": (
        "Ga terug naar de website van de organisatie en log opnieuw in.",
        "Go back to the organisation's website and log in again.",
    ),
}
