"""One authentication, for one dienstverlener and one service."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bronpoort.catalog.attributes import Loa
from bronpoort.mandates.model import Chain, Citizen, Mandate, Organisation, Party

MANDATE_REGISTER = "Machtigingenregister"
"""The source of attributes that come with a mandate."""


@dataclass(frozen=True, slots=True)
class Attribute:
    value: str = field(repr=False)
    source: str
    """The register or document that it was taken from."""
    date: str
    """When that was, in ISO 8601."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Login:
    id: str
    party: str
    """The OIN of the dienstverlener; under dienstbemiddeling, of the dienstaanbieder."""
    service: str
    service_id: str
    """The eTD ServiceID."""
    service_uuid: str
    level: Loa
    authenticated_at: int
    expires_at: int
    user: Citizen
    represented: Party | None = None
    mandate_ids: tuple[str, ...] = ()
    attributes: Mapping[str, Attribute] = field(default_factory=dict)
    """By field. Only those that the person agreed to."""
    agreed: tuple[str, ...] = ()
    standing_consent: str | None = None
    """The id of the consent that the agreement rests on, if it was given for longer than this login."""
    structure_version: int | None = None
    key_set_version: int | None = None
    country: str | None = None
    """The member state that authenticated the person, and that vouches for whom they represent."""

    @property
    def concerned(self) -> Party:
        return self.represented or self.user


def intermediary(chain: Chain) -> Organisation | None:
    """The organisation through which the person acts for another party."""
    return next((one.giver for one in chain[:0:-1] if isinstance(one.giver, Organisation)), None)


def branch_of(chain: Chain) -> str | None:
    """The branch of the party represented to which the chain is limited."""
    return chain[0].branch if chain else None


def stated_abroad(login: Login) -> Chain:
    """A member state's word that the person represents a party counts as a mandate for this login only."""
    if not (login.country and login.represented):
        return ()
    return [
        Mandate(
            id=login.country,
            status="accepted",
            services=(login.service,),
            giver=login.represented,
            holder=login.user,
            not_before=0,
            not_after=login.expires_at,
        )
    ]
