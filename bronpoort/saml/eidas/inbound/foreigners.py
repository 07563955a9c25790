"""A uniqueness id as the scheme knows it. Every method blocks."""

from dataclasses import dataclass

from bronpoort.consent.register import Person
from bronpoort.logbook.writer import Logbook
from bronpoort.mandates.model import Citizen
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.saml.eidas.links import Dutch, Link, Links
from bronpoort.saml.eidas.translation import DataSet


@dataclass(frozen=True, slots=True)
class Foreigners:
    links: Links
    authority: SchemeAuthority
    logbook: Logbook

    def link_of(self, party: DataSet) -> Link:
        name = _name(party)
        return self.links.find(name) or self.links.add(name, self.authority.activate_other("eidas", name))

    def citizen(self, party: DataSet, *, with_bsn: bool) -> Citizen:
        """The pseudonym is always PP-EU, so it stays the same when a BSN comes or goes."""
        link = self.link_of(party)
        if with_bsn and link.dutch:
            return Citizen(Person(link.reference, link.dutch.pp_bsn, link.pp_eu), link.dutch.subject)
        return Citizen(Person(link.reference, b"", link.pp_eu), self.logbook.subject("eidas", _name(party)))

    def add_bsn(self, party: DataSet, encrypted: bytes, removals: int) -> None:
        bsn = self.authority.own_identity(encrypted)
        forms = self.authority.activate(bsn)
        dutch = Dutch(pp_bsn=forms.identity, pp_ps=forms.pseudonym, subject=self.logbook.subject("bsn", bsn))
        self.links.add_bsn(party.uniqueness_id, dutch, removals)


def _name(party: DataSet) -> str:
    """A country may give a company the number that it gave a person. No uniqueness id has a space."""
    return f"legal {party.uniqueness_id}" if party.is_legal else party.uniqueness_id
