"""From a BSN to the forms in which the consent register knows a person."""

from bronpoort.consent.register import Person
from bronpoort.pseudonyms.authority import Role, SchemeAuthority


class Persons:
    """Blocks for some milliseconds."""

    def __init__(self, authority: SchemeAuthority) -> None:
        authority.require(Role.ACTIVATION)
        self._authority = authority

    def with_bsn(self, bsn: str) -> Person:
        forms = self._authority.activate(bsn)
        return Person(self._authority.register_reference(bsn), forms.identity, forms.pseudonym)
