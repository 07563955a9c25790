"""For whom does the person log in? They are offered what the policy would allow."""

import time
from dataclasses import dataclass, replace

from starlette.responses import Response

from bronpoort.logins.model import MANDATE_REGISTER, Attribute, Login, branch_of, intermediary
from bronpoort.mandates.model import Chain, Organisation
from bronpoort.pages.visit import Stop
from bronpoort.saml.etd.broker.agreeing import ask_agreement
from bronpoort.saml.etd.broker.parts import CHOICE, REPRESENTING
from bronpoort.saml.etd.broker.state import Pending
from bronpoort.saml.etd.broker.visit import Visit
from bronpoort.saml.etd.statuses import CANCELLED, Halt

SELF = "self"


@dataclass(frozen=True, slots=True)
class _Option:
    login: Login
    chain: Chain

    @property
    def key(self) -> str:
        return " ".join(self.login.mandate_ids) or SELF

    @property
    def organisation(self) -> Organisation | None:
        return self.login.represented if isinstance(self.login.represented, Organisation) else None

    @property
    def names(self) -> tuple[str, ...]:
        """Of the party represented, and of the intermediary."""
        if not self.chain:
            return ()
        own = self.organisation.name if self.organisation else self.chain[0].giver_label
        return (own, self.through.name) if self.through else (own,)

    @property
    def branch(self) -> str | None:
        return branch_of(self.chain)

    @property
    def through(self) -> Organisation | None:
        return intermediary(self.chain)


async def after_authentication(visit: Visit, pending: Pending) -> Response:
    options = await _options(visit, pending)
    if [one.key for one in options] == [SELF]:
        return await _go_on(visit, pending, options[0])
    return await visit.go_to(REPRESENTING, pending.model_copy(update={"step": "representing"}))


async def show_parties(visit: Visit) -> Response:
    pending = await visit.find("representing")
    visit.asked = pending.request
    return visit.page(
        "parties",
        f"{REPRESENTING}/{visit.secret}",
        party=visit.party_name(pending),
        service=visit.broker.desk.service(pending.order),
        options=await _options(visit, pending),
        choice=f"{CHOICE}/{visit.secret}",
    )


async def choose_party(visit: Visit) -> Response:
    answers, pending = await visit.answers(), await visit.find("representing")
    if answers.get("answer") == "cancel":
        await visit.claim(pending)
        raise Halt("cancelled", CANCELLED)
    visit.asked = pending.request
    for one in await _fitting(visit, pending):
        if one.key == answers.get("party") and await visit.broker.desk.would_pass(
            pending.order, one.login, one.chain
        ):
            await visit.claim(pending)
            return await _go_on(visit, pending, one)
    raise Stop(409, "no_mandate")


async def _fitting(visit: Visit, pending: Pending) -> list[_Option]:
    """A service that asks no identifier is not told for whom anyone acts."""
    desk, order, login = visit.broker.desk, pending.order, pending.login
    assert login is not None
    mandates = desk.logins.mandates if order.identifiers else None
    chains = await mandates.chains_to(login.user, visit.now) if mandates else []
    represented = [
        _Option(replace(login, represented=chain[0].giver, mandate_ids=tuple(one.id for one in chain)), chain)
        for chain in chains
    ]
    return [
        one
        for one in (_Option(login, ()), *represented)
        if order.identifiers_for(login.user, one.login.concerned) is not None
    ]


async def _options(visit: Visit, pending: Pending) -> list[_Option]:
    """At least one."""
    desk, order, fitting = visit.broker.desk, pending.order, await _fitting(visit, pending)
    allowed = [one for one in fitting if await desk.would_pass(order, one.login, one.chain)]
    if not allowed:
        if fitting:
            await desk.have_judged(order, replace(fitting[0].login, attributes={}))
        await desk.refuse_identifiers(order)
    return allowed


async def _go_on(visit: Visit, pending: Pending, option: _Option) -> Response:
    known = {}
    if organisation := option.organisation:
        known = {
            "organisatie.naam": organisation.name,
            "organisatie.kvkNummer": organisation.kvk,
            "organisatie.handelsregisterNummer": organisation.kvk,
            "organisatie.fiscaalNummer": organisation.rsin,
        }
    wanted, today = pending.order.attributes, time.strftime("%Y-%m-%d", time.gmtime(visit.now))
    added = {
        path: Attribute(value, MANDATE_REGISTER, today)
        for path, value in known.items()
        if value and path in wanted
    }
    login = replace(option.login, attributes={**option.login.attributes, **added})
    return await ask_agreement(visit, pending.model_copy(update={"login": login, "acting_for": option.names}))
