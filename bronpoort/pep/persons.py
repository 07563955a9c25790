"""From a BSN to the forms in which the consent register knows a person."""

import hashlib

from bronpoort.consent.register import Person
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import parse_key

# The register is a recipient of its own, so no party's pseudonym is the same as its index.
_REGISTER = "00000000000000000000"


class Persons:
    """Blocks for some milliseconds."""

    def __init__(self, authority: SchemeAuthority) -> None:
        self._authority = authority
        keys = [parse_key(text) for text in authority.issue_pseudonym_keys(_REGISTER)]
        self._decryptor = Decryptor(keys, authority.pseudonym_scheme_key)

    def with_bsn(self, bsn: str) -> Person:
        forms = self._authority.activate(bsn)
        own = self._decryptor.pseudonym(self._authority.encrypted_pseudonym(forms.pseudonym, _REGISTER))
        return Person(hashlib.sha256(own.point).hexdigest(), forms.identity, forms.pseudonym)
