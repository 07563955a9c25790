"""One schema out of the folder's XSD files, which import each other without a place or from the web."""

import re
import threading
from collections import defaultdict
from pathlib import Path
from typing import Any

from lxml import etree

from bronpoort.errors import InputError
from bronpoort.oots.validation.findings import Finding, known, place_of
from bronpoort.oots.validation.folder import Folder, written_at
from bronpoort.xmldoc.document import Element, local, serialise
from bronpoort.xmldoc.names import QUERY, RS, SDG

_XS = "{http://www.w3.org/2001/XMLSchema}"
_NEEDED = tuple(namespace[1:-1] for namespace in (RS, QUERY, SDG))
_REFERENCES = (f"{_XS}include", f"{_XS}redefine")

_SUBJECT = re.compile(r"Element '[^ ]*'(?:, attribute '([^ ]*)')?: ")
_EXPECTED = re.compile(r"Expected is (?:one of )?\( (.*) \)\.$")
_TYPE = re.compile(r"type '([^' ]*)'\.$")
_MISSING = re.compile(r"The attribute '([^' ]*)' is required but missing\.$")
# libxml2's own sentences repeat the value.
_PROBLEMS = {
    "CVC_ENUMERATION": "the value is not one of those allowed",
    "CVC_PATTERN": "the value does not have the required form",
    "CVC_LENGTH": "the value has the wrong length",
    "CVC_MINLENGTH": "the value is too short",
    "CVC_MAXLENGTH": "the value is too long",
    "CVC_COMPLEX_TYPE_2": "this kind of content is not allowed here",
    "CVC_COMPLEX_TYPE_3_2": "this attribute is not allowed here",
    "CVC_TYPE_3_1_2": "only text is allowed here",
    "CVC_TYPE_2": "this needs an xsi:type that is not abstract",
    "CVC_ELT_4": "the xsi:type is unknown, or is not allowed here",
    "CVC_ELT_1": "the schemas do not declare this element",
}


class Schemas:
    def __init__(self, folder: Folder) -> None:
        self._words = folder.words
        self._lock = threading.Lock()  # A schema has one error log.
        self._schema = _Library(folder).compile()

    def check(self, root: Element, most: int) -> list[Finding]:
        with self._lock:
            if self._schema.validate(root):
                return []
            errors = list(self._schema.error_log.filter_from_errors())[:most]
        tree = root.getroottree()
        by_path = {tree.getpath(element): element for element in root.iter(etree.Element)}
        findings = [self._finding(error, by_path.get(error.path or "", root)) for error in errors]
        return findings or [Finding("XSD", "error", "the schemas do not allow this")]

    def _finding(self, error: Any, element: Element) -> Finding:
        subject = _SUBJECT.match(error.message)
        place = place_of(element, local(subject[1] or "") if subject else "", self._words)
        return Finding("XSD", "error", self._problem(error), place, element.sourceline)

    def _problem(self, error: Any) -> str:
        kind, message = error.type_name.removeprefix("SCHEMAV_"), error.message.strip()
        if kind == "ELEMENT_CONTENT":
            problem = (
                "an element is missing" if "Missing child" in message else "this element is not expected"
            )
            if expected := _EXPECTED.search(message):
                return f"{problem}; expected: {', '.join(map(self._name, expected[1].split(', ')))}"
            return problem
        if kind.startswith("CVC_DATATYPE"):
            named = _TYPE.search(message)
            return f"the value is not a valid {self._name(named[1])}" if named else "the value is not valid"
        if kind == "CVC_COMPLEX_TYPE_4" and (missing := _MISSING.search(message)):
            return f"the attribute {self._name(missing[1])} is missing"
        problems = (problem for start, problem in _PROBLEMS.items() if kind.startswith(start))
        return next(problems, f"the schemas do not allow this ({kind})")

    def _name(self, name: str) -> str:
        return known(local(name).rpartition(":")[2], self._words)


class _Library(etree.Resolver):
    """Every reference is rewritten to a number, and answered from memory."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.used: dict[Path, Element] = {}
        self._roots: dict[Path, Element] = {}
        self._unreadable: dict[Path, InputError] = {}
        self._by_namespace: dict[str, list[Path]] = defaultdict(list)
        contents = set()
        for file in folder.ending_in(".xsd"):
            try:
                self._roots[file] = root = folder.read(file)
            except InputError as fault:  # It may be one that no message needs.
                self._unreadable[file] = fault
                continue
            # The Commission's driver only points to other files.
            declares = any(child.get("name") for child in root)
            if root.tag == f"{_XS}schema" and declares and (content := serialise(root)) not in contents:
                contents.add(content)
                self._by_namespace[root.get("targetNamespace", "")].append(file)

    def compile(self) -> etree.XMLSchema:
        if not self._roots and not self._unreadable:
            raise InputError("this folder holds no .xsd files", path=self.folder.path)
        parser = etree.XMLParser(resolve_entities=False, no_network=True)
        parser.resolvers.add(self)
        wrapper = parser.makeelement(f"{_XS}schema")
        for namespace in _NEEDED:
            address = self._use(self._file_of(namespace))
            etree.SubElement(wrapper, f"{_XS}import", namespace=namespace, schemaLocation=address)
        try:
            return etree.XMLSchema(wrapper)
        except etree.XMLSchemaParseError as failure:
            error = next(iter(failure.error_log.filter_from_errors()), None)
            problem = f"this is not a usable XSD 1.0 schema: {error.message if error else failure}"
            if error is None or (file := self._file_at(error.filename)) is None:
                raise InputError(problem, path=self.folder.path) from None
            line = written_at(self.used[file], serialise(self.used[file]), error.line).sourceline
            raise InputError(problem, path=file, line=line) from None

    def resolve(self, url: str | None, _public_id: str | None, context: Any, /) -> Any:
        file = self._file_at(url)
        return self.resolve_string(serialise(self.used[file]) if file else b"", context, base_url=url)

    def _file_at(self, address: str | None) -> Path | None:
        return {f"xsd:{number}": file for number, file in enumerate(self.used)}.get(address or "")

    def _use(self, file: Path) -> str:
        if file not in self.used:
            self.used[file] = root = self._roots[file] if file in self._roots else self.folder.read(file)
            for reference in root.iterchildren(f"{_XS}import"):
                reference.set("schemaLocation", self._use(self._file_of(reference.get("namespace", ""))))
            for reference in root.iterchildren(*_REFERENCES):
                reference.set("schemaLocation", self._use(self._included(reference, file)))
        return f"xsd:{list(self.used).index(file)}"

    def _included(self, reference: Element, file: Path) -> Path:
        return self.folder.named_by(reference.get("schemaLocation", ""), file, reference.sourceline)

    def _file_of(self, namespace: str) -> Path:
        files = self._by_namespace[namespace]
        if len(files) > 1:
            parts = {
                self._included(reference, file)
                for file in files
                for reference in self._roots[file].iterchildren(*_REFERENCES)
            }
            files = self._by_namespace[namespace] = [file for file in files if file not in parts] or files[:1]
        if len(files) > 1:
            both = " and ".join(str(file.relative_to(self.folder.path)) for file in files[:2])
            problem = f"{both} both define {namespace}; keep one profile in a folder"
            raise InputError(problem, path=self.folder.path)
        if not files:
            absent = InputError(f"no .xsd file here defines {namespace}", path=self.folder.path)
            raise next(iter(self._unreadable.values()), absent)
        return files[0]
