"""One change between two policies, and its sentence in Dutch and English."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from bronpoort.catalog.model import Text

Language = Literal["nl", "en"]

_SENTENCES = {
    "gains": ("{who}: krijgt {field}, voor: {purpose}.", "{who}: gains {field}, for: {purpose}."),
    "loses": ("{who}: verliest {field}, voor: {purpose}.", "{who}: loses {field}, for: {purpose}."),
    "service_added": (
        "De dienst is nieuw, met als doel: {new}.",
        "The service is new, with the purpose: {new}.",
    ),
    "service_removed": ("De dienst vervalt.", "The service is gone."),
    "purpose": (
        "Het doel van {what} was '{old}' en wordt '{new}'.",
        "The purpose of {what} was '{old}' and becomes '{new}'.",
    ),
    "english_purpose": (
        "Het Engelse doel van {what} was '{old}' en wordt '{new}'.",
        "The English purpose of {what} was '{old}' and becomes '{new}'.",
    ),
    "vocabulary": (
        "De omschrijving van {what} was '{old}' en wordt '{new}'.",
        "The description of {what} was '{old}' and becomes '{new}'.",
    ),
    "module": (
        "De Rego is gelijk, maar de gecompileerde module niet. Een andere versie van OPA kan dat verklaren; "
        "anders is een van beide modules niet uit deze Rego gemaakt. Bouw de bundel opnieuw.",
        "The Rego is the same, but the compiled module is not. Another version of OPA can explain that; "
        "otherwise one of the modules was not made from this Rego. Build the bundle again.",
    ),
    "module_unchecked": (
        "Of de gecompileerde module uit deze Rego is gemaakt, is zonder een werkende 'opa' niet na te gaan.",
        "Whether the compiled module was made from this Rego cannot be checked without a working 'opa'.",
    ),
    "setting": ("{what} gaat van {old} naar {new}.", "{what} goes from {old} to {new}."),
    "argument": (
        "In {scope} gaat het argument {what} van {old} naar {new}.",
        "In {scope}, the argument {what} goes from {old} to {new}.",
    ),
    "values_added": (
        "In {scope} mag {what} nu ook zijn: {new}.",
        "In {scope}, {what} may now also be: {new}.",
    ),
    "values_removed": (
        "In {scope} mag {what} niet meer zijn: {old}.",
        "In {scope}, {what} may no longer be: {old}.",
    ),
    "instance_added": (
        "OIN {who} kan mensen laten inloggen via eTD, zonder aansluiting, als {what}.",
        "OIN {who} can have people log in over eTD, without a grant, as {what}.",
    ),
    "instance_removed": ("Inloggen via eTD als {what} vervalt.", "Logging in over eTD as {what} ends."),
    "offered": ("Nieuw is {what}.", "New is {what}."),
    "withdrawn": ("Vervallen is {what}.", "No longer offered is {what}."),
    "query": (
        "De query van {what} verandert. De scopes blijven de grens.",
        "The query of {what} changes. The scopes remain the limit.",
    ),
    "template": (
        "Het sjabloon van het bewijs verandert. Lees wat er nu in het document staat.",
        "The evidence's template changes. Read what the document now says.",
    ),
    "listed": ("{who} komt op de stelsellijst {what}.", "{who} joins the scheme's list {what}."),
    "unlisted": ("{who} gaat van de stelsellijst {what} af.", "{who} leaves the scheme's list {what}."),
    "wording": (
        "Alleen namen, labels of vertalingen veranderen.",
        "Only names, labels or translations change.",
    ),
    "rego": (
        "De Rego in {what} is {new}. Het gevolg is niet uit de catalogus af te lezen.",
        "The Rego in {what} was {new}. Its effect cannot be read off the catalog.",
    ),
}


@dataclass(frozen=True)
class Change:
    kind: str
    service: str | None
    widens: bool | None
    """None if only a person can tell."""
    words: Mapping[str, str | Text]

    def sentence(self, language: Language) -> str:
        chosen = {
            name: word if isinstance(word, str) else (word.en if language == "en" else None) or word.nl
            for name, word in self.words.items()
        }
        return _SENTENCES[self.kind][language == "en"].format(**chosen)
