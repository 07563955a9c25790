"""Who one can be in the test member state. Everyone here is made up."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bronpoort.saml.eidas.model import LEGAL, NATURAL, REPRESENTATIVE, Question, Value
from bronpoort.saml.eidas.wire.names import DEFINITIONS
from bronpoort.saml.eidas.wire.rules import is_latin
from bronpoort.xmldoc.document import encode

Facts = Mapping[str, str | tuple[str, ...]]
"""By an attribute's last word. An identifier lacks its two countries."""


@dataclass(frozen=True, slots=True)
class Identity:
    name: str
    facts: Facts
    person: str = NATURAL
    representative: Facts = field(default_factory=dict)

    def attributes(self, question: Question) -> dict[str, tuple[Value, ...]]:
        """The mandatory sets, and the rest as far as it is asked. The party's identifier comes first."""
        known = {self.person + word: value for word, value in self.facts.items()}
        known |= {NATURAL + REPRESENTATIVE + word: value for word, value in self.representative.items()}
        released = {}
        for name, value in known.items():
            kind, texts = DEFINITIONS[name], (value,) if isinstance(value, str) else value
            if kind.is_identifier:
                texts = (f"{question.citizen_country}/{question.provider_country}/{value}",)
            if kind.is_mandatory or kind.person + kind.word in question.attributes:
                released[name] = tuple(Value(text, is_latin(text)) for text in texts)
        return released


def _person(
    number: int, given: str | tuple[str, ...], family: str | tuple[str, ...], born: str, **more: str
) -> Facts:
    mandatory = {"CurrentGivenName": given, "CurrentFamilyName": family, "DateOfBirth": born}
    return {"PersonIdentifier": f"TEST{number:04}", **mandatory, **more}


def _address(number: str, street: str) -> str:
    """As nodes write it: without a root, and with a prefix that is declared nowhere."""
    parts = {
        "LocatorDesignator": number,
        "Thoroughfare": street,
        "PostName": "Proefstad",
        "PostCode": "99999",
    }
    return encode("".join(f"<eidas:{name}>{text}</eidas:{name}>" for name, text in parts.items()).encode())


IDENTITIES = {
    "eleni": Identity(
        "Eleni de Dokimastiki (Ελένη ντε Δοκιμαστική)",
        _person(
            1,
            ("Eleni", "Ελένη"),
            ("de Dokimastiki", "ντε Δοκιμαστική"),
            "1985-03-25",
            PlaceOfBirth="Proefstad",
            Gender="Female",
            CurrentAddress=_address("22", "Odos Paradeigmatos"),
        ),
    ),
    "fatima": Identity(
        "FATIMA EL FICTIEF",
        _person(2, "FATIMA", "EL FICTIEF", "1993-11-02", PlaceOfBirth="TESTDORP", Gender="Female"),
    ),
    "sam": Identity(
        "Sam Tweeling", _person(3, "Sam", "Tweeling", "1990-01-01", PlaceOfBirth="Testdorp", Gender="Male")
    ),
    "kim": Identity(
        "Kim Tweeling", _person(4, "Kim", "Tweeling", "1990-01-01", PlaceOfBirth="Testdorp", Gender="Female")
    ),
    "company": Identity(
        "Erika Musterfrau, Fiktive Beispiel GmbH",
        {
            "LegalPersonIdentifier": "TEST9001",
            "LegalName": "Fiktive Beispiel GmbH",
            "LegalPersonAddress": _address("1", "Musterweg"),
            "VATRegistrationNumber": "XA999999999",
            "TaxReference": "TEST-TAX-9001",
            "D-2012-17-EUIdentifier": "XATEST.9001",
            "LEI": "TEST00FICTITIOUS9001",
            "EORI": "XA999999999001",
            "SEED": "XA00099999001",
            "SIC": "9999",
        },
        LEGAL,
        _person(5, "Erika", "Musterfrau", "1975-08-12", Gender="Female"),
    ),
    "guardian": Identity(
        "Jean Exemple, Odette Imaginaire",
        _person(6, "Odette", "Imaginaire", "1941-06-30", PlaceOfBirth="Proefstad", Gender="Female"),
        representative=_person(7, "Jean", "Exemple", "1970-02-14", Gender="Male"),
    ),
}
