"""From one pseudonym to another of the same person: under a new closing key, or at another recipient."""

from dataclasses import asdict, replace

from bronpoort.errors import InputError
from bronpoort.pseudonyms.curve import Point
from bronpoort.pseudonyms.decrypted import Intermediary, Pseudonym
from bronpoort.pseudonyms.keyfiles import KeyKind, MigrationKey, MigrationKind, RecipientKey
from bronpoort.pseudonyms.scalars import Scalar, SecretScalar


class ClosingKeyChange:
    """Call it with a pseudonym of the `old` closing key, to get what decrypting with the `new` one gives."""

    def __init__(self, old: RecipientKey, new: RecipientKey) -> None:
        for key in (old, new):
            if key.kind is not KeyKind.CLOSING:
                raise InputError(f"a change of closing key takes two {KeyKind.CLOSING} keys, not {key.kind}")
        if (old.recipient, old.scheme_key_set_version) != (new.recipient, new.scheme_key_set_version):
            raise InputError("the two closing keys differ in recipient or in scheme key set version")
        if not isinstance(old.secret, Scalar):
            raise InputError("a token cannot divide by a key; give the old closing key as its file or .p7")
        self._old, self._new = old, new
        inverse = old.secret.inverse()
        self._factors = [inverse * new.secret] if isinstance(new.secret, Scalar) else [inverse, new.secret]

    def __call__(self, pseudonym: Pseudonym) -> Pseudonym:
        old = self._old
        _require_holder(pseudonym, old.recipient, old.key_set_version, old.scheme_key_set_version)
        return replace(
            pseudonym,
            point=_times(pseudonym.point, *self._factors),
            key_set_version=self._new.key_set_version,
            recipient=old.recipient,
            scheme_key_set_version=old.scheme_key_set_version,
        )


def export_pseudonym(pseudonym: Pseudonym, key: MigrationKey) -> Intermediary:
    """The source's half of a migration."""
    _require_kind(key, MigrationKind.SOURCE)
    route, version = key.route, key.scheme_key_set_version
    _require_holder(pseudonym, route.source, route.source_key_set_version, version)
    # Of the text forms, only the structure tells its recipient and diversifier.
    if pseudonym.recipient is not None:
        _require_diversifier(pseudonym, key)
    point = _times(pseudonym.point, key.secret)
    return Intermediary(point, route, version, pseudonym.identifier_type, key.diversifier)


def import_pseudonym(intermediary: Intermediary, key: MigrationKey) -> Pseudonym:
    """The target's half of a migration."""
    _require_kind(key, MigrationKind.TARGET)
    route, version = key.route, key.scheme_key_set_version
    _require("scheme key set version", intermediary.scheme_key_set_version, version)
    if intermediary.route != route:
        differing = [
            name for name, value in asdict(route).items() if getattr(intermediary.route, name) != value
        ]
        raise InputError(f"the value is of another migration: its {differing[0].replace('_', ' ')} differs")
    _require_diversifier(intermediary, key)
    return Pseudonym(
        _times(intermediary.point, key.secret),
        route.target_key_set_version,
        route.target,
        version,
        intermediary.identifier_type,
        key.diversifier,
    )


def _require_kind(key: MigrationKey, kind: MigrationKind) -> None:
    if key.kind is not kind:
        raise InputError(f"this half of a migration takes the {kind} key, not the {key.kind} key")


def _require_holder(pseudonym: Pseudonym, recipient: str, closing_version: int, scheme_version: int) -> None:
    _require("recipient", pseudonym.recipient, recipient)
    _require("scheme key set version", pseudonym.scheme_key_set_version, scheme_version)
    _require("closing key set version", pseudonym.key_set_version, closing_version)


def _require(label: str, found: object, wanted: object) -> None:
    if found is not None and found != wanted:
        raise InputError(f"the value is for {label} {found}, but the key is for {wanted}")


def _require_diversifier(value: Pseudonym | Intermediary, key: MigrationKey) -> None:
    if sorted(value.diversifier) != sorted(key.diversifier):
        raise InputError("the migration key has another diversifier than the value")


def _times(encoded: bytes, *factors: SecretScalar) -> bytes:
    point = Point.decode(encoded)
    for factor in factors:
        point = factor.times(point)
    return point.encode()
