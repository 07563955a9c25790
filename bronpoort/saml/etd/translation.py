"""From eTD's names to a GraphQL query for one login, and from its answer back to those names."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bronpoort.catalog.attributes import (
    ATTRIBUTES_BY_FIELD,
    IDENTIFIERS,
    LOGIN_ARGUMENT,
    LOGIN_QUERY,
    PERSON_IDENTIFIERS,
)
from bronpoort.logins.model import Attribute

LEVEL_FIELD = "niveau"


def concerned_field(identifier_type: str) -> str:
    return f"belanghebbende.{IDENTIFIERS[identifier_type]}"


def user_field(identifier_type: str) -> str:
    return f"gebruiker.{PERSON_IDENTIFIERS[identifier_type]}"


def query_for(fields: Iterable[str]) -> str:
    """Its one variable is `login`. With no fields it still asks the policy whether the login counts."""
    groups: dict[str, dict[str, None]] = {}
    for field in fields:
        owner, _, name = field.partition(".")
        groups.setdefault(owner, {}).update({name: None} if name else {})
    parts = [f"{owner} {{ {' '.join(names)} }}" if names else owner for owner, names in groups.items()]
    selected = " ".join(parts) or "__typename"
    return f"query ($login: UUID!) {{ {LOGIN_QUERY}({LOGIN_ARGUMENT}: $login) {{ {selected} }} }}"


def value_at(answer: Mapping[str, Any], field: str) -> str | None:
    """As SAML writes it."""
    owner, _, name = field.partition(".")
    value = answer.get(owner)
    value = (value or {}).get(name) if name else value
    return str(value).lower() if isinstance(value, bool) else value


def attributes_in(answer: Mapping[str, Any]) -> dict[str, Attribute]:
    """By eTD's name."""
    origins: Sequence[Mapping[str, str]] = answer.get("herkomst") or ()
    return {
        ATTRIBUTES_BY_FIELD[origin["veld"]].name: Attribute(value, origin["bron"], origin["datum"])
        for origin in origins
        if (value := value_at(answer, origin["veld"])) is not None
    }
