"""What every site says, in Dutch and in English."""

LANGUAGES = ("nl", "en")

MONTHS = {
    "nl": (
        *("januari", "februari", "maart", "april", "mei", "juni"),
        *("juli", "augustus", "september", "oktober", "november", "december"),
    ),
    "en": (
        *("January", "February", "March", "April", "May", "June"),
        *("July", "August", "September", "October", "November", "December"),
    ),
}

WORDS = {
    "menu": ("Taal en uitloggen", "Language and logging out"),
    "test_banner": (
        "Testomgeving. Gebruik hier geen echte gegevens.",
        "Test site. Do not use real details here.",
    ),
    "log_out": ("Uitloggen", "Log out"),
    "day": ("1 dag", "1 day"),
    "days": ("{count} dagen", "{count} days"),
    "year": ("1 jaar", "1 year"),
    "years": ("{count} jaar", "{count} years"),
    "log_in": ("Inloggen", "Log in"),
    "cancel": ("Annuleren en teruggaan", "Cancel and go back"),
    "low": ("Laag", "Low"),
    "substantial": ("Substantieel", "Substantial"),
    "high": ("Hoog", "High"),
    "go_back": ("Terug naar de organisatie", "Back to the organisation"),
    "handoff_title": ("Nog één stap", "One more step"),
    "handoff_text": ("U gaat nu verder op {host}.", "You now go on to {host}."),
    "handoff_button": ("Doorgaan", "Continue"),
    "try_again": ("Opnieuw proberen", "Try again"),
    "forbidden_title": ("Dit is niet gelukt", "That did not work"),
    "forbidden_text": (
        "De pagina was verouderd, of cookies staan uit. Er is niets veranderd. "
        "Ga terug, laad de pagina opnieuw en probeer het nog eens.",
        "The page was out of date, or cookies are off. Nothing has changed. "
        "Go back, reload the page and try again.",
    ),
    "malformed_title": ("Dit is niet gelukt", "That did not work"),
    "malformed_text": (
        "We konden het formulier niet lezen. Er is niets veranderd.",
        "We could not read the form. Nothing has changed.",
    ),
    "not_found_title": ("Niet gevonden", "Not found"),
    "not_found_text": ("Wat u zoekt, staat hier niet.", "What you are looking for is not here."),
    "unavailable_title": ("Er is een storing", "Something is wrong on our side"),
    "unavailable_text": (
        "Het lukt nu niet. Dat ligt niet aan u. Probeer het over een paar minuten opnieuw.",
        "This does not work right now. It is not your fault. Try again in a few minutes.",
    ),
}
