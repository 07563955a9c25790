"""Which columns hold a BSN, and which fields and arguments reach one without being marked."""

from collections.abc import Collection

from bronpoort.documents import Place
from bronpoort.resolvers.sql.faults import Faults
from bronpoort.resolvers.sql.tables import Column

_NAMES = ("bsn", "burgerservicenummer")


class BsnColumns:
    """The policy knows a BSN by its mark alone, so an unmarked one would reach any service."""

    def __init__(self, marked: Collection[str]) -> None:
        self.marked = marked
        self._known: set[Column] = set()
        self._joined: dict[Column, set[Column]] = {}
        self._uses: list[tuple[str, Column, Place]] = []

    def use(self, coordinate: str, column: Column, place: Place, *, is_marked: bool, as_bsn: bool) -> None:
        """A field reads `column`, or an argument is compared with it."""
        if is_marked or as_bsn or _named_so(column):
            self._known.add(column)
        if not is_marked:
            self._uses.append((coordinate, column, place))

    def join(self, one: Column, other: Column) -> None:
        self._joined.setdefault(one, set()).add(other)
        self._joined.setdefault(other, set()).add(one)
        self._known.update(filter(_named_so, (one, other)))

    def columns(self) -> frozenset[Column]:
        found, waiting = set(self._known), list(self._known)
        while waiting:
            fresh = self._joined.get(waiting.pop(), set()) - found
            found |= fresh
            waiting += fresh
        return frozenset(found)

    def unmarked(self) -> dict[str, tuple[Column, Place]]:
        """By schema coordinate."""
        columns = self.columns()
        return {coordinate: (column, place) for coordinate, column, place in self._uses if column in columns}

    def check(self, faults: Faults) -> None:
        for coordinate, (column, place) in self.unmarked().items():
            faults.add(
                place,
                f"column '{column.name}' holds a BSN, and {coordinate} is not marked as one; "
                f'give it @bsn in the schema, or add "{coordinate}" to bsn in the source\'s configuration',
            )


def _named_so(column: Column) -> bool:
    return column.name.casefold().replace("_", "") in _NAMES and column.kind != "boolean"
