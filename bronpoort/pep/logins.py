"""Looking up the logins that a request names, and what the policy is told of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from bronpoort.catalog.attributes import LOGIN_ARGUMENT, LOGIN_QUERY
from bronpoort.consent.register import ConsentRegister
from bronpoort.logins.model import Login
from bronpoort.mandates.model import Mandates, Party
from bronpoort.resolvers.login.source import Established, LoginSource


@dataclass(frozen=True, slots=True)
class Logins:
    source_name: str
    source: LoginSource
    seconds: int
    """How long a login can be asked about."""
    mandates: Mandates | None = None
    consents: ConsentRegister | None = None

    async def find_all(self, reads: Iterable[Mapping[str, Any]]) -> dict[str, Established]:
        """Always from the database, so that a withdrawal or a logout holds from the very next request."""
        found = [await self.source.register.find(one) for one in named_in(reads)]
        return {login.id: await self._established(login) for login in found if login}

    async def _established(self, login: Login) -> Established:
        ids, standing = login.mandate_ids, login.standing_consent
        mandates = await self.mandates.find_all(ids) if self.mandates and ids else {}
        consent = await self.consents.find(standing) if self.consents and standing else None
        return Established(
            login,
            [mandates[one] for one in ids if one in mandates],
            withdrawn=standing is not None and (consent is None or consent.revoked_at is not None),
        )


def named_in(reads: Iterable[Mapping[str, Any]]) -> list[str]:
    named = (
        read["calls"][0]["arguments"].get(LOGIN_ARGUMENT) for read in reads if read["query"] == LOGIN_QUERY
    )
    return list(dict.fromkeys(one for one in named if isinstance(one, str)))


def facts_of(established: Established) -> dict[str, Any]:
    """Parties are numbered, because these facts go into the logbook."""
    login, numbers = established.login, dict[str, int]()

    def number(party: Party | None) -> int | None:
        return numbers.setdefault(party.key, len(numbers)) if party else None

    return {
        "party": login.party,
        "service": login.service,
        "level": login.level,
        "authenticated_at": login.authenticated_at,
        "expires_at": login.expires_at,
        "status": "revoked" if established.withdrawn else "active",
        "fields": [f"{LOGIN_QUERY}.{path}" for path in login.agreed],
        "user": number(login.user),
        "concerned": number(login.concerned),
        "mandates": [
            {
                "giver": number(one.giver),
                "holder": number(one.holder),
                "held_by": "person"
                if one.holder and one.holder.key.startswith("person:")
                else "organisation",
                "status": one.status,
                "services": "all" if one.services is None else list(one.services),
                "not_before": one.not_before,
                "not_after": one.not_after,
                "for_branch": one.branch is not None,
                "role": one.role,
                "may_pass_on": one.may_pass_on,
            }
            for one in established.chain
        ],
    }
