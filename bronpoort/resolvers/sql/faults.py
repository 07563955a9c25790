"""Gathering a mapping's faults and warnings, each on its line."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from bronpoort.documents import Origin, Place, suggestion
from bronpoort.errors import InputError, InputErrors


class Faults:
    def __init__(self, origin: Origin) -> None:
        self._origin = origin
        self._faults: dict[str, InputError] = {}
        self.warnings: list[str] = []

    def add(self, place: Place, problem: str) -> None:
        fault = self._placed(place, problem)
        self._faults[str(fault)] = fault

    def warn(self, place: Place, problem: str) -> None:
        if (warning := str(self._placed(place, problem))) not in self.warnings:
            self.warnings.append(warning)

    @contextmanager
    def at(self, place: Place) -> Iterator[None]:
        """Notes the block's `InputError`, and goes on after the block."""
        try:
            yield
        except InputError as error:
            self.add(place, error.problem)

    def is_among(self, place: Place, name: str, known: Collection[str], lack: str) -> bool:
        if name not in known:
            self.add(place, f"{lack} '{name}'.{suggestion(name, known)}")
        return name in known

    def raise_any(self) -> None:
        if self._faults:
            raise InputErrors(sorted(self._faults.values(), key=lambda fault: fault.line or 0))

    def _placed(self, place: Place, problem: str) -> InputError:
        return self._origin.fault(place, f"{' > '.join(map(str, place))}: {problem}")
