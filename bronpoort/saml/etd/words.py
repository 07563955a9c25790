"""What every login that runs over several pages can say."""

WORDS = {
    "go_on": ("Verder", "Continue"),
    "gone_title": ("Deze inlogpoging is voorbij", "This login attempt is over"),
    "gone_text": (
        "Ze is al afgerond of heeft te lang geduurd. Ga terug naar de organisatie en log opnieuw in.",
        "It has been completed already, or took too long. Go back to the organisation and log in again.",
    ),
    "rejected_title": ("Inloggen is niet gelukt", "Logging in did not work"),
    "rejected_text": (
        "We konden het bericht van de andere website niet aannemen. Er zijn geen gegevens gedeeld. "
        "Ga terug naar de organisatie en probeer het opnieuw.",
        "We could not accept the other website's message. No details have been shared. "
        "Go back to the organisation and try again.",
    ),
}
