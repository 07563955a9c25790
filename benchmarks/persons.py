"""Any number of made-up persons, each known by a serial number."""

MAX_PERSONS = 10_000_000

_PREFIXES = 40_000_000
# It shares no factor with the number of prefixes, so that keys come scattered and never twice.
_STRIDE = 24_721_361
_WEIGHTS = range(9, 1, -1)


def bsn_of(serial: int) -> str:
    even = 10_000_000 + 2 * (serial * _STRIDE % _PREFIXES)
    check = sum(int(digit) * weight for digit, weight in zip(str(even), _WEIGHTS, strict=True)) % 11
    return f"{even}{check}" if check < 10 else f"{even + 1}1"
