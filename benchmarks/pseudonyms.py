"""What verifying and decrypting costs, in multiplications of a point by a secret in OpenSSL."""

import statistics
import time
from collections.abc import Callable
from typing import Any

from benchmarks.harness.rounds import progress, ratio
from benchmarks.persons import bsn_of
from bronpoort.errors import BronpoortError
from bronpoort.pseudonyms import Decryptor, libcrypto, parse_key
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.scalars import Scalar, random_number

_AUTHORITY, _RECIPIENT = "99999999000000000001", "99999999000000000002"
_UNIT = "multiplication"


def run(values: int, rounds: int) -> dict[str, Any]:
    progress(f"Encrypting {values} identities and pseudonyms...")
    turns = _turns(values)
    costs: dict[str, list[float]] = {name: [] for name in turns}
    for number in range(rounds):
        for name in list(turns)[:: -1 if number % 2 else 1]:
            started = time.process_time()
            turns[name]()
            costs[name].append((time.process_time() - started) * 1e6 / values)
    return {
        "method": {"values": values, "rounds": rounds},
        "microseconds": {name: round(statistics.median(each)) for name, each in costs.items()},
        "units": {name: ratio(each, costs[_UNIT]) for name, each in costs.items() if name != _UNIT},
    }


def table(report: dict[str, Any]) -> str:
    microseconds = report["microseconds"]
    lines = [
        "Verifying and decrypting an {}: {} µs, or {median} multiplications ({min} to {max}).".format(
            name, microseconds[name], **units
        )
        for name, units in report["units"].items()
    ]
    return "\n".join([f"One multiplication: {microseconds[_UNIT]} µs of CPU.", *lines])


def multiplication_timer(values: int = 100) -> Callable[[], float]:
    """Each call gives the CPU microseconds that the unit takes at that moment."""
    multiplications = _multiplications(values)

    def measure() -> float:
        started = time.process_time()
        multiplications()
        return (time.process_time() - started) * 1e6 / values

    return measure


def _multiplications(values: int) -> Callable[[], object]:
    openssl = libcrypto.load()
    if openssl is None:
        raise BronpoortError("this Python does not expose its OpenSSL, whose multiplication is the unit")
    products = [(random_number(), Scalar(random_number()).public) for _ in range(values)]
    return lambda: [openssl.multiply(scalar, point) for scalar, point in products]


def _turns(values: int) -> dict[str, Callable[[], object]]:
    multiplications = _multiplications(values)
    authority = SchemeAuthority.generate(_AUTHORITY)
    bsns = [bsn_of(number) for number in range(values)]
    persons = [authority.activate(bsn) for bsn in bsns]
    eis = [authority.encrypted_identity(person.identity, _RECIPIENT) for person in persons]
    eps = [authority.encrypted_pseudonym(person.pseudonym, _RECIPIENT) for person in persons]
    texts = [authority.issue_identity_key(_RECIPIENT), *authority.issue_pseudonym_keys(_RECIPIENT)]
    keys = [parse_key(text) for text in texts]
    identities = Decryptor(keys, authority.identity_scheme_key)
    pseudonyms = Decryptor(keys, authority.pseudonym_scheme_key)
    if [identities.identity(value) for value in eis] != bsns:
        raise BronpoortError("an identity decrypted to another BSN")
    if len({pseudonyms.pseudonym(value) for value in eps}) != values:
        raise BronpoortError("two persons got one pseudonym")
    return {
        _UNIT: multiplications,
        "EI": lambda: [identities.identity(value) for value in eis],
        "EP": lambda: [pseudonyms.pseudonym(value).der for value in eps],
    }
