"""Values derived from master keys. Every byte here is frozen: a change would change people's pseudonyms."""

import hmac
import itertools
from dataclasses import dataclass
from typing import Protocol

from bronpoort.errors import InputError
from bronpoort.identifiers import is_oin
from bronpoort.pseudonyms.curve import ORDER, PRIME, Point
from bronpoort.pseudonyms.der import is_version


class MasterKey(Protocol):
    """HMAC-SHA384 under a secret, which an HSM can do as well."""

    def mac(self, message: bytes) -> bytes: ...


class StoredMasterKey:
    def __init__(self, secret: bytes) -> None:
        self._secret = secret

    def mac(self, message: bytes) -> bytes:
        return hmac.digest(self._secret, message, "sha384")


@dataclass(frozen=True, slots=True)
class Party:
    """An organisation, with the version of its keys."""

    oin: str
    key_set_version: int

    def __post_init__(self) -> None:
        if not is_oin(self.oin):
            raise InputError("a party to the pseudonym scheme is named by an OIN of 20 digits")
        if not (is_version(self.key_set_version) and self.key_set_version):
            raise InputError("a key set version is a whole number from 1, such as 1 or 20260101")


def adherence_factor(master: MasterKey, transformer: Party) -> int:
    return _factor(master, "AA", transformer.oin, transformer.key_set_version)


def identity_factor(master: MasterKey, recipient: Party, scheme_key_set_version: int) -> int:
    return _factor(master, "IE", recipient.oin, recipient.key_set_version, scheme_key_set_version)


def pseudonym_factor(master: MasterKey, recipient: Party, scheme_key_set_version: int) -> int:
    return _factor(master, "PE", recipient.oin, recipient.key_set_version, scheme_key_set_version)


def closing_factor(master: MasterKey, recipient: Party, scheme_key_set_version: int) -> int:
    return _factor(master, "PC", recipient.oin, recipient.key_set_version, scheme_key_set_version)


def shuffle_factor(master: MasterKey, recipient: Party, diversifier: str = "") -> int:
    """It leaves out the key set version, so that new keys keep the pseudonyms."""
    return _factor(master, "PS", recipient.oin, diversifier)


def direct_factor(master: MasterKey, recipient: Party, scheme_key_set_version: int, diversifier: str) -> int:
    return _factor(
        master, "DR", recipient.oin, recipient.key_set_version, scheme_key_set_version, diversifier
    )


def migration_factor(
    master: MasterKey, source: Party, target: Party, migration_id: str, diversifier: str
) -> int:
    parties = (source.oin, source.key_set_version, target.oin, target.key_set_version)
    return _factor(master, "MI", *parties, migration_id, diversifier)


def rotation_factor(master: MasterKey, name: str) -> int:
    return _factor(master, "RK", name)


def blinding_factor(master: MasterKey, name: str, scheme_key_set_version: int) -> int:
    """Hides a derived secret in a file, so that it is useless without the master key."""
    return _factor(master, "BL", name, scheme_key_set_version)


def token_number(master: MasterKey, name: str) -> int:
    """y or z, where a token holds the keys: a token cannot multiply its own key by a factor."""
    return _factor(master, "SK", name)


def secret_bytes(master: MasterKey, name: str) -> bytes:
    """A key of 256 bits."""
    return _mac(master, "KB", name).to_bytes(48)[:32]


def person_point(master: MasterKey, identifier_type: str, identifier: str) -> Point:
    """The point behind all of a person's pseudonyms. It is keyed, since anyone can list every BSN."""
    candidates = (_mac(master, "IW", identifier_type, identifier, count) for count in itertools.count())
    return next(point for x in candidates if (point := Point.with_even_y(x % PRIME)))


def _factor(master: MasterKey, *parts: str | int) -> int:
    return 1 + _mac(master, *parts) % (ORDER - 1)


def _mac(master: MasterKey, *parts: str | int) -> int:
    encoded = [str(part).encode() for part in parts]
    return int.from_bytes(master.mac(b"".join(len(part).to_bytes(2) + part for part in encoded)))
