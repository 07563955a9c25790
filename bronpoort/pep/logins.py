"""Looking up the logins that a request names, and what the policy is told of them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from bronpoort.catalog.attributes import LOGIN_ARGUMENT, LOGIN_QUERY
from bronpoort.consent.register import ConsentRegister
from bronpoort.logins.model import Login, stated_abroad
from bronpoort.mandates.model import Mandates, Organisation, Party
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
        # What is left of a chain with a gap could pass for another chain.
        chain = [mandates[one] for one in ids] if mandates.keys() >= set(ids) else []
        return Established(
            login,
            stated_abroad(login) or chain,
            withdrawn=standing is not None and (consent is None or consent.revoked_at is not None),
        )


def named_in(reads: Iterable[Mapping[str, Any]]) -> list[str]:
    named = (
        read["calls"][0]["arguments"].get(LOGIN_ARGUMENT) for read in reads if read["query"] == LOGIN_QUERY
    )
    return list(dict.fromkeys(one for one in named if isinstance(one, str)))


def facts_of(established: Established) -> dict[str, Any]:
    """These go into the logbook, so parties are numbered, and a mandate's role and branch are left out."""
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
                "held_by": "organisation" if isinstance(one.holder, Organisation) else "person",
                "status": one.status,
                "services": "all" if one.services is None else list(one.services),
                "not_before": one.not_before,
                "not_after": one.not_after,
                "for_branch": one.branch is not None,
                "may_pass_on": one.may_pass_on,
            }
            for one in established.chain
        ],
    } | ({"consent": login.standing_consent} if login.standing_consent else {})


def without_login_ids(question: dict[str, Any]) -> dict[str, Any]:
    """An id opens the stored login, so the record has a number in its place. The policy decides the same."""
    reads = question["resource"]["properties"]["reads"]
    labels = {one: f"login {number}" for number, one in enumerate(named_in(reads), 1)}

    def labelled(read: dict[str, Any]) -> dict[str, Any]:
        root, *nested = read["calls"]
        if not (ids := named_in([read])):
            return read
        arguments = root["arguments"] | {LOGIN_ARGUMENT: labels[ids[0]]}
        return read | {"calls": [root | {"arguments": arguments}, *nested]}

    facts = {labels[key]: one for key, one in question["context"].get("logins", {}).items()}
    return question | {
        "resource": question["resource"] | {"properties": {"reads": [*map(labelled, reads)]}},
        "context": question["context"] | {"logins": facts},
    }
