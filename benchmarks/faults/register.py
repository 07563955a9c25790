"""The made-up register: no two persons share a value, so an answer shows whose it is."""

from collections.abc import Iterable

from stdnum.nl import bsn

SOURCE, SERVICE, QUERY = "inkomens", "lening", "inkomen"
ALWAYS, SOMETIMES, NEVER = "loon", "vermogen", "schuld"
"""Every edition of the policy allows the first field, the odd ones the second, and no true one the third."""
FIELDS = (ALWAYS, SOMETIMES, NEVER)
BSNS = [number for number in map(str, range(999_990_000, 999_990_220)) if bsn.is_valid(number)]

SCHEMA = f"""
scalar BSN
input Persoon {{ burgerservicenummer: BSN! }}
type Inkomen {{ {" ".join(f"{name}: Int!" for name in FIELDS)} }}
type Query {{ {QUERY}(input: Persoon!): Inkomen! }}
"""


def values_of(person: str, fields: Iterable[str] = FIELDS) -> dict[str, int]:
    return {name: 1000 * (BSNS.index(person) + 1) + FIELDS.index(name) for name in fields}


def document(fields: Iterable[str]) -> str:
    return f"query ($c: UUID!) {{ {QUERY}(input: {{consentId: $c}}) {{ {' '.join(fields)} }} }}"
