"""Key issue: the private keys of a dienstverlener, as key files."""

from dataclasses import dataclass

from bronpoort.pseudonyms import derivation
from bronpoort.pseudonyms.curve import ORDER
from bronpoort.pseudonyms.derivation import MasterKey, Party
from bronpoort.pseudonyms.keyfiles import KeyKind, format_key


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class KeyIssuer:
    """Alone in holding the scheme's private keys and the closing master. It handles no person's values."""

    scheme_key_set_version: int
    identity_private: int
    pseudonym_private: int
    identity_master: MasterKey
    pseudonym_master: MasterKey
    closing_master: MasterKey

    def identity_key(self, recipient: Party) -> str:
        factor = derivation.identity_factor(self.identity_master, recipient, self.scheme_key_set_version)
        return self._file(KeyKind.IDENTITY, recipient, self.identity_private * factor)

    def pseudonym_key(self, recipient: Party) -> str:
        factor = derivation.pseudonym_factor(self.pseudonym_master, recipient, self.scheme_key_set_version)
        return self._file(KeyKind.PSEUDONYM, recipient, self.pseudonym_private * factor)

    def closing_key(self, recipient: Party) -> str:
        factor = derivation.closing_factor(self.closing_master, recipient, self.scheme_key_set_version)
        return self._file(KeyKind.CLOSING, recipient, factor)

    def _file(self, kind: KeyKind, recipient: Party, number: int) -> str:
        return format_key(kind, recipient, self.scheme_key_set_version, number % ORDER)
