"""From the gate's answer to a credential's claims and times."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

from cryptography import x509

from bronpoort.wallet.attestations import Claim, ClaimPath

_ABSENT = object()


def term(now: int, valid_days: int, certificate: x509.Certificate) -> tuple[datetime, datetime]:
    """The same for everyone who gets this type today: an exact time would tell one holder from another."""
    midnight = datetime.fromtimestamp(now - now % 86_400, UTC)
    return (
        max(midnight, certificate.not_valid_before_utc),
        min(midnight + timedelta(days=valid_days + 1), certificate.not_valid_after_utc),
    )


def plain(value: Any) -> Any:
    """An exact number becomes text where a wallet would round it."""
    if isinstance(value, Mapping):
        return {name: plain(inner) for name, inner in value.items()}
    if isinstance(value, list | tuple):
        return [plain(inner) for inner in value]
    if isinstance(value, Decimal):
        if Decimal(repr(float(value))) != value:
            return str(value)
        return int(value) if value == value.to_integral_value() and abs(value) < 1 << 53 else float(value)
    return value


def says_anything(value: Any) -> bool:
    if isinstance(value, dict | list):
        return any(map(says_anything, value.values() if isinstance(value, dict) else value))
    return value is not None


def element_name(path: ClaimPath) -> str:
    return ".".join(filter(None, path))


def elements(answer: Mapping[str, Any], claims: Sequence[Claim]) -> dict[str, Any]:
    """An mdoc discloses an element whole, so each leaf becomes one, with a value for each row of a list."""
    found = {element_name(claim.path): _column(answer, claim.path) for claim in claims}
    return {name: value for name, value in found.items() if value is not _ABSENT}


def _column(value: Any, path: ClaimPath) -> Any:
    if not path:
        return value
    if value is None:
        return _ABSENT
    if path[0] is not None:
        return _column(value[path[0]], path[1:]) if path[0] in value else _ABSENT
    rows = [_column(row, path[1:]) for row in value]
    if all(row is _ABSENT for row in rows):
        return _ABSENT
    return [None if row is _ABSENT else row for row in rows]
