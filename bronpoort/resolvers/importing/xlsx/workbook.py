"""What the sheets of a workbook share: their names, number formats and texts."""

from array import array
from collections.abc import Callable
from functools import cache
from pathlib import Path

from openpyxl.styles.numbers import BUILTIN_FORMATS

from bronpoort.resolvers.importing.xlsx.archive import Archive
from bronpoort.resolvers.importing.xlsx.cells import number_reader, plain_text

MAX_SHARED_BYTES = 256 << 20
MAX_SHEETS = 1000

_TRUE = ("1", "true")


class Workbook:
    def __init__(self, path: Path) -> None:
        self.archive = Archive(path)
        self.sheets: dict[str, str] = {}
        """The part that holds each sheet."""
        self.hidden: set[str] = set()
        self.awaits_calculation = self._counts_from_1904 = False
        # One buffer costs a fifth of what as many strings would.
        self._texts, self._text_ends = bytearray(), array("I", [0])
        with self.archive.expecting_sense():
            main = self._main_part()
            relations = self.archive.relations(main)
            self._read_sheets(main, relations)
            parts = dict(relations.values())
            self.number_readers = self._read_styles(parts.get("styles", ""))
            if self.archive.has(parts.get("sharedStrings", "")):
                self._read_texts(parts["sharedStrings"])

    def shared_text(self, index: int) -> str:
        if index < 0:
            raise IndexError
        return self._texts[self._text_ends[index] : self._text_ends[index + 1]].decode()

    def _main_part(self) -> str:
        archive = self.archive
        if archive.has("mimetype") and archive.has("META-INF/manifest.xml"):
            raise archive.fault("this is an OpenDocument file, such as .ods; save it as .xlsx or CSV")
        parts = dict(archive.relations("").values()) if archive.has("_rels/.rels") else {}
        main = parts.get("officeDocument", "")
        if not main.endswith(".xml"):
            raise archive.fault("this is a zip archive or .xlsb file; unpack it, or save it as .xlsx or CSV")
        return main

    def _read_sheets(self, main: str, relations: dict[str, tuple[str, str]]) -> None:
        for name, attributes, _, _ in self.archive.entries(main, {"sheet", "workbookPr", "calcPr"}):
            if name == "sheet":
                reference = next((value for key, value in attributes.items() if key.endswith(":id")), "")
                kind, part = relations.get(reference, ("", ""))
                if kind == "worksheet":
                    self.sheets[attributes["name"]] = part
                if len(self.sheets) > MAX_SHEETS:
                    raise self.archive.fault(
                        f"it is past the limit of {MAX_SHEETS:,} sheets; save one as CSV"
                    )
                if attributes.get("state", "visible") != "visible":
                    self.hidden.add(attributes["name"])
            self._counts_from_1904 |= attributes.get("date1904") in _TRUE
            self.awaits_calculation |= attributes.get("fullCalcOnLoad") in _TRUE
        if not self.sheets:
            raise self.archive.fault("this document has no sheets; save the data as .xlsx or CSV")

    def _read_styles(self, part: str) -> list[Callable[[str], str]]:
        formats, used = dict(BUILTIN_FORMATS), []
        if self.archive.has(part):
            for _, attributes, _, parent in self.archive.entries(part, {"numFmt", "xf"}):
                if parent == "numFmts":
                    formats[int(attributes["numFmtId"])] = attributes["formatCode"]
                elif parent == "cellXfs":
                    used.append(int(attributes.get("numFmtId", 0)))
        reader_for = cache(lambda number: number_reader(formats.get(number, ""), self._counts_from_1904))
        return [reader_for(number) for number in used or [0]]

    def _read_texts(self, part: str) -> None:
        texts, ends = self._texts, self._text_ends
        for name, _, text, parent in self.archive.elements(part, {"si", "t"}):
            if name == "si":
                texts[ends[-1] :] = plain_text(texts[ends[-1] :].decode()).encode()
                ends.append(len(texts))
            elif parent != "rPh":  # That is a guide to pronunciation.
                texts += text.encode()
            if len(texts) + len(ends) * ends.itemsize > MAX_SHARED_BYTES:
                limit = f"{MAX_SHARED_BYTES >> 20} MiB"
                raise self.archive.fault(f"its texts are past the limit of {limit}; save it as CSV")
