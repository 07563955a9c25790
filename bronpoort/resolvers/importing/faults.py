"""The rows that cannot be taken, grouped by cause, in bounded memory."""

from dataclasses import dataclass, field

MAX_RANGES = 10_000


@dataclass(slots=True)
class Fault:
    column: str | None
    cause: str
    rows: int = 0
    ranges: list[list[int]] = field(default_factory=list)
    """First and last line of each run of rows, up to MAX_RANGES runs."""

    def add(self, line: int) -> None:
        self.rows += 1
        if self.ranges and self.ranges[-1][1] == line - 1:
            self.ranges[-1][1] = line
        elif len(self.ranges) < MAX_RANGES:
            self.ranges.append([line, line])

    def describe(self, most_ranges: int = MAX_RANGES) -> str:
        shown = self.ranges[:most_ranges]
        lines = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in shown)
        if more := self.rows - sum(last - first + 1 for first, last in shown):
            lines += f" and {more:,} more"
        cause = f"column {self.column}: {self.cause}" if self.column else self.cause
        return f"line {lines}: {cause}" if self.rows == 1 else f"{cause} ({self.rows:,} rows): lines {lines}"


class Faults:
    def __init__(self) -> None:
        self.rows = 0
        self._groups: dict[tuple[str | None, str], Fault] = {}
        self._last_line = 0

    def add(self, line: int, column: str | None, cause: str) -> None:
        """The faults of one row are added one after the other."""
        if line != self._last_line:
            self.rows, self._last_line = self.rows + 1, line
        if (column, cause) not in self._groups:
            self._groups[column, cause] = Fault(column, cause)
        self._groups[column, cause].add(line)

    def grouped(self) -> list[Fault]:
        return sorted(self._groups.values(), key=lambda fault: fault.ranges[0])
