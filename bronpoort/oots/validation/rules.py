"""The rules of one profile."""

import re
from importlib.util import find_spec
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.oots.validation.engine import Engine, NotCompiled
from bronpoort.oots.validation.findings import BROKEN, Finding
from bronpoort.oots.validation.folder import Folder
from bronpoort.oots.validation.schematron import RuleSet
from bronpoort.oots.validation.xsd import Schemas
from bronpoort.xmldoc.document import Element, Rejected, parse, serialise
from bronpoort.xmldoc.names import QUERY, RS

MAX_FINDINGS = 100

_KINDS = ("REQ", "RESP", "ERR")
_NAME = re.compile(rf"EDM[-_]({'|'.join(_KINDS)})(?![A-Z])")
_CODE = re.compile(r"\b[A-Z]{4}\d{4}\b")
_LINE = re.compile(r"\bline:? (\d+)", re.IGNORECASE)


class Rules:
    """`load` and `check` block, so an event loop calls them in a thread. Any thread or forked worker may."""

    def __init__(self, folder: Folder) -> None:
        self._words = folder.words
        self._schemas = Schemas(folder)
        kinds = _schematron_files(folder)
        if kinds and find_spec("saxonche") is None:
            problem = (
                "its .sch files need saxonche: install bronpoort[schematron], or leave only the .xsd files"
            )
            raise InputError(problem, path=folder.path)
        self._sets = [RuleSet(folder, file) for file in kinds]
        self._kinds = list(kinds.values())
        try:
            self._engine = Engine([each.stylesheet for each in self._sets]) if kinds else None
        except NotCompiled as fault:
            line = _LINE.search(fault.problem)
            raise self._sets[fault.sheet].fault_at(
                int(line[1]) if line else 0, _cause(fault.problem)
            ) from None

    @classmethod
    def load(cls, folder: Path) -> "Rules":
        """Finds the files at any depth. A fault in them is an `InputError` with file and line."""
        return cls(Folder(folder))

    @property
    def schematron_files(self) -> list[Path]:
        return [each.file for each in self._sets]

    def check(self, content: bytes) -> list[Finding]:
        """Failures first. Any bytes get an answer; only an engine that dies or hangs raises `Unavailable`."""
        try:
            root = parse(content)
        except Rejected as fault:
            return [Finding("XML", "error", fault.problem, line=fault.line)]
        if (kind := _kind_of(root)) is None:
            problem = "this is not a QueryRequest or QueryResponse of RegRep 4"
            return [Finding("XML", "error", problem, line=root.sourceline)]
        findings = self._schemas.check(root, MAX_FINDINGS)
        if self._engine:
            numbers = [number for number, each in enumerate(self._kinds) if each == kind]
            for number, printed in zip(
                numbers, self._engine.run(numbers, serialise(root).decode()), strict=True
            ):
                rules = self._sets[number]
                if printed is None:
                    findings.append(
                        Finding(rules.file.name, BROKEN, "this file raises an error on this message")
                    )
                else:
                    findings += rules.findings(printed, root, self._words, MAX_FINDINGS)
        return sorted(findings, key=lambda finding: not finding.fails)[:MAX_FINDINGS]

    def close(self) -> None:
        """Ends Saxon's process, until the next check. It also ends when this object or this process does."""
        if self._engine:
            self._engine.close()


def _kind_of(root: Element) -> str | None:
    if root.tag == f"{QUERY}QueryResponse":
        failed = (
            root.get("status", "").strip().endswith(":Failure") or root.find(f"{RS}Exception") is not None
        )
        return "ERR" if failed else "RESP"
    return "REQ" if root.tag == f"{QUERY}QueryRequest" else None


def _schematron_files(folder: Folder) -> dict[Path, str]:
    """With the kind of message that each is for."""
    files = folder.ending_in(".sch")
    kinds = {file: named[1] for file in files if (named := _NAME.match(file.name.upper()))}
    names: dict[str, Path] = {}
    for file in kinds:
        if (other := names.setdefault(file.name.upper(), file)) != file:
            raise InputError(f"{other} has this name too; keep one profile in a folder", path=file)
    for kind in _KINDS:
        if files and kind not in kinds.values():
            problem = f"there are .sch files here, but no EDM-{kind}*.sch: those messages would go unchecked"
            raise InputError(problem, path=folder.path)
    return kinds


def _cause(problem: str) -> str:
    """From its error code on: what comes before is about our stylesheet, which the operator never sees."""
    code = _CODE.search(problem)
    return " ".join(problem[code.start() if code else 0 :].split())[:300]
