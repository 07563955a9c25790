"""Loading a data file into a table, all or nothing."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from bronpoort.errors import InputError, InputErrors
from bronpoort.resolvers.importing.columns import ColumnHints
from bronpoort.resolvers.importing.faults import Fault, Faults
from bronpoort.resolvers.importing.formats import open_reader
from bronpoort.resolvers.importing.headings import Headings
from bronpoort.resolvers.importing.notation import DateOrder, DecimalMark, Notation
from bronpoort.resolvers.importing.records import Progress
from bronpoort.resolvers.importing.rows import Rows
from bronpoort.resolvers.importing.staging import Staging
from bronpoort.resolvers.importing.target import Target
from bronpoort.store.database import Database

_RANGES_IN_AN_ERROR = 20


@dataclass(frozen=True, slots=True)
class ImportReport:
    imported: int
    skipped: int
    faults: Sequence[Fault]
    notes: Sequence[str]


class RowsRefused(InputErrors):
    """Some rows cannot be taken, so none was."""

    def __init__(self, path: Path, report: ImportReport) -> None:
        self.report = report
        advice = f"nothing was imported; mend {count_rows(report.skipped)}, or pass --skip-invalid"
        listed = [InputError(fault.describe(_RANGES_IN_AN_ERROR), path=path) for fault in report.faults]
        super().__init__([*listed, InputError(advice)])


def count_rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def import_file(
    database: Database,
    table: str,
    path: Path,
    hints: Mapping[str, ColumnHints],
    *,
    skip_invalid: bool = False,
    dry_run: Callable[[Mapping[str, object]], None] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    progress: Progress = lambda _step, _share: None,
) -> ImportReport:
    """Replace the rows that have the same key. If `dry_run` is given, it gets the rows instead."""
    with database.connection() as connection:
        # Closing it for good, in place of pooling it, also removes the temporary table.
        connection.detach()
        target = Target(connection, table, hints)
        headings = Headings(target)
        progress("Opening the file", None)
        reader = open_reader(path, encoding, headings.count, sheet=sheet)
        layout = headings.layout(reader)
        rows = Rows(reader, layout, target, Notation(date_order, decimal), progress)
        faults = Faults()

        def refuse_if_faulty() -> None:
            if faults.rows and not skip_invalid:
                raise RowsRefused(path, ImportReport(0, faults.rows, faults.grouped(), notes))

        staging = Staging(database, connection, target, list(layout.positions))
        total = staging.fill(rows.valid(faults)) + faults.rows
        notes = [*reader.notes, *layout.notes]
        progress("Looking for repeated keys", None)
        staging.drop_repeats(faults)
        refuse_if_faulty()
        if dry_run:
            for row in staging.rows():
                dry_run(row)
        else:
            progress("Writing", None)
            staging.merge(faults)
            refuse_if_faulty()
            connection.commit()
        return ImportReport(total - faults.rows, faults.rows, faults.grouped(), notes)
