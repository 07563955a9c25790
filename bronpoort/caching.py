"""A cache that cannot outgrow its budget."""

from collections import OrderedDict
from collections.abc import Hashable
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class BoundedCache(Generic[Key, Value]):
    """Drops the least recently used entries once their weights pass the budget. For one thread."""

    def __init__(self, budget: int) -> None:
        self._room = budget
        self.dropped = 0
        """The weight of all that had to make room."""
        self._entries: OrderedDict[Key, tuple[Value, int]] = OrderedDict()

    def get(self, key: Key) -> Value | None:
        entry = self._entries.get(key)
        if entry is None:
            return None
        self._entries.move_to_end(key)
        return entry[0]

    def put(self, key: Key, value: Value, weight: int = 1) -> None:
        if replaced := self._entries.pop(key, None):
            self._room += replaced[1]
        self._entries[key] = (value, weight)
        self._room -= weight
        while self._room < 0:
            _, (_, freed) = self._entries.popitem(last=False)
            self._room += freed
            self.dropped += freed
