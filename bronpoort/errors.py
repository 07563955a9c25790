"""The one error hierarchy. Every message here is fit to show to the person it is meant for."""

import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path


class BronpoortError(Exception):
    """A fault that is reported by its message, never by a traceback."""


class InputError(BronpoortError):
    """A file or a typed value is wrong."""

    def __init__(self, problem: str, *, path: Path | None = None, line: int | None = None) -> None:
        # A quoted key from JSON may be half a surrogate pair, which no log or terminal takes.
        problem = problem.encode(errors="backslashreplace").decode()
        self.problem, self.path, self.line = problem, path, line
        place = ", ".join(filter(None, [str(path or ""), f"line {line}" if line else ""]))
        super().__init__(f"{place}: {problem}" if place else problem)


class InputErrors(BronpoortError):
    """Several faults found in one pass, so that the user can mend them in one pass too."""

    def __init__(self, faults: Sequence[InputError]) -> None:
        self.faults = list(faults)
        super().__init__("\n".join(str(fault) for fault in faults))


class Unavailable(BronpoortError):
    """A part that the answer depends on cannot be reached.

    A caller is told the `part` only. The `detail` is for the operator.
    """

    def __init__(self, part: str, detail: str) -> None:
        self.part, self.detail = part, detail
        super().__init__(f"{part} is unavailable: {detail}")


class SourceFailed(BronpoortError):
    """A source answered, but with an error or with data that does not fit its schema."""


@dataclass(frozen=True, slots=True)
class Reason:
    """One cause of a refusal, which becomes one GraphQL error."""

    code: str
    message: str
    fields: tuple[str, ...] = ()
    arguments: tuple[str, ...] = ()
    locations: tuple[tuple[int, int], ...] = ()


class Refusal(BronpoortError):
    """A request gets no data. The first reason decides the HTTP status."""

    def __init__(self, *reasons: Reason, retry_after: int | None = None) -> None:
        self.reasons, self.retry_after = reasons, retry_after
        super().__init__(reasons[0].message)

    @classmethod
    def because(cls, code: str, message: str) -> "Refusal":
        return cls(Reason(code, message))

    @property
    def code(self) -> str:
        return self.reasons[0].code


def without_values(error: BaseException) -> str:
    """An unforeseen error's type and place, for the operator's log. Its message could hold anyone's data."""
    frames = traceback.extract_tb(error.__traceback__)[-6:]
    places = " < ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in reversed(frames))
    return f"{type(error).__name__} at {places}"


def for_operator(error: BaseException) -> str:
    """Our own messages repeat nobody's data."""
    return str(error) if isinstance(error, BronpoortError) else without_values(error)
