"""YAML and TOML files read into typed models, with every fault placed on its line."""

import difflib
import re
import tomllib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Annotated, Any, TypeVar

import pydantic
import yaml
from pydantic_core import ErrorDetails

from bronpoort.errors import InputError, InputErrors
from bronpoort.identifiers import is_oin
from bronpoort.textfiles import MAX_BYTES, read_text

MAX_NODES = 200_000
MAX_DEPTH = 40
_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_DOCUMENT_MARKS = (yaml.DocumentStartEvent, yaml.DocumentEndEvent)
_QUOTE_COMMA = " Between { and }, put a text with a comma in quotes."
_COLON_IN_TEXT = re.compile(r""": ++[^\s"'{\[][^:,{\[]*+: """)
# tomllib takes time and memory in the square of the number of a key's parts.
_DEEP_TOML_KEY = re.compile(
    r"""(?m)(?:^|[{,])[ \t\[]*+(?:(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+)"""
    f"{{{MAX_DEPTH}}}"
)

Place = tuple[str | int, ...]
ModelType = TypeVar("ModelType", bound=pydantic.BaseModel)


def suggestion(wrong: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence to append to a message, or nothing."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(wrong.casefold(), by_folded, 1, cutoff)
    return f" Did you mean '{by_folded[close[0]]}'?" if close else ""


class Model(pydantic.BaseModel):
    """A part of a file. A key that it does not know is a fault, never ignored."""

    model_config = pydantic.ConfigDict(frozen=True, extra="forbid")

    @pydantic.model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict) and not given.keys() <= (known := _keys_of(cls)).keys():
            key = next(key for key in given if key not in known)
            hint = suggestion(key, known) or f" Known here: {', '.join(known)}."
            # Between braces, YAML reads what follows a comma as a key without a value.
            raise _UnknownKey(key, hint + (_QUOTE_COMMA if given[key] is None else ""))
        return given


@cache
def _keys_of(model: type[Model]) -> dict[str, None]:
    return {field.alias or name: None for name, field in model.model_fields.items()}


def shaped(pattern: str, problem: str) -> pydantic.AfterValidator:
    """Unlike `Field(pattern=...)`, it shows the user words and no regular expression."""
    compiled = re.compile(pattern)

    def check(text: str) -> str:
        if not compiled.fullmatch(text):
            raise ValueError(problem)
        return text

    return pydantic.AfterValidator(check)


class _UnknownKey(ValueError):
    def __init__(self, key: str, hint: str) -> None:
        self.key = key
        super().__init__(f"this key is not known.{hint}")


def _oin(given: Any) -> str:
    if not isinstance(given, str) or not is_oin(given):
        raise ValueError("an OIN is 20 digits, in quotes, with its leading zeros")
    return given


Oin = Annotated[str, pydantic.BeforeValidator(_oin)]
OneOrMore = pydantic.BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given])


@dataclass(frozen=True)
class Origin:
    """Where each value of a file stands."""

    path: Path
    find_lines: Callable[[], dict[Place, int]] = dict
    """Only a fault needs them, so they are not looked for before there is one."""

    @cached_property
    def lines(self) -> dict[Place, int]:
        return self.find_lines()

    def fault(self, place: Place, problem: str) -> InputError:
        while place and place not in self.lines:
            place = place[:-1]
        return InputError(problem, path=self.path, line=self.lines.get(place))

    def validate(self, model: type[ModelType], content: Any) -> ModelType:
        try:
            return model.model_validate(content, context={"base": self.path.absolute().parent})
        except pydantic.ValidationError as error:
            raise InputErrors([self._explain(fault) for fault in error.errors()]) from None

    def _explain(self, error: ErrorDetails) -> InputError:
        place = tuple(step for step in error["loc"] if step != "[key]")
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, _UnknownKey):
            place += (cause.key,)
        if error["type"] == "missing":
            problem = "this is missing"
        elif error["type"] in ("string_too_short", "too_short") or (error["input"] is None and not cause):
            problem = "this is empty; fill it in"
        elif error["type"] in ("model_type", "dict_type"):
            problem = "expected keys with their values here"
        else:
            problem = str(cause) if cause else error["msg"].replace("Input should", "this should")
        name = " > ".join(str(step + 1 if isinstance(step, int) else step) for step in place)
        return self.fault(place, f"{name}: {problem}" if name else problem)


