"""A Schematron file as an XSLT 3.0 stylesheet.

lxml's own Schematron refuses XPath 2.0, and its output repeats values and stops at the first rule that
raises. This one prints a line for each check that fires: its number, the node's position, and any error.
"""

from collections.abc import Iterator, Set
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

from lxml import etree

from bronpoort.errors import InputError
from bronpoort.oots.validation.findings import BROKEN, Finding, place_of
from bronpoort.oots.validation.folder import Folder, written_at
from bronpoort.xmldoc.document import Element, local, serialise

_SCH = "{http://purl.oclc.org/dsdl/schematron}"
_XSL = "{http://www.w3.org/1999/XSL/Transform}"
_BINDINGS = ("xslt", "xslt1", "xslt2", "xslt3", "xpath", "xpath2", "xpath3", "xpath31")
_MAX_NESTING = 10
_MAX_INCLUDES = 1000

_POSITION = "string-join(ancestor-or-self::* ! string(count(preceding-sibling::*)), '.')"
_ATTRIBUTE = "string(self::attribute() ! local-name())"
_ERROR = "local-name-from-QName($Q{http://www.w3.org/2005/xqt-errors}code)"


@dataclass(frozen=True, slots=True)
class _Check:
    rule: str
    role: str
    text: str
    origin: str


