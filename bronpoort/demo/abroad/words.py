"""What the test member state says, in Dutch and in English."""

from pathlib import Path

from bronpoort.pages.rendering import Templates
from bronpoort.saml.eidas.wire.names import LEVELS

_WORDS = {
    "log_in_at": ("Inloggen bij {party}", "Log in at {party}"),
    "a_service": ("een dienst in {country}", "a service in {country}"),
    "login_lead": (
        "Dit land bestaat niet. Het is om te testen, en controleert niet wie u bent.",
        "This country does not exist. It is for testing, and does not check who you are.",
    ),
    "identity": ("Wie wilt u zijn?", "Who do you want to be?"),
    "about_eleni": ("Staat niet in de BRP. Naam in twee schriften.", "Not in the BRP. Name in two scripts."),
    "about_fatima": ("Staat in de BRP, anders geschreven.", "In the BRP, written differently."),
    "about_sam": (
        "Heeft in de BRP een naamgenoot die elders is geboren.",
        "Has a namesake in the BRP who was born elsewhere.",
    ),
    "about_kim": (
        "Is in de BRP niet van een naamgenoot te onderscheiden.",
        "Cannot be told from a namesake in the BRP.",
    ),
    "about_company": ("Erika handelt namens het bedrijf.", "Erika acts for the company."),
    "about_guardian": ("Jean handelt namens Odette.", "Jean acts for Odette."),
    "level": ("Betrouwbaarheidsniveau", "Level of assurance"),
    "level_needed": ("Gevraagd is {level} of hoger.", "{level} or higher is asked for."),
    "service_title": ("Een dienst in het buitenland", "A service abroad"),
    "service_lead": (
        "Kies wat deze testdienst vraagt, en log in met uw Nederlandse middel.",
        "Choose what this test service asks for, and log in with your Dutch means.",
    ),
    "person": ("Voor wie logt u in?", "For whom do you log in?"),
    "natural": ("Een persoon", "A person"),
    "legal": ("Een bedrijf", "A company"),
    "sector": ("Soort dienstverlener", "Kind of provider"),
    "public": ("Publiek", "Public"),
    "private": ("Privaat", "Private"),
    "provider": ("Naam van de dienstverlener", "Name of the provider"),
    "provider_hint": ("Mag leeg blijven.", "May be left empty."),
    "provider_name": ("Fictieve Universiteit", "Fictitious University"),
    "optional_natural": ("Extra gegevens van een persoon", "More details of a person"),
    "optional_legal": ("Extra gegevens van een bedrijf", "More details of a company"),
    "succeeded": ("U bent ingelogd", "You are logged in"),
    "failed": ("U bent niet ingelogd", "You are not logged in"),
    "status": ("Status", "Status"),
    "attributes": ("Ontvangen gegevens", "Details received"),
    "not_latin": ("geen Latijns schrift", "not in Latin script"),
    "again": ("Opnieuw beginnen", "Start again"),
    "refused_title": ("Dit bericht klopt niet", "This message is not in order"),
    "refused_text": (
        "Het is verlopen of al gebruikt, of komt van een onbekende partij. Begin opnieuw.",
        "It has expired or been used, or comes from an unknown party. Start again.",
    ),
}


def templates(country: str) -> Templates:
    site = {"site": (f"Testlidstaat {country}", f"Test member state {country}")}
    return Templates(Path(__file__).parent / "templates", _WORDS | site, levels=LEVELS)
