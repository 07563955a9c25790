"""The countries of the EEA, in Dutch and in English. eIDAS calls Greece EL."""

from bronpoort.pages.words import LANGUAGES

_COUNTRIES = {
    "AT": ("Oostenrijk", "Austria"),
    "BE": ("België", "Belgium"),
    "BG": ("Bulgarije", "Bulgaria"),
    "CY": ("Cyprus", "Cyprus"),
    "CZ": ("Tsjechië", "Czechia"),
    "DE": ("Duitsland", "Germany"),
    "DK": ("Denemarken", "Denmark"),
    "EE": ("Estland", "Estonia"),
    "EL": ("Griekenland", "Greece"),
    "ES": ("Spanje", "Spain"),
    "FI": ("Finland", "Finland"),
    "FR": ("Frankrijk", "France"),
    "GR": ("Griekenland", "Greece"),
    "HR": ("Kroatië", "Croatia"),
    "HU": ("Hongarije", "Hungary"),
    "IE": ("Ierland", "Ireland"),
    "IS": ("IJsland", "Iceland"),
    "IT": ("Italië", "Italy"),
    "LI": ("Liechtenstein", "Liechtenstein"),
    "LT": ("Litouwen", "Lithuania"),
    "LU": ("Luxemburg", "Luxembourg"),
    "LV": ("Letland", "Latvia"),
    "MT": ("Malta", "Malta"),
    "NL": ("Nederland", "the Netherlands"),
    "NO": ("Noorwegen", "Norway"),
    "PL": ("Polen", "Poland"),
    "PT": ("Portugal", "Portugal"),
    "RO": ("Roemenië", "Romania"),
    "SE": ("Zweden", "Sweden"),
    "SI": ("Slovenië", "Slovenia"),
    "SK": ("Slowakije", "Slovakia"),
    "XA": ("Testlidstaat XA", "Test member state XA"),
}


def country_name(code: str, language: str) -> str:
    return _COUNTRIES[code][LANGUAGES.index(language)] if code in _COUNTRIES else code
