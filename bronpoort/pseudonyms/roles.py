"""Dealing master keys to the roles, and making files for them."""

from dataclasses import replace

from bronpoort.pseudonyms import derivation
from bronpoort.pseudonyms.curve import ORDER, SIZE, invert
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.keyissue import KeyIssuer
from bronpoort.pseudonyms.masterfile import DERIVED, HOLDS, KeySet, MasterFile, Role
from bronpoort.pseudonyms.masterkeys import MasterKeys
from bronpoort.pseudonyms.scalars import Scalar
from bronpoort.pseudonyms.traces import Tracer

REGISTER = Party("00000000000000000000", 1)
"""The consent register is a recipient of its own, so no party's pseudonym is the same as its index."""


def keys_of(stored: MasterFile, key_set: KeySet, role: Role) -> MasterKeys:
    origin = next((one for one in stored.key_sets if one.version == key_set.origin), key_set)
    return MasterKeys(key_set, origin, HOLDS[role])


def derived_values(stored: MasterFile, key_set: KeySet) -> dict[str, bytes]:
    """A role's file carries these. The file with all roles computes them."""
    if key_set.derived:
        return dict(key_set.derived)
    activation, issue = keys_of(stored, key_set, Role.ACTIVATION), keys_of(stored, key_set, Role.KEY_ISSUE)
    issuer = KeyIssuer(issue)

    def blinded(name: str, number: int) -> bytes:
        blind = derivation.blinding_factor(activation.master("IW"), name, key_set.version)
        return (number * invert(blind, ORDER) % ORDER).to_bytes(SIZE)

    return {
        "Y": Scalar(issue.private_number("y")).public.encode(),
        "Z": Scalar(issue.private_number("z")).public.encode(),
        "U": activation.verification_key().encode(),
        "T": Tracer(keys_of(stored, key_set, Role.TRACING)).public_key,
        "own": blinded("own", issuer.identity_number(Party(stored.oin, 1))),
        "register": blinded("register", issuer.pseudonym_number(REGISTER)),
    }


def file_for(stored: MasterFile, role: Role) -> MasterFile:
    key_sets = tuple(
        replace(
            one,
            keys={name: key for name, key in one.keys.items() if name in HOLDS[role]},
            derived={
                name: value for name, value in derived_values(stored, one).items() if name in DERIVED[role]
            },
        )
        for one in stored.key_sets
    )
    return MasterFile(stored.oin, key_sets, frozenset({role}))
