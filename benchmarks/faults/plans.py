"""Which faults a run has, in what order."""

import random

FULL = {
    "replica-killed": 50,
    "postgres-fast": 2,
    "postgres-immediate": 2,
    "postgres-frozen": 1,
    "opa-killed": 2,
    "opa-frozen": 1,
    "register-killed": 2,
    "register-frozen": 1,
    "upstream-killed": 2,
    "upstream-frozen": 1,
    "hsm-gone": 2,
    "hsm-frozen": 1,
    "disk-full": 2,
    "bundle-swapped": 4,
    "bundle-untrusted": 1,
    "revoked": 3,
    "revoked-in-flight": 3,
    "revoked-hsm-frozen": 2,
}
# Between them every kind, except the frozen parts: what happens there depends on timeouts.
_SHORT_POSTGRES = ("replica-killed", "postgres-fast", "postgres-immediate", "register-killed", "revoked")
_SHORT_SQLITE = (
    *("replica-killed", "opa-killed", "upstream-killed", "hsm-gone", "disk-full"),
    *("bundle-swapped", "bundle-untrusted", "revoked-in-flight"),
)


def possible(*, sqlite: bool) -> list[str]:
    return [kind for kind in FULL if not (sqlite and kind.startswith("postgres"))]


def plan(seed: int, *, short: bool, sqlite: bool) -> list[str]:
    full = (kind for kind in possible(sqlite=sqlite) for _ in range(FULL[kind]))
    kinds = list((_SHORT_SQLITE if sqlite else _SHORT_POSTGRES) if short else full)
    random.Random(f"plan {seed}").shuffle(kinds)
    return kinds
