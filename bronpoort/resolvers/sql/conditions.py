"""From a field's argument values to a WHERE clause and a page."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bronpoort.errors import Refusal, SourceFailed
from bronpoort.resolvers.sql.model import Comparison, Inputs, Logic, Rule
from bronpoort.resolvers.sql.tables import Column
from bronpoort.resolvers.sql.values import DAY, spellings

ORDERINGS = {"gt": ">", "gte": ">=", "lt": "<", "lte": "<="}
PATTERNS = {"contains": "{any}{text}{any}", "startsWith": "{text}{any}", "endsWith": "{any}{text}"}
OPERATORS = {
    prefix + name: ("eq" if name == "in" else name, prefix == "n")
    for name in ("eq", "in", *ORDERINGS, *PATTERNS)
    for prefix in ("", "n")
} | {"ne": ("eq", True), "notIn": ("eq", True)}
"""Each operator's test, and whether it is negated."""


@dataclass(frozen=True, slots=True)
class Sql:
    """The text holds the database's own names and markers for `values`, never a value."""

    text: str
    values: Sequence[Any] = ()


NOTHING = Sql("1 = 0")


def marker(column: Column) -> str:
    return "?" if column.in_sqlite else "%s"


def joined(word: str, parts: Sequence[Sql]) -> Sql:
    if len(parts) == 1:
        return parts[0]
    # In halves, as SQLite limits an expression's depth.
    first, second = joined(word, parts[: len(parts) // 2]), joined(word, parts[len(parts) // 2 :])
    return Sql(f"({first.text} {word} {second.text})", [*first.values, *second.values])


def among(column: str, mark: str, values: Sequence[Any]) -> Sql:
    return Sql(f"{column} IN ({', '.join([mark] * len(values))})", values) if values else NOTHING


class Narrowing:
    """What the arguments of the field at `path` ask for. No `condition` means every row."""

    def __init__(self, inputs: Inputs, given: Mapping[str, Any], path: str) -> None:
        self._path = path
        self.limit: int | None = None
        self.offset = 0
        self.condition = self._all(inputs, given, "")

    def _all(self, inputs: Inputs, given: Mapping[str, Any], prefix: str) -> Sql | None:
        parts = []
        for name, value in {**inputs.defaults, **given}.items():
            rule = inputs.rules.get(name)
            if rule is None and (value is not None or name in given):
                raise SourceFailed(f"the mapping has no use for argument '{prefix}{name}' of {self._path}")
            if rule is None or (value is None and name not in given):
                continue
            if part := self._one(rule, value, prefix + name, is_operator=bool(prefix) and name in OPERATORS):
                parts.append(part)
        return joined("AND", parts) if parts else None

    def _one(self, rule: Rule, value: Any, name: str, is_operator: bool = False) -> Sql | None:
        if isinstance(rule, str):
            if rule != "ignore" and value is not None:
                if value < 0:
                    raise Refusal.because("BAD_USER_INPUT", f"Argument '{name}' cannot be negative.")
                setattr(self, rule, value)
            return None
        if isinstance(rule, Comparison):
            return self._compare(rule, value, name, is_operator)
        inputs, word = (rule.operand, rule.word) if isinstance(rule, Logic) else (rule, "or")
        if value is None:
            return NOTHING if rule is inputs and inputs.is_subject else None
        items = value if isinstance(value, list) else [value]
        parts = [NOTHING if item is None else self._all(inputs, item, f"{name}.") for item in items]
        if inputs.is_subject:
            parts = [part or NOTHING for part in parts]
        if not parts:
            return NOTHING
        real = [part for part in parts if part]
        if word == "and":
            return joined("AND", real) if real else None
        either = joined("OR", real) if len(real) == len(parts) else None
        if word == "not":
            return _negated(either) if either and NOTHING not in real else NOTHING
        return either

    def _compare(self, rule: Comparison, value: Any, name: str, is_operator: bool) -> Sql | None:
        test, negated = OPERATORS[rule.operator]
        if value is None or value == []:
            if rule.is_subject or (value == [] and not negated):
                return NOTHING
            if value is None and is_operator and rule.operator in ("eq", "neq", "ne"):
                return Sql(f"{rule.column.compared} IS {'NOT ' * negated}NULL")
            return None
        condition = self._test(rule, test, value, name)
        return _negated(condition) if negated else condition

    def _test(self, rule: Comparison, test: str, value: Any, name: str) -> Sql:
        column = rule.column
        left, mark = column.compared, marker(column)
        if column.in_sqlite and column.kind == "datetime":
            left, mark = f"julianday({left})", "julianday(?)"
        if test == "eq":
            items = value if isinstance(value, list) else [value]
            forms = [form for item in items for form in spellings(item, column, rule.notation)]
            if forms and column.in_sqlite and column.kind == "date":
                days = [Sql(f"{left} BETWEEN ? AND ?", [day, _end_of(day)]) for day in forms]
                found = joined("OR", days)
            else:
                found = among(left, mark, forms)
            if None in items and not rule.is_subject:
                return joined("OR", [found, Sql(f"{left} IS NULL")])
            return found
        if test in PATTERNS:
            return _like(column, PATTERNS[test], str(value))
        if not (forms := spellings(value, column, rule.notation)):
            raise Refusal.because("BAD_USER_INPUT", f"Argument '{name}' takes a value of kind {column.kind}.")
        if column.in_sqlite and column.kind == "date" and test in ("gt", "lte"):
            forms = [_end_of(forms[0])]
        return Sql(f"{left} {ORDERINGS[test]} {mark}", forms[:1])


def _end_of(day: str) -> str:
    """Sorts after that day with any time behind it. Unlike SQLite's date(), this can use an index."""
    return f"{day}U" if DAY.fullmatch(day) else day


def _negated(condition: Sql) -> Sql:
    """Unlike NOT, this holds for a null column."""
    return Sql(f"({condition.text}) IS NOT TRUE", condition.values)


def _like(column: Column, pattern: str, text: str) -> Sql:
    if "\0" in text:
        return NOTHING
    if column.in_sqlite:  # Its LIKE ignores case.
        escaped = re.sub(r"[*?\[]", r"[\g<0>]", text)
        return Sql(f"{column.compared} GLOB ?", [pattern.format(any="*", text=escaped)])
    escaped = re.sub(r"[%_\\]", r"\\\g<0>", text)
    return Sql(f"{column.selected} LIKE %s", [pattern.format(any="%", text=escaped)])
