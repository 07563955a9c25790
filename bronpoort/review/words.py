"""The report's terms, numbers and dates, in Dutch and English."""

from dataclasses import dataclass
from datetime import date

from markupsafe import Markup

from bronpoort.catalog.model import Text
from bronpoort.review.periods import moment_of

_MONTHS = (
    "januari februari maart april mei juni juli augustus september oktober november december",
    "January February March April May June July August September October November December",
)
_TERMS = {
    "allowed": ("Ja", "Yes"),
    "partly": ("Deels", "Partly"),
    "house_rule": ("Huisregel weigert", "House rule refuses"),
    "refused": ("Geweigerd", "Refused"),
    "not_listed": ("Nee", "No"),
    "unexpected": ("Ja, buiten de catalogus", "Yes, outside the catalog"),
    "active": ("geldig", "valid"),
    "revoked": ("ingetrokken", "revoked"),
    "not_yet": ("nog niet geldig", "not valid yet"),
    "ended": ("verlopen", "ended"),
    "no_provider": (
        "zonder werking: de catalogus noemt deze partij niet",
        "void: the catalog omits this party",
    ),
    "no_integrator": (
        "zonder werking: de tussenpartij is niet toegelaten",
        "void: the integrator is not approved",
    ),
    "no_grants": (
        "zonder werking: deze dienst loopt niet via een aansluiting",
        "void: no grant opens this service",
    ),
    "approval": ("het akkoord van de persoon", "the person's approval"),
    "consent": ("de toestemming van de persoon", "the person's consent"),
    "login": ("een inlog van de persoon bij deze dienst", "a login of the person at this service"),
    "bsn": ("het BSN van de persoon", "the person's BSN"),
    "oin": ("het eigen organisatienummer (OIN)", "the caller's own organisation number (OIN)"),
    "legal_basis": ("de wettelijke grondslag van de dienst", "the service's legal basis"),
    "given": ("elke waarde, maar niet leeg", "any value, but not empty"),
    "free": ("elke waarde, of geen", "any value, or none"),
    "within": ("een of meer van", "one or more of"),
    "claim": ("wat voor de vrager is vastgelegd als", "what is registered for the caller as"),
    "authentication_services": ("Authenticatiediensten", "Authentication services"),
    "berichtenservices": ("eIDAS-berichtenservices", "eIDAS berichtenservices"),
    "registration_desks": ("Balies die naamgenoten registreren", "Desks that register namesakes"),
    "bsn_list": ("BSN-lijst", "BSN list"),
    "sector_ids": ("Sectoren met een eigen nummer", "Sectors with a number of their own"),
    "GRANT_INACTIVE": ("Geen geldige aansluiting", "No valid grant"),
    "RATE_LIMITED": ("Te veel verzoeken in een uur", "Too many requests in an hour"),
    "CONSENT_NOT_FOUND": ("Geen toestemming", "No consent"),
    "CONSENT_REVOKED": ("Toestemming ingetrokken", "Consent withdrawn"),
    "CONSENT_EXPIRED": ("Toestemming verlopen", "Consent expired"),
    "PURPOSE_MISMATCH": ("Toestemming voor een ander doel", "Consent for another purpose"),
    "LOGIN_NOT_FOUND": ("Geen inlog", "No login"),
    "LOGIN_EXPIRED": ("Inlog verlopen", "Login expired"),
    "LEVEL_TOO_LOW": ("Ingelogd op een te laag niveau", "Logged in at too low a level"),
    "MANDATE_INVALID": ("Geen geldige machtiging", "No valid mandate"),
    "ATTEMPTS_USED": ("Geen pogingen meer over", "No attempts left"),
    "PREVIEW_REQUIRED": (
        "De persoon heeft het bewijs niet goedgekeurd",
        "The person did not accept the evidence",
    ),
    "NO_LEGAL_BASIS": ("Geen wettelijke grondslag", "No legal basis"),
    "FIELD_NOT_PERMITTED": ("Gegeven niet toegestaan", "Field not allowed"),
    "ARGUMENT_NOT_PERMITTED": ("Zoekwaarde niet toegestaan", "Search value not allowed"),
    "ENCRYPTION_IMPOSSIBLE": ("Antwoord kon niet versleuteld worden", "Answer could not be encrypted"),
    "SCOPE_NOT_PERMITTED": ("Toestemming gevraagd buiten de catalogus", "Consent asked outside the catalog"),
    "RETURN_URL_NOT_REGISTERED": ("Onbekend terugkeeradres", "Unknown return address"),
    "PERSON_NOT_VERIFIED": ("Niet zeker om wie het gaat", "Not certain who the person is"),
    "STAMSLEUTEL_AMBIGUOUS": ("Meer personen met deze naam", "Several people with this name"),
    "SECTOR_REQUEST_INVALID": (
        "Ongeldig verzoek om een sectornummer",
        "Invalid request for a sector's number",
    ),
    "SECTOR_ID_CONFLICT": ("Al een ander sectornummer gekoppeld", "Linked to another sector number"),
    "POLICY_DENIED": ("Geweigerd door een huisregel", "Refused by a house rule"),
    "UNAVAILABLE": ("Een onderdeel was onbereikbaar", "A part could not be reached"),
    "BAD_USER_INPUT": ("Ongeldige zoekwaarde", "Invalid search value"),
    "BAD_REQUEST": ("Onleesbaar verzoek", "Unreadable request"),
    "GRAPHQL_PARSE_FAILED": ("Schrijffout in de vraag", "Syntax error in the query"),
    "GRAPHQL_VALIDATION_FAILED": ("Vraag past niet bij de bron", "Query does not fit the source"),
    "OPERATION_NOT_SUPPORTED": ("Iets anders dan opvragen", "Something other than reading"),
    "LIMIT_EXCEEDED": ("Verzoek te groot", "Request too large"),
    "METHOD_NOT_ALLOWED": ("Verkeerd verstuurd", "Sent in the wrong way"),
    "NOT_ACCEPTABLE": ("Onbekend formaat gevraagd", "Unknown format asked for"),
    "UNSUPPORTED_MEDIA_TYPE": ("Onbekend formaat verstuurd", "Unknown format sent"),
    "SOURCE_FAILED": ("De bron gaf een fout", "The source failed"),
    "INTERNAL_ERROR": ("Fout in Bronpoort", "Fault in Bronpoort"),
    "UNKNOWN": ("Reden onbekend", "Reason unknown"),
    "services.csv": ("Diensten", "Services"),
    "fields.csv": ("Gegevens, doelen en gebruik", "Fields, purposes and use"),
    "arguments.csv": ("Zoekwaarden", "Search values"),
    "grants.csv": ("Aansluitingen", "Grants"),
    "matrix.csv": ("Matrix", "Matrix"),
    "requests.csv": ("Verzoeken per dienst en reden", "Requests by service and reason"),
    "days.csv": ("Verzoeken per dag", "Requests by day"),
    "changes.csv": ("Wijzigingen", "Changes"),
}


