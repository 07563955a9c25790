"""House rules that would never be applied, or that would refuse everything, read off OPA's syntax trees."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import takewhile
from typing import Any

PACKAGE = "house"

Fault = tuple[str, int | None, str]
_Place = tuple[str, ...]

_DENY: _Place = ("data", PACKAGE, "deny")
_WRITE = 'Write: deny contains "Why." if ...'
_NO_SETS = ("array", "object", "arraycomprehension", "objectcomprehension")


@dataclass(frozen=True)
class _Rule:
    file: str
    line: int
    place: _Place
    head: Any
    uses: frozenset[_Place]


def reach_faults(trees: Mapping[str, Any]) -> Iterator[Fault]:
    rules = [rule for file, tree in trees.items() for rule in _rules(file, tree)]
    unused, wanted = rules, {_DENY}
    while used := [rule for rule in unused if any(_overlap(rule.place, place) for place in wanted)]:
        reached = {rule.place for rule in used}
        unused = [rule for rule in unused if rule.place not in reached]
        wanted = {place for rule in used for place in rule.uses}
    for rule in unused:
        name = ".".join(rule.place)
        advice = f"Move it to 'package {PACKAGE}'." if rule.place[-1] == "deny" else _WRITE
        problem = f"only 'deny' in 'package {PACKAGE}' has an effect, and it does not use {name}. {advice}"
        yield rule.file, rule.line, problem
    for rule in rules:
        if rule.place[:3] == _DENY and (
            rule.place != _DENY
            or len(rule.head["ref"]) > 1
            or rule.head.get("value", {}).get("type") in _NO_SETS
        ):
            yield rule.file, rule.line, f"this 'deny' is not a set, so it refuses every request. {_WRITE}"


def _rules(file: str, tree: Any) -> Iterator[_Rule]:
    package = _fixed_part(tree["package"]["path"])
    imported = {}
    for entry in tree.get("imports", ()):
        place = _fixed_part(entry["path"]["value"])
        imported[entry.get("alias") or place[-1]] = place
    known = {"data": ("data",)} | imported
    for rule in tree.get("rules", ()):
        # A local variable is taken for a rule of its name, so in doubt a rule counts as used.
        uses = frozenset((*known.get(first, (*package, first)), *rest) for first, *rest in _names(rule))
        head = rule["head"]
        yield _Rule(file, rule["location"]["row"], package + _fixed_part(head["ref"]), head, uses)


def _fixed_part(terms: list[Any]) -> _Place:
    """Of `a.b[x].c`, that is `a.b`."""
    fixed = takewhile(lambda term: term["type"] == "string", terms[1:])
    return (terms[0]["value"], *(term["value"] for term in fixed))


def _names(node: Any) -> Iterator[_Place]:
    if isinstance(node, dict):
        if node.get("type") == "var":
            yield (node["value"],)
        elif node.get("type") == "ref" and node["value"][0]["type"] == "var":
            yield _fixed_part(node["value"])
            yield from _names(node["value"][1:])
        else:
            yield from _names([child[1:] if key == "ref" else child for key, child in node.items()])
    elif isinstance(node, list):
        for child in node:
            yield from _names(child)


def _overlap(one: _Place, other: _Place) -> bool:
    return one[: len(other)] == other[: len(one)]
