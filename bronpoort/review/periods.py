"""Days, as dates and gathered into few enough periods for a chart."""

from collections import Counter
from collections.abc import Mapping
from datetime import UTC, date, datetime, timedelta

_MOST_DAYS = 45
_MOST_DAYS_IN_MONTHS = 3 * 366
_OPEN_END = 253_402_300_799


def date_of(day: int) -> date:
    return date(1970, 1, 1) + timedelta(day)


def moment_of(seconds: float) -> datetime:
    return datetime.fromtimestamp(int(seconds), UTC)


def validity(not_before: int, not_after: int) -> tuple[date | None, date | None]:
    """A grant's first and last day, where it has them."""
    return (
        moment_of(not_before).date() if not_before > 0 else None,
        moment_of(not_after - 1).date() if not_after < _OPEN_END else None,
    )


def periods_of(days: Mapping[int, Counter[str]]) -> dict[str, Counter[str]]:
    """By `2026-01-31`, `2026-01` or `2026`, in order, with the quiet periods too."""
    span = range(min(days), max(days) + 1) if days else range(0)
    width = 10 if len(span) <= _MOST_DAYS else 7 if len(span) <= _MOST_DAYS_IN_MONTHS else 4
    periods: dict[str, Counter[str]] = {}
    for day in span:
        periods.setdefault(date_of(day).isoformat()[:width], Counter()).update(days.get(day, ()))
    return periods
