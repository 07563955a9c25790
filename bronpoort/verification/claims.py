"""A Verify request, read into claims of which no two guess at the same thing.

Nothing here has seen the person's data, so no error can tell anything about it.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal, DecimalException
from typing import Any

from bronpoort.verification.attributes import Attribute, Keys, Node
from bronpoort.verification.locations import Step, read_location
from bronpoort.verification.problems import Problem, malformed

BODY_BYTES = 64 * 1024
MAX_CLAIMS = 50
MAX_ITEMS = 100
MAX_VALUES = 1000
MAX_TEXT = 1000

_LISTS = {
    "attributes": ("attributeIdentifier", "attributeValue"),
    "attributeFragments": ("attributeIdentifier", "location", "value"),
}


@dataclass(slots=True)
class Claim:
    attribute: Attribute
    location: str | None
    """None for a claim that is no fragment."""
    steps: tuple[Step, ...] = ()
    value: Any = field(default=None, repr=False)
    wrapper: str | None = None
    """ETSI's values are objects, so a fragment that is none comes inside one, under its field's name."""
    leaves: set[str] = field(default_factory=set)

    def as_sent(self, value: Any) -> Any:
        return value if self.wrapper is None else {self.wrapper: value}


def read_claims(body: bytes, attribute_of: Callable[[str], Attribute | None]) -> list[Claim]:
    request = _object(read_json(body), "the body", (*_LISTS, "mandate"))
    if "mandate" in request:
        raise Problem(501, "NOT_IMPLEMENTED", "Verifying under a mandate is not supported.")
    entries = []
    for name, members in _LISTS.items():
        if not isinstance(listed := request.get(name, []), list):
            raise malformed(name, "this must be a list")
        entries += [(f"{name}[{at}]", entry, members) for at, entry in enumerate(listed)]
    if not 1 <= len(entries) <= MAX_CLAIMS:
        raise malformed("the body", f"give 1 to {MAX_CLAIMS} attributes and attributeFragments together")
    guesses, claims = _Guesses(), []
    for place, given, members in entries:
        entry = _object(given, place, members)
        for name in members:
            kind, word = (dict, "an object") if name == members[-1] else (str, "a string")
            if not isinstance(entry.get(name), kind):
                raise malformed(f"{place}.{name}", f"this is required, and must be {word}")
        if (attribute := attribute_of(entry["attributeIdentifier"])) is None:
            raise Problem(404, "ATTRIBUTE_NOT_FOUND", f"{place}: the catalog has no such attribute.")
        claim = Claim(attribute, entry.get("location"), value=entry[members[-1]])
        _Reading(claim, place, guesses).read(f"{place}.{members[-1]}")
        claims.append(claim)
    return claims


def read_json(body: bytes) -> Any:
    """Numbers keep every digit, and a repeated member is refused rather than dropped."""

    def distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) < len(pairs):
            raise malformed("the body", "an object has one member twice")
        return members

    try:
        text = body.decode("utf-8-sig")
        return json.loads(text, parse_float=Decimal, parse_constant=int, object_pairs_hook=distinct)
    except json.JSONDecodeError as error:
        raise malformed(f"line {error.lineno}, column {error.colno}", "this is not valid JSON") from None
    except (ValueError, RecursionError, DecimalException):
        raise malformed(
            "the body", "this is not JSON in UTF-8, with finite numbers and modest depth"
        ) from None


def _object(given: Any, place: str, members: tuple[str, ...]) -> dict[str, Any]:
    if not isinstance(given, dict) or given.keys() - members:
        raise malformed(place, f"this must be an object with no other members than {', '.join(members)}")
    return given


class _Guesses:
    """What the claims of one request have touched, by the source's names, whatever the attribute."""

    def __init__(self) -> None:
        self.values = 0
        self._taken: dict[str, list[tuple[Node, str, object]]] = {}

    def take(self, node: Node, place: str, row: object = None) -> None:
        """Claims may share a list only at the same index, or they would also guess at its length."""
        taken = self._taken.setdefault(node.path, [])
        for other, other_place, other_row in taken:
            if other_place != place and other.overlaps(node) and (row is None or row != other_row):
                raise malformed(
                    place,
                    f"{other_place} is about {node.path} too. One request may name a field once, "
                    "and a list either once or at one index",
                )
        if (node, place, row) not in taken:
            taken.append((node, place, row))