@dataclass(frozen=True, slots=True)
class Words:
    language: str

    def __call__(self, dutch: str, english: str) -> str:
        return dutch if self.language == "nl" else english

    def term(self, key: str) -> str:
        return self(*_TERMS.get(key, (key, key)))

    def text(self, text: Text) -> Markup:
        """Isolated, so that a change of writing direction in it ends with it."""
        if self.language == "en" and text.en:
            return Markup("<bdi>{}</bdi>").format(text.en)
        return Markup('<bdi lang="nl">{}</bdi>').format(text.nl)

    def number(self, number: int) -> str:
        return f"{number:,}".replace(",", self(".", ","))

    def count(self, number: int, dutch: str, english: str) -> str:
        """Each noun is given as `singular|plural`."""
        return f"{self.number(number)} {self(dutch, english).split('|')[number != 1]}"

    def days(self, number: int) -> str:
        days = self.count(number, "dag|dagen", "day|days")
        return (
            f"{days} ({self.count(number // 365, 'jaar|jaar', 'year|years')})" if number % 365 == 0 else days
        )

    def date(self, day: date) -> str:
        return self.period(day.isoformat())

    def moment(self, seconds: float) -> str:
        moment = moment_of(seconds)
        return f"{self.date(moment.date())}, {moment:%H:%M} UTC"

    def period(self, period: str) -> str:
        year, month, day = [*map(int, period.split("-")), 0, 0][:3]
        return " ".join(
            str(part) for part in (day, month and self(*_MONTHS).split()[month - 1], year) if part
        )

    def file(self, page: str) -> str:
        return self(f"{page}.html", f"{page}.en.html")