def yaml_files(folder: Path) -> list[Path]:
    """Also at deeper levels. One that an editor saved as `.yaml.txt` must not be passed over in silence."""
    visible = sorted(path for path in folder.rglob("*") if not path.name.startswith("."))
    for path in visible:
        if path.name.lower().endswith((".yaml.txt", ".yml.txt")):
            raise InputError("this file would not be read; take '.txt' off its name", path=path)
    return [path for path in visible if path.suffix.lower() in (".yaml", ".yml")]


def read_yaml(path: Path) -> tuple[Any, Origin]:
    """Every scalar stays text until a model types it, so `no` and `0012` mean what they say."""
    text = read_text(path)
    origin = Origin(path, partial(_yaml_lines, text))
    try:
        content = _YamlReader(text, path).document()
    except yaml.MarkedYAMLError as error:
        line = min(error.problem_mark.line, text.count("\n")) + 1 if error.problem_mark else None
        hint = _spacing_hint(text, line or 1, tabs=True) or _yaml_hint(text.split("\n")[(line or 1) - 1])
        raise InputError(
            f"this is not valid YAML: {(error.problem or '').rstrip('.')}.{hint}", path=path, line=line
        ) from None
    except yaml.YAMLError:
        raise InputError("this is not valid YAML: it holds a control character", path=path) from None
    if content is None:
        raise InputError("the file is empty", path=path)
    return content, origin


