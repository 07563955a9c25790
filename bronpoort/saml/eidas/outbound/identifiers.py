"""The uniqueness ids that we give other countries. What is here can never change for the same keys."""

import hmac
from collections.abc import Mapping

from bronpoort.catalog.attributes import KVK, PSEUDO_ID, RSIN
from bronpoort.keys.secret import SecretKey
from bronpoort.pseudonyms.decryption import Decryptor


class UniquenessIds:
    """A keyed hash with the country in it: lasting, and of no use to compare with another country's."""

    def __init__(self, key: SecretKey, decryptor: Decryptor) -> None:
        self._key, self._decryptor = key.derive("eidas uniqueness ids 1"), decryptor

    def of_person(self, country: str, identifiers: Mapping[str, str]) -> str | None:
        """Blocks."""
        if PSEUDO_ID not in identifiers:
            return None
        return self._made(country, b"person", self._decryptor.pseudonym(identifiers[PSEUDO_ID]).point)

    def of_company(self, country: str, identifiers: Mapping[str, str]) -> str | None:
        """Only a sole trader comes without an RSIN: the broker must see to that."""
        for name, label, digits in ((RSIN, b"rsin", 9), (KVK, b"kvk", 8)):
            if name in identifiers:
                return self._made(country, label, identifiers[name].zfill(digits).encode())
        return None

    def _made(self, country: str, kind: bytes, value: bytes) -> str:
        digest = hmac.digest(self._key, b" ".join((country.encode(), kind, value)), "sha256")
        return f"NL/{country}/{digest.hex().upper()}"
