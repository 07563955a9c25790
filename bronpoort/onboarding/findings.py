"""What an examination of an installation finds."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from bronpoort.errors import BronpoortError, InputErrors, without_values

Status = Literal["ok", "warning", "fault"]


@dataclass(frozen=True, slots=True)
class Finding:
    check: str
    status: Status
    problem: str | None = None
    remedy: str | None = None


class Check:
    def __init__(self, name: str) -> None:
        self._name = name
        self.findings: list[Finding] = []

    def warn(self, problem: str, remedy: str) -> None:
        self.findings.append(Finding(self._name, "warning", problem, remedy))

    def fail(self, problem: str, remedy: str) -> None:
        self.findings.append(Finding(self._name, "fault", problem, remedy))


class Examination:
    def __init__(self, report: Callable[[Finding], None]) -> None:
        self._report = report

    @contextmanager
    def check(self, name: str, remedy: str) -> Iterator[Check]:
        """An error ends this check as a fault with this remedy, and the examination goes on."""
        check = Check(name)
        try:
            yield check
        except BronpoortError as error:
            for fault in error.faults if isinstance(error, InputErrors) else [error]:
                check.fail(str(fault), remedy)
        except Exception as error:
            check.fail(f"it could not be checked: {without_values(error)}", remedy)
        for finding in check.findings or [Finding(name, "ok")]:
            self._report(finding)