class _YamlReader:
    """Builds values straight from the parser's events, so that limits hold before the work."""

    def __init__(self, text: str, path: Path) -> None:
        self._next: Callable[[], Any] = _Parser(text).get_event
        self._path = path
        self._anchors: dict[str, tuple[Any, int, int, int]] = {}
        """A value with its count of values, characters and levels, which each alias adds anew."""
        self._values = self._characters = self._deepest = 0

    def document(self) -> Any:
        self._next()
        if type(self._next()) is yaml.StreamEndEvent:
            return None
        content = self._value(self._next(), 0)
        self._next()
        while type(event := self._next()) is not yaml.StreamEndEvent:
            if type(event) not in _DOCUMENT_MARKS and getattr(event, "value", None) != "":
                raise self._fault(event, "a second document starts here; give it a file of its own")
        return content

    def _value(self, event: Any, depth: int) -> Any:
        kind, values, characters, deepest = type(event), self._values, self._characters, self._deepest
        self._values += 1
        self._deepest = depth
        value: Any
        if kind is yaml.ScalarEvent:
            value = event.value if event.value or event.style else None
            self._characters += len(event.value)
        elif kind is yaml.AliasEvent:
            if event.anchor not in self._anchors:
                raise self._fault(
                    event, f"'*{event.anchor}' names no whole value above it; put text in quotes"
                )
            value, size, length, levels = self._anchors[event.anchor]
            self._values += size
            self._characters += length
            self._reach(event, depth + levels)
        elif kind is yaml.SequenceStartEvent:
            self._reach(event, depth + 1)
            value = []
            while type(item := self._next()) is not yaml.SequenceEndEvent:
                value.append(self._value(item, depth + 1))
        else:
            self._reach(event, depth + 1)
            value = self._mapping(depth + 1)
        if self._values > MAX_NODES:
            raise self._fault(event, f"it holds more than the limit of {MAX_NODES} values")
        if self._characters > MAX_BYTES:
            raise self._fault(event, f"its aliases make it larger than the limit of {MAX_BYTES >> 20} MiB")
        if event.anchor and kind is not yaml.AliasEvent:
            counts = self._values - values, self._characters - characters, self._deepest - depth
            self._anchors[event.anchor] = value, *counts
        if deepest > self._deepest:
            self._deepest = deepest
        return value

    def _reach(self, event: Any, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise self._fault(event, f"it nests deeper than the limit of {MAX_DEPTH}")
        self._deepest = depth

    def _mapping(self, depth: int) -> dict[str, Any]:
        content: dict[str, Any] = {}
        keys: dict[str, Any] = {}
        while type(key := self._next()) is not yaml.MappingEndEvent:
            if type(key) is not yaml.ScalarEvent:
                raise self._fault(key, "a key must be text; put it in quotes")
            if (first := keys.setdefault(key.value, key)) is not key:
                raise self._fault(key, f"'{key.value}' already stands on line {_line(first)}; keep one")
            self._characters += len(key.value)
            content[key.value] = self._value(self._next(), depth)
        return content

    def _fault(self, event: Any, problem: str) -> InputError:
        return InputError(problem, path=self._path, line=_line(event))


def _line(event_or_node: Any) -> int:
    return int(event_or_node.start_mark.line) + 1


def _yaml_lines(text: str) -> dict[Place, int]:
    """For a text that `_YamlReader` has found to be within the limits."""
    root = next(yaml.compose_all(text, _Parser))
    lines: dict[Place, int] = {(): _line(root)}
    waiting: list[tuple[Place, Any]] = [((), root)]
    while waiting:
        place, node = waiting.pop()
        for index, child in enumerate(() if isinstance(node, yaml.ScalarNode) else node.value):
            step, start, value = (
                (child[0].value, *child) if isinstance(child, tuple) else (index, child, child)
            )
            lines[*place, step] = _line(start)
            waiting.append(((*place, step), value))
    return lines


def read_toml(path: Path) -> tuple[dict[str, Any], Origin]:
    text = read_text(path)
    if deep := _DEEP_TOML_KEY.search(text):
        place = text.count("\n", 0, deep.start()) + 1
        raise InputError(f"a key has more parts than the limit of {MAX_DEPTH}", path=path, line=place)
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        problem, line = (found[1], int(found[2])) if found else (str(error), None)
        hint = _spacing_hint(text, line) or _toml_hint(text.split("\n")[line - 1]) if line else ""
        raise InputError(f"this is not valid TOML: {problem}.{hint}", path=path, line=line) from None
    except RecursionError:
        raise InputError("this is not valid TOML: it nests too deep", path=path) from None
    except ValueError:
        raise InputError("this is not valid TOML: a number has too many digits", path=path) from None
    return content, Origin(path, partial(_toml_lines, text))


def _spacing_hint(text: str, line: int, *, tabs: bool = False) -> str:
    """A parser may notice such a fault one line late."""
    near = "".join(text.split("\n")[max(0, line - 2) : line])
    if re.search("[\\u00a0\\u200b\\u202f]", near):
        return " There is a no-break or zero-width space here; type a plain one."
    return " Indent with spaces, not tabs." if tabs and "\t" in near else ""


def _yaml_hint(line: str) -> str:
    return " Put a text with a colon in quotes." if _COLON_IN_TEXT.search(line) else ""


def _toml_hint(line: str) -> str:
    if re.search(r"=\s*0\d", line):
        return " Put a number with leading zeros in quotes."
    if "\\" in line:
        return " Put a path with backslashes in 'single quotes'."
    return " Use straight quotes." if re.search("[\u201c\u201d\u2018\u2019]", line) else ""


def _toml_lines(text: str) -> dict[Place, int]:
    """tomllib keeps no positions. Tables and keys at the start of a line are near enough."""
    lines: dict[Place, int] = {}
    repeats: dict[Place, int] = {}
    table: Place = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := re.match(r"\s*(\[\[?)([\w.\"' -]+)\]", line):
            table = tuple(part.strip("\"' ") for part in header[2].split("."))
            if header[1] == "[[":
                repeats[table] = repeats.get(table, -1) + 1
                table = (*table, repeats[table])
            lines.setdefault(table, number)
        elif key := re.match(r"\s*\"?([\w-]+)\"?\s*[=.]", line):
            lines.setdefault((*table, key[1]), number)
    return lines
