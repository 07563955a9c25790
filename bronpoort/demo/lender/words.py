"""All that the site says, in Dutch and English."""

from datetime import datetime

LANGUAGES = ("nl", "en")

ENDINGS = {
    "access_denied": (
        "U gaf geen toestemming. Wij hebben niets opgehaald.",
        "You did not give consent. We have fetched nothing.",
    ),
    "cancelled": ("U bent gestopt. Wij hebben niets opgehaald.", "You cancelled. We have fetched nothing."),
    "expired": ("Het verzoek is verlopen. Begin opnieuw.", "The request has expired. Start again."),
    "stray": (
        "Dit antwoord hoort niet bij een aanvraag uit deze browser. Begin opnieuw.",
        "This answer does not belong to an application from this browser. Start again.",
    ),
    "failed": (
        "Toestemming vragen lukt nu niet. Probeer het later opnieuw.",
        "We cannot ask for consent right now. Try again later.",
    ),
}
CONSENT_ENDED = {
    "CONSENT_REVOKED": (
        "U heeft uw toestemming ingetrokken. De bronnen geven ons niets meer.",
        "You have withdrawn your consent. The sources no longer give us anything.",
    ),
    "CONSENT_EXPIRED": (
        "Uw toestemming is verlopen. De bronnen geven ons niets meer.",
        "Your consent has expired. The sources no longer give us anything.",
    ),
}
_AMOUNTS = {
    "verzamelinkomen": ("Verzamelinkomen", "Total income"),
    "inkomenUitBox1": ("Inkomen uit werk en woning", "Income from work and home"),
    "hoofdsom": ("Oorspronkelijke studieschuld", "Original student debt"),
    "openstaandSaldo": ("Openstaande studieschuld", "Remaining student debt"),
    "maandbedrag": ("Maandbedrag", "Monthly repayment"),
    "brutoJaarinkomen": ("Bruto jaarinkomen", "Gross yearly income"),
    "bedrag": ("Bedrag van het krediet", "Amount of the credit"),
    "achterstand": ("Betalingsachterstand", "Arrears"),
}
_WORDS = {
    **ENDINGS,
    **CONSENT_ENDED,
    **_AMOUNTS,
    "grondslag.omschrijving": ("Soort aanslag", "Kind of assessment"),
    "dienstverbanden.werkgever": ("Werkgever", "Employer"),
    "dienstverbanden.soortContract": ("Soort contract", "Kind of contract"),
    "soort": ("Soort krediet", "Kind of credit"),
    "belastingdienst": ("Belastingdienst", "Belastingdienst"),
    "duo": ("DUO", "DUO"),
    "uwv": ("UWV", "UWV"),
    "bkr": ("BKR", "BKR"),
    "demo": (
        "Demo van Bronpoort. Deze hypotheekverlener en alle personen zijn verzonnen.",
        "A demo of Bronpoort. This lender and all persons are made up.",
    ),
    "home": ("Een hypotheek, zonder papierwerk", "A mortgage, without the paperwork"),
    "lead": (
        "Met uw toestemming halen wij uw gegevens op bij de Belastingdienst, DUO, UWV en BKR. "
        "Uw BSN krijgen wij niet te zien.",
        "With your consent we fetch your details from the Belastingdienst, DUO, UWV and BKR. "
        "We never see your BSN.",
    ),
    "apply": ("Hypotheek aanvragen", "Apply for a mortgage"),
    "how": ("Zo werkt het", "How it works"),
    "step1": ("U logt in bij het toestemmingsportaal.", "You log in at the consent portal."),
    "step2": ("U kiest welke gegevens u deelt.", "You choose which details to share."),
    "step3": (
        "U ziet hier wat wij kregen. Intrekken kan altijd.",
        "You see here what we received. You can withdraw at any time.",
    ),
    "application": ("Uw aanvraag", "Your application"),
    "received": ("Dit kregen wij van de bronnen.", "This is what the sources gave us."),
    "partly": ("Niet elke bron gaf antwoord.", "Not every source answered."),
    "not_shared": ("Niet gedeeld", "Not shared"),
    "nothing": ("Niets bekend", "Nothing on record"),
    "refused": ("Geen gegevens gekregen", "No data received"),
    "trace": ("Kenmerk", "Reference"),
    "consent": ("Uw toestemming", "Your consent"),
    "until": ("Geldig tot", "Valid until"),
    "pseudonym": ("Uw pseudoniem bij ons", "Your pseudonym with us"),
    "pseudonym_why": (
        "Hieraan herkennen wij u, zonder uw BSN. Elke andere organisatie krijgt een ander pseudoniem.",
        "This is how we recognise you without your BSN. Every other organisation gets a different one.",
    ),
    "try": (
        "Probeer het: trek uw toestemming in, kom terug en vraag de gegevens opnieuw op.",
        "Try it: withdraw your consent, come back and ask for the details again.",
    ),
    "mine": ("Mijn toestemmingen (nieuw tabblad)", "My consents (new tab)"),
    "again": ("Opnieuw opvragen", "Ask again"),
    "anew": ("Nieuwe aanvraag", "New application"),
}


class Speaker:
    def __init__(self, language: str) -> None:
        self.language = language

    def __call__(self, key: str) -> str:
        return _WORDS[key][LANGUAGES.index(self.language)]

    def value(self, field: str, value: object) -> str:
        if field not in _AMOUNTS or not isinstance(value, int):
            return str(value)
        return f"€\u00a0{value:,}".replace(",", ".") if self.language == "nl" else f"€{value:,}"

    def day(self, moment: datetime) -> str:
        return moment.astimezone().strftime("%d-%m-%Y" if self.language == "nl" else "%Y-%m-%d")
