"""What the test authentication service says, in Dutch and in English."""

WORDS = {
    "site": ("Test-inlogdienst", "Test login service"),
    "log_in_at": ("Inloggen bij {party}", "Log in at {party}"),
    "lead": (
        "Deze inlogdienst is om te testen. Hij controleert niet wie u bent.",
        "This login service is for testing. It does not check who you are.",
    ),
    "person": ("Wie wilt u zijn?", "Who do you want to be?"),
    "facts": ("BSN {bsn}, geboren {born}", "BSN {bsn}, born {born}"),
    "level": ("Betrouwbaarheidsniveau", "Level of assurance"),
    "level_needed": ("Gevraagd is niveau {level} of hoger.", "Level {level} or higher is asked for."),
    "stay": ("Ingelogd blijven", "Stay logged in"),
    "stay_hint": (
        "Tot u {minutes} minuten nergens inlogt. Dit geldt nooit voor niveau 4.",
        "Until you have not logged in anywhere for {minutes} minutes. This never applies to level 4.",
    ),
    "logged_out": ("U bent uitgelogd", "You are logged out"),
    "logged_out_at": (
        "U bent uitgelogd bij {party} en bij de Test-inlogdienst.",
        "You are logged out at {party} and at the Test login service.",
    ),
    "elsewhere": (
        "Hebt u ook bij andere organisaties ingelogd? Log daar dan zelf nog uit, of sluit alle vensters "
        "van uw browser.",
        "Did you log in at other organisations too? Then log out there yourself, or close all windows "
        "of your browser.",
    ),
    "refused_title": ("Dit verzoek klopt niet", "This request is not in order"),
    "refused_text": (
        "Het is al gebruikt of verlopen, of we kennen de afzender niet. Ga terug naar de organisatie en "
        "begin opnieuw.",
        "It has been used or has expired, or we do not know its sender. Go back to the organisation and "
        "start again.",
    ),
}
