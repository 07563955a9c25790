"""Key issue: the private keys of a dienstverlener, as key files."""

from bronpoort.errors import InputError
from bronpoort.pseudonyms import derivation
from bronpoort.pseudonyms.curve import ORDER, invert
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.keyfiles import KeyKind, MigrationKind, format_key, format_migration_key
from bronpoort.pseudonyms.masterkeys import MasterKeys


class KeyIssuer:
    """Alone in holding the scheme's private keys y and z. It handles no person's values."""

    def __init__(self, keys: MasterKeys) -> None:
        self._keys, self._version = keys, keys.version

    def identity_key(self, recipient: Party) -> str:
        return format_key(KeyKind.IDENTITY, recipient, self._version, self.identity_number(recipient))

    def identity_number(self, recipient: Party) -> int:
        factor = derivation.identity_factor(self._keys.master("IE"), recipient, self._version)
        return self._keys.private_number("y") * factor % ORDER

    def pseudonym_key(self, recipient: Party) -> str:
        factor = derivation.pseudonym_factor(self._keys.master("PE"), recipient, self._version)
        number = self._keys.private_number("z") * factor % ORDER
        return format_key(KeyKind.PSEUDONYM, recipient, self._version, number)

    def closing_key(self, recipient: Party) -> str:
        return format_key(KeyKind.CLOSING, recipient, self._version, self._closing(recipient))

    def direct_key(self, recipient: Party, diversifier: str) -> str:
        number = derivation.direct_factor(self._keys.master("DR"), recipient, self._version, diversifier)
        return format_key(KeyKind.DIRECT, recipient, self._version, number, diversifier)

    def migration_keys(
        self, source: Party, target: Party, migration_id: str, diversifier: str
    ) -> tuple[str, str]:
        """Only both together turn one party's pseudonyms into the other's."""
        if source.oin == target.oin:
            raise InputError("a migration is between two recipients; one recipient changes its closing key")
        if not (migration_id.isascii() and len(migration_id) <= 128):
            raise InputError("a migration ID is 1 to 128 ASCII characters, without spaces")
        between = derivation.migration_factor(
            self._keys.master("PC"), source, target, migration_id, diversifier
        )
        numbers = {
            MigrationKind.SOURCE: between * invert(self.pseudonym_number(source, diversifier), ORDER),
            MigrationKind.TARGET: self.pseudonym_number(target, diversifier) * invert(between, ORDER),
        }
        first, second = (
            format_migration_key(
                kind, source, target, migration_id, self._version, number % ORDER, diversifier
            )
            for kind, number in numbers.items()
        )
        return first, second

    def pseudonym_number(self, closing: Party, diversifier: str = "") -> int:
        """What takes a person's point to the recipient's pseudonym."""
        shuffle = derivation.shuffle_factor(self._keys.master("PS"), closing, diversifier)
        return self._closing(closing) * shuffle % ORDER

    def _closing(self, recipient: Party) -> int:
        # By the origin's version, so that a rotation leaves the closing key as it was.
        return derivation.closing_factor(self._keys.master("PC"), recipient, self._keys.origin)