class _Reading:
    """Holds one claim against the shape of its attribute."""

    def __init__(self, claim: Claim, place: str, guesses: _Guesses) -> None:
        self._claim, self._place, self._guesses = claim, place, guesses
        self._named: dict[Keys, frozenset[str]] = {}

    def read(self, place: str) -> None:
        claim = self._claim
        try:
            claim.steps = () if claim.location is None else read_location(claim.location)
        except ValueError as error:
            raise malformed(f"{self._place}.location", str(error)) from None
        node, row = self._follow()
        lists = node.lists - len(row)
        if lists or node.members is None:
            claim.wrapper = node.keys[-1]
            if list(claim.value) != [claim.wrapper]:
                raise malformed(place, f"this must have the one member '{claim.wrapper}'")
            claim.value, place = claim.value[claim.wrapper], f"{place}.{claim.wrapper}"
        if lists:
            self._guesses.take(node, self._place)
        self._value(claim.value, node, lists, place)

    def _follow(self) -> tuple[Node, tuple[int, ...]]:
        node = self._claim.attribute.shape
        row: tuple[int, ...] = ()
        for number, step in enumerate(self._claim.steps, 1):
            in_list = len(row) < node.lists
            if in_list and isinstance(step, int):
                row += (step,)
                if len(row) == node.lists:
                    self._guesses.take(node, self._place, row)
            elif not in_list and isinstance(step, str) and node.members and step in node.members:
                node, row = node.members[step], ()
            else:
                wanted = "an index" if in_list else _one_of(node.members) if node.members else "left out"
                raise malformed(f"{self._place}.location", f"step {number} must be {wanted}")
        return node, row

    def _value(self, value: Any, node: Node, lists: int, place: str) -> None:
        self._guesses.values += 1
        if self._guesses.values > MAX_VALUES:
            raise malformed(place, f"a request has at most {MAX_VALUES} values")
        if value is None or (lists and value == []):
            self._whole(node)
        elif lists:
            if not isinstance(value, list) or len(value) > MAX_ITEMS:
                raise malformed(place, f"this must be a list of at most {MAX_ITEMS} items")
            for at, item in enumerate(value):
                self._value(item, node, lists - 1, f"{place}[{at}]")
        elif node.members is not None:
            self._members(value, node.keys, node.members, place)
        elif isinstance(value, dict | list) or (isinstance(value, str) and not _is_text(value)):
            raise malformed(place, f"this must be a number, a boolean, null or up to {MAX_TEXT} characters")
        else:
            self._whole(node)

    def _members(self, value: Any, keys: Keys, members: Mapping[str, Node], place: str) -> None:
        if not (isinstance(value, dict) and value) or value.keys() - members.keys():
            raise malformed(
                place, f"this must be an object, and not empty; each member is {_one_of(members)}"
            )
        # An item that names less than its neighbours could pair with any row, and so widen their guesses.
        if self._named.setdefault(keys, frozenset(value)) != value.keys():
            raise malformed(place, "all items of a list must name the same fields")
        for key, inner in value.items():
            if (member := members[key]).lists:
                self._guesses.take(member, self._place)
            self._value(inner, member, member.lists, f"{place}.{key}")

    def _whole(self, node: Node) -> None:
        for leaf in node.leaves():
            self._claim.leaves.add(leaf.path)
            self._guesses.take(leaf, self._place)


def _is_text(value: str) -> bool:
    return len(value) <= MAX_TEXT and not any("\ud800" <= character <= "\udfff" for character in value)


def _one_of(members: Mapping[str, Node]) -> str:
    return f"one of {', '.join(members)}"
