"""What the berichtenservice's pages say, in Dutch and in English."""

from bronpoort.saml.etd import words

WORDS = words.WORDS | {
    "site": ("Europees inloggen", "European login"),
    "countries_title": ("Kies uw land", "Choose your country"),
    "log_in_at": ("Inloggen bij {party}", "Log in to {party}"),
    "countries_lead": (
        "Voor: {service}. U logt in met het inlogmiddel van uw eigen land.",
        "For: {service}. You log in with your own country's electronic ID.",
    ),
    "country": ("Welk land heeft uw inlogmiddel uitgegeven?", "Which country issued your electronic ID?"),
    "no_countries": ("Er is nu geen land beschikbaar.", "No country is available right now."),
    "kind": ("Voor wie logt u in?", "Whom are you logging in for?"),
    "person": ("Voor uzelf", "For yourself"),
    "company": ("Voor een bedrijf", "For a company"),
    "again_title": ("Log nog één keer in", "Log in one more time"),
    "bsn_needed": (
        "{party} heeft uw burgerservicenummer (BSN) nodig.",
        "{party} needs your citizen service number (BSN).",
    ),
    "bsn_wanted": (
        "{party} vraagt om uw burgerservicenummer (BSN), maar kan ook zonder.",
        "{party} asks for your citizen service number (BSN), but can do without.",
    ),
    "again_text": (
        "Uw naam en geboortedatum waren niet genoeg om u in het Nederlandse bevolkingsregister te vinden.",
        "Your name and date of birth were not enough to find you in the Dutch population register.",
    ),
    "without_bsn": ("Verder zonder BSN", "Continue without a BSN"),
    "again_more": (
        "Uw land vraagt u nu om meer te delen, zoals uw geboorteplaats en geslacht. Daarmee zoeken we u op.",
        "Your country will now ask you to share more, such as your place of birth and gender. We use that to "
        "look you up.",
    ),
    "logged_out_title": ("U bent uitgelogd", "You are logged out"),
    "logged_out_at": ("U bent uitgelogd bij {party}.", "You are logged out of {party}."),
    "logged_out_text": (
        "In uw eigen land en bij andere diensten bent u misschien nog ingelogd. "
        "Sluit alle vensters van uw browser.",
        "You may still be logged in in your own country and at other services. "
        "Close all your browser's windows.",
    ),
}
