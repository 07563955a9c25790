"""An evidence type's template: XML with `{{ placeholders }}` and `for-each`, and no code."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from typing import Any

from bronpoort.errors import InputError, SourceFailed
from bronpoort.textfiles import NOT_XML

MEDIA_TYPE = "application/xml"
FOR_EACH = "for-each"
MAX_DEPTH = 30
MAX_DOCUMENT_BYTES = 1 << 20

Keys = tuple[str, ...]
"""The way to a value in the query's answer, by its aliases."""

_KEYS = re.compile(r"[A-Za-z_][A-Za-z0-9_]*(?:\.[A-Za-z_][A-Za-z0-9_]*)*")
_BRACES = re.compile(r"\{\{([^{}]*)\}\}|\{\{|\}\}")
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTE = _IN_TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})


@dataclass(frozen=True, slots=True)
class Use:
    """A placeholder or a `for-each`."""

    keys: Keys
    line: int
    within: tuple[Keys, ...]
    """What the `for-each` attributes around it name."""
    repeats: bool = False

    @property
    def name(self) -> str:
        return ".".join(self.keys)


@dataclass(slots=True)
class _Element:
    tag: str
    each: Use | None
    within: tuple[Keys, ...]
    attributes: list[tuple[str, list[str | Use]]]
    content: list["str | Use | _Element"] = field(default_factory=list)
    indent: str = ""
    """The white space before it, which is repeated and left out with it."""


@dataclass(frozen=True, slots=True)
class Filled:
    """A value that went into a document."""

    keys: Keys
    position: tuple[int, ...]
    """Which item it is of each list on its way, from 1."""
    text: str = field(repr=False)


@dataclass(frozen=True, slots=True)
class Template:
    root: _Element
    uses: tuple[Use, ...]

    def render(self, data: Mapping[str, Any]) -> tuple[bytes, list[Filled]]:
        """The document, and each value in it once. Raises `SourceFailed` for data that it cannot hold."""
        writer = _Writer()
        writer.write('<?xml version="1.0" encoding="UTF-8"?>\n')
        writer.element(self.root, {(): (data, ())})
        writer.write("\n")
        return b"".join(writer.parts), list(writer.filled)


@lru_cache(maxsize=256)
def read_template(text: str) -> Template:
    """An `InputError` has its line within the text."""
    return _Reader(text).template()


class _Reader:
    def __init__(self, text: str) -> None:
        from xml.parsers import expat  # Only a catalog with an evidence type needs it.

        body = text.lstrip()
        self._skipped = text.count("\n", 0, len(text) - len(body))
        self._lines, self._content = text.split("\n"), body.encode(errors="surrogatepass")
        self._expat, self._parser = expat, expat.ParserCreate("utf-8")
        self._open = [_Element("", None, (), [])]
        self._uses: list[Use] = []
        self._text: list[str] = []
        self._text_line = 1

    def template(self) -> Template:
        parser = self._parser
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.StartDoctypeDeclHandler = lambda *_: self._refuse("a DTD")
        parser.ProcessingInstructionHandler = lambda *_: self._refuse("a processing instruction")
        try:
            parser.Parse(self._content, True)
            # The first reading keeps names as they were written. This one finds an undeclared prefix.
            self._expat.ParserCreate("utf-8", " ").Parse(self._content, True)
        except self._expat.ExpatError as error:
            line = error.lineno + self._skipped
            problem = f"the template is not well-formed XML: {self._expat.ErrorString(error.code)}."
            raise InputError(problem + _hint("".join(self._lines[line - 1 : line])), line=line) from None
        [root] = self._open[0].content
        assert isinstance(root, _Element)
        return Template(root, tuple(self._uses))

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped

    def _refuse(self, what: str) -> None:
        raise InputError(f"a template cannot hold {what}.", line=self._line)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if len(self._open) > MAX_DEPTH:
            self._refuse(f"more than {MAX_DEPTH} levels of elements")
        parent, indent, each = self._open[-1], "", None
        self._flush()
        within = parent.within
        if (named := attributes.pop(FOR_EACH, None)) is not None:
            if len(self._open) == 1:
                self._refuse(f"'{FOR_EACH}' on its root, as a document has exactly one")
            each = self._use(named, self._find(FOR_EACH, self._line), within, repeats=True)
            within = (*within, each.keys)
            if parent.content and isinstance(last := parent.content[-1], str) and not last.strip(" \t"):
                indent = last
            elif parent.content and isinstance(last, str) and (found := re.search(r"\n[ \t]*\Z", last)):
                indent = found[0]
            if indent:
                parent.content[-1] = str(parent.content[-1]).removesuffix(indent)
        for name, value in attributes.items():
            if name.partition(":")[0] == "xmlns" and "{{" in value:
                self._refuse("a placeholder in a namespace declaration")
        written = [(name, list(self._pieces(text, self._line, within))) for name, text in attributes.items()]
        element = _Element(tag, each, within, written, indent=indent)
        parent.content.append(element)
        self._open.append(element)

    def _end(self, _tag: str) -> None:
        self._flush()
        self._open.pop()

    def _characters(self, text: str) -> None:
        if not self._text:
            self._text_line = self._line
        self._text.append(text)

    def _flush(self) -> None:
        element = self._open[-1]
        element.content += self._pieces("".join(self._text), self._text_line, element.within)
        self._text.clear()

    def _pieces(self, text: str, line: int, within: tuple[Keys, ...]) -> Iterator[str | Use]:
        done = 0
        for found in _BRACES.finditer(text):
            line = self._find(found[0], line)
            if found[1] is None:
                problem = f"'{found[0]}' lacks its other half. Write a placeholder as {{{{ field.leaf }}}}."
                raise InputError(problem, line=line)
            yield text[done : found.start()]
            yield self._use(found[1], line, within)
            done = found.end()
        if text[done:]:
            yield text[done:]

    def _find(self, written: str, line: int) -> int:
        """The parser tells where a tag or a text starts, and either may go on for lines."""
        later = range(line, min(line + 100, len(self._lines) + 1))
        return next((number for number in later if written in self._lines[number - 1]), line)

    def _use(self, name: str, line: int, within: tuple[Keys, ...], *, repeats: bool = False) -> Use:
        if not _KEYS.fullmatch(name.strip()):
            form = f'{FOR_EACH}="field"' if repeats else "{{ field.leaf }}"
            problem = f"'{name.strip()[:80]}' is no path in the query's answer. Write {form}, and no code."
            raise InputError(problem, line=line)
        self._uses.append(Use(tuple(name.strip().split(".")), line, within, repeats))
        return self._uses[-1]


