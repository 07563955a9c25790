"""What a question and an answer must be, however they travelled."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from bronpoort.errors import InputError
from bronpoort.saml.eidas.model import Answer, Question, Value
from bronpoort.saml.eidas.wire import names
from bronpoort.saml.etd.model import Failure
from bronpoort.xmldoc.document import Rejected, new_id

MAX_NAME_CHARACTERS = 1024
"""Of a provider's name and of its RequesterID."""
MAX_VALUE_CHARACTERS = 4096
MAX_IDENTIFIER_CHARACTERS = 256

_IDENTIFIER = re.compile(r"([A-Z]{2})/([A-Z]{2})/\S+")


@dataclass(frozen=True, slots=True, kw_only=True)
class Asking:
    """A request's content, as its sender wrote it."""

    citizen_country: str
    provider_country: str | None
    levels: Sequence[str]
    is_minimum: bool
    sp_types: Sequence[str]
    """From the request and from metadata."""
    attributes: Mapping[str, bool]
    provider_name: str | None
    requester_id: str | None
    name_id_format: str | None


def denied(message: str) -> Failure:
    return Failure("Requester", "RequestDenied", message)


def judged(asking: Asking, own_country: str) -> tuple[Question, Failure | None]:
    """With a failure, the question is good only for answering with it."""
    notified = {names.NOTIFIED[uri] for uri in asking.levels if uri in names.NOTIFIED}
    level = min(notified, key=names.LEVELS.index, default=names.LEVELS[-1])
    has_country = names.COUNTRY.fullmatch(asking.provider_country or "")
    question = Question(
        citizen_country=own_country,
        provider_country=has_country[0] if has_country else own_country,
        level=level,
        is_public=set(asking.sp_types) == {"public"},
        attributes={name: must for name, must in asking.attributes.items() if name in names.REQUESTABLE},
        provider_name=" ".join((asking.provider_name or "").split()) or None,
        requester_id=asking.requester_id or None,
        name_id_format=asking.name_id_format if asking.name_id_format in names.NAME_ID_FORMATS else None,
    )
    # A login may turn out higher than was asked, so a list of exact levels must allow for that.
    allows_higher = asking.is_minimum or notified == set(names.LEVELS[names.LEVELS.index(level) :])
    sets = ({person + word for word in words} for person, words in names.MANDATORY.items())
    longest = max(len(question.provider_name or ""), len(question.requester_id or ""))
    demands = {
        "The request is for a citizen of another country.": asking.citizen_country == own_country,
        "The request does not name the provider's country.": has_country,
        "Ask for a notified level of assurance, as a minimum.": notified and allows_higher,
        "SPType must be either public or private.": set(asking.sp_types) in ({"public"}, {"private"}),
        "Ask for a whole mandatory data set.": any(each <= question.attributes.keys() for each in sets),
        f"A name has at most {MAX_NAME_CHARACTERS} characters.": longest <= MAX_NAME_CHARACTERS,
    }
    if problem := next((problem for problem, is_met in demands.items() if not is_met), None):
        return question, denied(problem)
    if asking.name_id_format and not question.name_id_format:
        return question, Failure("Requester", "InvalidNameIDPolicy", "This NameID format is not supported.")
    return question, None


def is_latin(text: str) -> bool:
    """For a value that does not say. Modifier letters, such as an apostrophe, belong to no script."""
    letters = (each for each in unicodedata.normalize("NFKD", text) if each.isalpha())
    return all(
        "LATIN" in unicodedata.name(each, "") or unicodedata.category(each) == "Lm" for each in letters
    )


def checked_answer(
    level: str,
    subject: str,
    authenticated_at: int,
    listed: Iterable[tuple[str, Sequence[Value]]],
    country: str,
) -> Answer:
    if level not in names.NOTIFIED:
        raise Rejected("the level of assurance is not a notified one")
    attributes: dict[str, tuple[Value, ...]] = {}
    for name, values in listed:
        if not name or name in attributes:
            raise Rejected("an attribute has no name, or is given twice")
        if not values or not all(0 < len(value.text) <= MAX_VALUE_CHARACTERS for value in values):
            raise Rejected(f"a value is empty, or is longer than {MAX_VALUE_CHARACTERS} characters")
        attributes[name] = tuple(values)
    if not 0 < len(subject) <= MAX_VALUE_CHARACTERS:
        raise Rejected("the subject is empty or too long")
    _require_origin(subject, attributes, country)
    return Answer(
        level=names.NOTIFIED[level], subject=subject, authenticated_at=authenticated_at, attributes=attributes
    )


def _require_origin(subject: str, attributes: Mapping[str, Sequence[Value]], country: str) -> None:
    """Otherwise one country could log someone in as the citizen of another."""
    held = _identifiers_among(attributes)
    if not any(name in names.REQUESTABLE for name in held):
        raise Rejected("the answer has no identifier of a person")
    origins = {found[1]} if (found := _IDENTIFIER.fullmatch(subject)) else set()
    for first, *more in (attributes[name] for name in held):
        found = _IDENTIFIER.fullmatch(first.text)
        if more or not found or len(first.text) > MAX_IDENTIFIER_CHARACTERS:
            raise Rejected(
                f"an identifier is one XX/YY/value of at most {MAX_IDENTIFIER_CHARACTERS} characters"
            )
        origins.add(found[1])
    if origins != {country}:
        raise Rejected("an identifier is from another country than the one that was chosen")


def require_destination(answer: Answer, own_country: str) -> None:
    """An identifier that was made for another country would give the same person a second link here."""
    held = (answer.attributes[name][0].text for name in _identifiers_among(answer.attributes))
    if any(
        found and found[2] != own_country for found in map(_IDENTIFIER.fullmatch, (answer.subject, *held))
    ):
        raise Rejected(f"an identifier is meant for another country than {own_country}")


def _identifiers_among(attributes: Mapping[str, Sequence[Value]]) -> list[str]:
    return [name for name, each in names.DEFINITIONS.items() if each.is_identifier and name in attributes]


def name_id(question: Question, answer: Answer) -> tuple[str, str]:
    """Its format and its value."""
    form = question.name_id_format or names.PERSISTENT
    return form, new_id() if form == names.TRANSIENT else answer.subject


def values_to_send(answer: Answer) -> Mapping[str, Sequence[Value]]:
    if not all(
        values and all(value.text.strip() for value in values) for values in answer.attributes.values()
    ):
        raise InputError("eIDAS forbids an attribute without a value")
    return answer.attributes


@contextmanager
def writing() -> Iterator[None]:
    try:
        yield
    except ValueError:
        raise InputError("a value holds a character that XML cannot carry") from None
