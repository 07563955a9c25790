"""What a check says of a message, in words that may go to a log or to the sender."""

from collections.abc import Set
from dataclasses import dataclass

from bronpoort.xmldoc.document import Element, local
from bronpoort.xmldoc.names import RIM

BROKEN = "broken"
"""The role of a rule that raised an error, and so says nothing of the message."""

_ADVICE = frozenset({"info", "information", "warn", "warning", "note", "caution"})


@dataclass(frozen=True, slots=True)
class Finding:
    """It holds no value from the message: only numbers, our own words, and words from the rules' files."""

    rule: str
    """The rule's id; its file and line if it has none; `XSD` or `XML` for what comes before the rules."""
    role: str
    text: str
    place: str = "/"
    line: int | None = None

    @property
    def fails(self) -> bool:
        return self.role not in _ADVICE

    def __str__(self) -> str:
        return f"{self.rule} at {self.place}: {self.text}"


def known(name: str, words: Set[str]) -> str:
    """A sender also chooses the names, so only those that the rules know are repeated."""
    return name if name in words else "*"


def place_of(element: Element, attribute: str, words: Set[str]) -> str:
    steps = [_step(each, words) for each in (element, *element.iterancestors())][::-1]
    return "/" + "/".join([*steps, f"@{known(attribute, words)}"] if attribute else steps)


def _step(element: Element, words: Set[str]) -> str:
    tag = str(element.tag)
    name = known(local(tag), words)
    if tag == f"{RIM}Slot" and element.get("name") in words:
        return f"{name}[{element.get('name')}]"
    before = sum(1 for _ in element.itersiblings(tag, preceding=True))
    return f"{name}[{before + 1}]" if before or next(element.itersiblings(tag), None) is not None else name