def _hint(line: str) -> str:
    if re.search("=\\s*[\u201c\u201d\u201e\u2018\u2019]", line):
        return " Use straight quotes."
    if re.search("<[^>]*[\u00a0\u200b\u202f]", line):
        return " There is a no-break or zero-width space here; type a plain one."
    return " Write & as &amp;, and other characters as themselves." if "&" in line else ""


_Place = tuple[Any, tuple[int, ...]]
_Current = Mapping[Keys, _Place]
"""The item that each `for-each` around this point has reached, with its position."""


class _Writer:
    def __init__(self) -> None:
        self.parts: list[bytes] = []
        self.filled: dict[Filled, None] = {}
        self._size = 0

    def write(self, text: str) -> None:
        self.parts.append(text.encode())
        self._size += len(self.parts[-1])
        if self._size > MAX_DOCUMENT_BYTES:
            raise SourceFailed(f"the evidence would be larger than {MAX_DOCUMENT_BYTES >> 20} MiB")

    def element(self, element: _Element, current: _Current) -> None:
        if element.each is None:
            self._once(element, current)
            return
        keys = element.each.keys
        for item in _items(*_look_up(keys, current)):
            self.write(element.indent)
            self._once(element, {**current, keys: item})

    def _once(self, element: _Element, current: _Current) -> None:
        self.write(f"<{element.tag}")
        for name, pieces in element.attributes:
            value = "".join(self._text(piece, current) for piece in pieces)
            self.write(f' {name}="{value.translate(_IN_ATTRIBUTE)}"')
        self.write(">" if element.content else "/>")
        for piece in element.content:
            if isinstance(piece, _Element):
                self.element(piece, current)
            else:
                self.write(self._text(piece, current).translate(_IN_TEXT))
        if element.content:
            self.write(f"</{element.tag}>")

    def _text(self, piece: str | Use, current: _Current) -> str:
        if isinstance(piece, str):
            return piece
        value, position = _look_up(piece.keys, current)
        if value is None:
            return ""
        text = _as_text(value)
        if NOT_XML.search(text):
            raise SourceFailed(f"the source gave a character that XML cannot hold, for {piece.name}")
        self.filled[Filled(piece.keys, position, text)] = None
        return text


def _look_up(keys: Keys, current: _Current) -> _Place:
    known = next(length for length in range(len(keys), -1, -1) if keys[:length] in current)
    value, position = current[keys[:known]]
    for key in keys[known:]:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value, position


def _items(value: Any, position: tuple[int, ...]) -> Iterator[_Place]:
    if isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _items(item, (*position, number))
    elif value is not None:
        yield value, position


def _as_text(value: Any) -> str:
    """As XML Schema writes booleans and decimals."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | Decimal):
        return format(Decimal(str(value)), "f")
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)