class RuleSet:
    def __init__(self, folder: Folder, file: Path) -> None:
        self.file, self._folder = file, folder
        self._checks: list[_Check] = []
        self._files: dict[Element, Path] = {}
        """Of what came in through an include."""
        self._sources: dict[Element, Element] = {}
        self._includes = 0
        self._schema = self._read(file, ())
        self._sheet = self._translate()
        self.stylesheet = serialise(self._sheet).decode()

    def findings(self, printed: str, root: Element, words: Set[str], most: int) -> Iterator[Finding]:
        fired = [(self._checks[int(line.split("|")[0])], line) for line in printed.split()]
        # Advice must never crowd out a failure.
        fired.sort(key=lambda each: each[1].endswith("|") and not Finding("", each[0].role, "").fails)
        for check, line in fired[:most]:
            _, position, attribute, error = line.split("|")
            element = root
            for index in position.split(".")[1:]:
                element = element[int(index)]
            role, text = check.role, check.text
            if error:
                code = (
                    error if error[:4].isupper() and error[4:].isdigit() and len(error) == 8 else "an error"
                )
                role, text = BROKEN, f"the rule in {check.origin} raises {code} on this message"
            yield Finding(check.rule, role, text, place_of(element, attribute, words), element.sourceline)

    def fault_at(self, line: int, problem: str) -> InputError:
        """For what the compiler says of a line of the stylesheet."""
        made = written_at(self._sheet, self.stylesheet.encode(), line)
        sources = (self._sources[each] for each in (made, *made.iterancestors()) if each in self._sources)
        source = next(sources, self._schema)
        return self._fault(f"{source.get('id') or 'this'} cannot be compiled: {problem}", source)

    def _read(self, file: Path, through: tuple[Path, ...]) -> Element:
        root = self._folder.read(file)
        self._files[root] = file
        for include in list(root.iterdescendants(f"{_SCH}include")):
            target = self._folder.named_by(include.get("href", ""), file, include.sourceline)
            self._includes += 1
            if target in (file, *through) or len(through) >= _MAX_NESTING or self._includes > _MAX_INCLUDES:
                raise self._fault("the includes go round in a circle, or are too many", include)
            included, parent = self._read(target, (*through, file)), include.getparent()
            if included.tag == f"{_SCH}schema":
                raise self._fault("an include must name a part, such as a pattern, and not a schema", include)
            assert parent is not None
            parent.replace(include, included)
        return root

    def _file_of(self, source: Element) -> Path:
        return next(self._files[each] for each in (source, *source.iterancestors()) if each in self._files)

    def _fault(self, problem: str, source: Element) -> InputError:
        return InputError(problem, path=self._file_of(source), line=source.sourceline)

    def _required(self, source: Element, attribute: str) -> str:
        if not (value := source.get(attribute, "")).strip():
            raise self._fault(f"this {local(str(source.tag))} has no '{attribute}'", source)
        return value

    def _add(self, parent: Element, tag: str, source: Element | None = None, /, **attributes: str) -> Element:
        made = etree.SubElement(parent, f"{_XSL}{tag}", attributes)
        made.text = made.tail = "\n"  # A line each, so that the compiler's line names one.
        if source is not None:
            self._sources[made] = source
        return made

    def _translate(self) -> Element:
        schema = self._schema
        if schema.tag != f"{_SCH}schema":
            raise self._fault("this is not an ISO Schematron schema", schema)
        if schema.get("queryBinding", "xslt").lower() not in _BINDINGS:
            raise self._fault(f"the queryBinding must be one of {', '.join(_BINDINGS)}", schema)
        prefixes = {"xs": "http://www.w3.org/2001/XMLSchema", "xsl": _XSL[1:-1]}
        prefixes |= {prefix: uri for prefix, uri in schema.nsmap.items() if prefix}
        for declared in schema.iterchildren(f"{_SCH}ns"):
            prefixes[self._required(declared, "prefix")] = self._required(declared, "uri")
        prefixes.pop("xml", None)
        try:
            sheet = etree.Element(f"{_XSL}stylesheet", {"version": "3.0"}, prefixes)
        except ValueError as error:
            raise self._fault(f"an ns is wrong: {error}", schema) from None
        sheet.text = "\n"
        self._add(sheet, "output", method="text")
        for helper in schema.iterchildren(f"{_XSL}function", f"{_XSL}key", f"{_XSL}variable"):
            sheet.append(copy := deepcopy(helper))
            copy.tail, self._sources[copy] = "\n", helper
        start = self._add(sheet, "template", match="/")
        patterns, phase = self._active()
        # A pattern's variables are global too, as in the reference implementation: code lists rely on it.
        variables = {
            (let.get("name"), let.get("value") or serialise(let)): let
            for scope in (schema, *phase, *patterns)
            for let in scope.iterchildren(f"{_SCH}let")
        }
        for let in variables.values():
            self._variable(sheet, let)
        for number, pattern in enumerate(patterns):
            self._add(start, "apply-templates", select=".", mode=f"p{number}")
            self._pattern(sheet, start, pattern, f"p{number}")
        if not self._checks:
            raise self._fault("this holds no assert or report, and so would pass every message", schema)
        return sheet

    def _active(self) -> tuple[list[Element], list[Element]]:
        patterns = list(self._schema.iterchildren(f"{_SCH}pattern"))
        for group in self._schema.iterchildren(f"{_SCH}group", f"{_SCH}extends"):
            raise self._fault(f"a {local(str(group.tag))} in a schema is not supported", group)
        if (name := self._schema.get("defaultPhase", "#ALL")) == "#ALL":
            return patterns, []
        phase = [each for each in self._schema.iterchildren(f"{_SCH}phase") if each.get("id") == name]
        active = {each.get("pattern") for one in phase for each in one.iterchildren(f"{_SCH}active")}
        return [pattern for pattern in patterns if pattern.get("id", "") in active], phase

    def _pattern(self, sheet: Element, start: Element, pattern: Element, mode: str) -> None:
        for feature in ("is-a", "documents"):
            if pattern.get(feature):
                raise self._fault(f"a pattern with '{feature}' is not supported; expand it first", pattern)
        self._add(sheet, "mode", **{"name": mode, "on-no-match": "shallow-skip"})
        rules = [] if pattern.get("abstract") == "true" else pattern.iterchildren(f"{_SCH}rule")
        for order, rule in enumerate(rule for rule in rules if rule.get("abstract") != "true"):
            # Within a pattern, a node belongs to the first rule that matches it.
            context = self._required(rule, "context")
            template = self._add(sheet, "template", rule, match=context, mode=mode, priority=str(-order))
            # An optimiser may work a variable out before the check that uses it.
            attempt = self._add(template, "try")
            self._body(attempt, rule, rule, 0)
            number = self._register(rule, rule)
            self._print(self._add(attempt, "catch"), number, _ERROR)
            self._add(template, "apply-templates", select="@*, node()", mode=mode)
            # To XSLT, a context that raises only fails to match. As an expression, it shows its error.
            attempt = self._add(start, "try", rule)
            self._add(attempt, "if", test=f"count(//({context})) lt 0").text = "never"
            self._print(self._add(attempt, "catch"), number, _ERROR)

    def _body(self, parent: Element, source: Element, rule: Element, depth: int) -> None:
        for part in source:
            if part.tag == f"{_SCH}let":
                self._variable(parent, part)
            elif part.tag in (f"{_SCH}assert", f"{_SCH}report"):
                number, attempt = self._register(part, rule), self._add(parent, "try", part)
                choice = self._add(attempt, "choose")
                holds = self._add(choice, "when", test=self._required(part, "test"))
                fails = self._add(choice, "otherwise")
                self._print(fails if part.tag == f"{_SCH}assert" else holds, number, "''")
                self._print(self._add(attempt, "catch"), number, _ERROR)
            elif part.tag == f"{_SCH}extends":
                name = self._required(part, "rule")
                bases = [each for each in self._schema.iter(f"{_SCH}rule") if each.get("id") == name]
                if not bases or depth >= _MAX_NESTING:
                    raise self._fault(f"the rule '{name}' is absent, or extends itself", part)
                self._body(parent, bases[0], rule, depth + 1)
            elif str(part.tag).startswith(_SCH) and part.tag not in (f"{_SCH}p", f"{_SCH}title"):
                raise self._fault(f"a rule cannot hold a '{local(str(part.tag))}'", part)

    def _variable(self, parent: Element, let: Element) -> None:
        variable = self._add(parent, "variable", let, name=self._required(let, "name"))
        if len(let) or (let.text or "").strip():
            variable.text = let.text
            variable.extend(deepcopy(child) for child in let)
        else:
            variable.set("select", self._required(let, "value"))
        if kind := let.get("as"):
            variable.set("as", kind)

    def _register(self, check: Element, rule: Element) -> int:
        name, line = self._file_of(check).name, check.sourceline
        role = (check.get("role") or rule.get("role") or "error").strip().lower()
        text = "" if check is rule else " ".join(_wording(check).split())
        self._checks.append(
            _Check(
                check.get("id") or f"{name}:{line}", role, text or "this rule fails", f"{name}, line {line},"
            )
        )
        return len(self._checks) - 1

    def _print(self, parent: Element, number: int, error: str) -> None:
        line = f"concat('{number}|', {_POSITION}, '|', {_ATTRIBUTE}, '|', {error}, '\n')"
        self._add(parent, "value-of", select=line)


def _wording(check: Element) -> str:
    """A value or name from the message is left out."""
    parts = [check.text or ""]
    for child in check:
        parts += ["…" if local(str(child.tag)) in ("value-of", "name") else _wording(child), child.tail or ""]
    return "".join(parts)
