"""Matching, on RvIG's test persons: each in each style, once in the register and once absent from it."""

import csv
import io
import sqlite3
from collections import Counter
from collections.abc import Mapping
from contextlib import closing
from dataclasses import astuple, dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.foreign_names import STYLES
from bronpoort.errors import InputError
from bronpoort.resolvers.matching.matcher import Match, match
from bronpoort.resolvers.matching.stated import ATTRIBUTE_OF, Stated
from bronpoort.resolvers.scheme.columns import PersonColumns
from bronpoort.resolvers.scheme.persons import Person, Persons
from bronpoort.store.database import Database, resolve_url
from bronpoort.textfiles import read_text

_ELEMENTS = ("01.01.20", "01.02.10", "01.02.30", "01.02.40", "01.03.10", "01.03.20", "01.04.10")
_TABLE = """
CREATE TABLE personen (
    burgerservicenummer, voornamen, voorvoegsel, geslachtsnaam, geboortedatum, geboorteplaats, geslacht
);
CREATE INDEX born ON personen (geboortedatum);
"""


@dataclass(frozen=True, slots=True)
class Row:
    bsn: str
    given_names: str
    prefix: str
    surname: str
    born: str
    place: str
    gender: str

    @property
    def mandatory(self) -> tuple[str, ...]:
        return self.given_names, self.prefix, self.surname, self.born


class _Register(Persons):
    def __init__(self, database: Database, names: PersonColumns) -> None:
        super().__init__(database, names)
        self.absent: str | None = None
        self._read = cache(super().born_on)

    def born_on(self, born: str) -> list[Person]:
        return [one for one in self._read(born) if one.bsn != self.absent]


def run(scratch: Path, folder: Path) -> dict[str, Any]:
    listed = _csv(folder, "*Testset_persoonslijsten*.csv", ";")
    columns = [listed[0].index(element) for element in _ELEMENTS]
    found = (Row(*(line[index].strip() for index in columns)) for line in listed[1:] if line[0])
    rows = {row.bsn: row for row in found if row.bsn}
    gemeenten = {code: name for code, name, *_ in _csv(folder, "Tabel33*.csv", ",") if code != "0000"}
    named = [replace(row, place=gemeenten.get(row.place, row.place)) for row in rows.values()]
    alike = Counter(row.mandatory for row in named)
    runs = []
    for places, stored in (("codes", list(rows.values())), ("names", named)):
        with closing(_register(scratch, places, stored)) as register:
            runs += [
                {"style": style, "places": places, **_measure(register, named, style)} for style in STYLES
            ]
    identical = sum(alike[row.mandatory] > 1 for row in named)
    return {"persons": len(named), "identical": identical, "runs": runs}


def table(report: Mapping[str, Any]) -> str:
    lines = [
        f"{report['persons']} persons, of whom {report['identical']} share all names and the birth date.",
        "",
        "| Style | Places | Matched | Pending | Wrong | Absent: pending | identical | wrong |",
        "|---|---|--:|--:|--:|--:|--:|--:|",
    ]
    for one in report["runs"]:
        present, absent = Counter(one["present"]), Counter(one["absent"])
        shares = [f"{count / report['persons']:.1%}" for count in (present["matched"], present["pending"])]
        cells = [one["style"], one["places"], *shares, present["wrong"] + present["identical"]]
        cells += [f"{absent['pending'] / report['persons']:.1%}", absent["identical"], absent["wrong"]]
        lines.append(f"| {' | '.join(map(str, cells))} |")
    return "\n".join(lines)


def _measure(register: _Register, rows: list[Row], style: str) -> dict[str, Counter[str]]:
    by_bsn = {row.bsn: row for row in rows}
    counts: dict[str, Counter[str]] = {"present": Counter(), "absent": Counter()}
    for row in rows:
        for case, count in counts.items():
            register.absent = row.bsn if case == "absent" else None
            if (bsn := _log_in(register, row, style)) in (None, row.bsn):
                count["matched" if bsn else "pending"] += 1
            else:
                count["identical" if by_bsn[bsn].mandatory == row.mandatory else "wrong"] += 1
    return counts


def _log_in(register: Persons, row: Row, style: str) -> str | None:
    """With the mandatory set, and with place of birth and gender if those are asked for."""
    given, prefix, family = STYLES[style]((row.given_names, row.prefix, row.surname))
    born = f"{row.born[:4]}-{row.born[4:6]}-{row.born[6:]}"
    first = {"voornamen": given, "voorvoegsel": prefix, "achternaam": family, "geboortedatum": born}
    for fields in (first, first | {"geboorteplaats": row.place, "geslacht": row.gender}):
        try:
            stated = Stated.read({ATTRIBUTE_OF[field]: value for field, value in fields.items()})
        except InputError:
            break  # Without a given name or a birth date there is no eIDAS login.
        outcome = match(register, stated, full_set_requested=fields is not first)
        if isinstance(outcome, Match):
            return outcome.bsn
        if not outcome.more_may_help:
            break
    return None


def _register(scratch: Path, name: str, rows: list[Row]) -> _Register:
    with closing(sqlite3.connect(scratch / f"{name}.db")) as connection, connection:
        connection.executescript(_TABLE)
        connection.executemany("INSERT INTO personen VALUES (?, ?, ?, ?, ?, ?, ?)", map(astuple, rows))
    database = Database(resolve_url(f"{name}.db", scratch), "the register", read_only=True)
    return _Register(database, PersonColumns(geslacht="geslacht"))


def _csv(folder: Path, pattern: str, delimiter: str) -> list[list[str]]:
    if (path := next(folder.glob(pattern), None)) is None:
        raise InputError(f"there is no file {pattern}", path=folder)
    return [line for line in csv.reader(io.StringIO(read_text(path)), delimiter=delimiter) if line]
