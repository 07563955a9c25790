"""Mijn machtigingen: giving a mandate, accepting one, passing it on and withdrawing it."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, replace

from starlette.datastructures import ImmutableMultiDict
from starlette.responses import Response

from bronpoort.catalog.assurance import Level, reaches
from bronpoort.catalog.attributes import LOAS, LOWEST_LOA
from bronpoort.catalog.model import Service, Text
from bronpoort.logbook.records import Record
from bronpoort.mandates.entries import DAY, LONGEST_LABEL, Entry, MandateRefused, State, Terms, draft
from bronpoort.mandates.model import Citizen, Organisation
from bronpoort.mandates.register import MandateRegister
from bronpoort.pages.routing import Handler
from bronpoort.pages.visit import Stop
from bronpoort.portal import paths
from bronpoort.portal.entrance import login_page
from bronpoort.portal.journal import record_of, try_to_log
from bronpoort.portal.visit import Visit

NEEDED: Level = "substantial"
PERIODS = {str(days): days for days in (30, 90, 365, 1825)}
ENDED_SHOWN = 10

_Form = ImmutableMultiDict[str, str]


@dataclass(frozen=True, slots=True)
class Card:
    entry: Entry
    state: State
    other: str
    """An organisation's name, or this person's own label for the other. May be empty."""
    services: list[Text] | None
    can_withdraw: bool
    can_pass_on: bool


def handlers(register: MandateRegister) -> dict[str, dict[str, Handler[Visit]]]:
    def logged_in(act: Callable[["_Desk"], Awaitable[Response]]) -> Handler[Visit]:
        async def handle(visit: Visit) -> Response:
            posted = visit.request.method == "POST"
            form = await visit.form() if posted else _Form()
            session = await visit.recognise()
            if session and reaches(session.level, NEEDED):
                return await act(
                    _Desk(visit, register, Citizen(session.person, session.subject), session.level, form)
                )
            if posted:
                return visit.redirect(visit.link(paths.MANDATES, melding="timed_out"))
            return await login_page(visit, NEEDED, for_mandates=True)

        return handle

    show = logged_in(_Desk.show)
    return {
        paths.MANDATES: {"GET": show, "POST": logged_in(_Desk.accept)},
        paths.GIVE_MANDATE: {"GET": logged_in(_Desk.ask_terms), "POST": logged_in(_Desk.give)},
        paths.PASS_ON_MANDATE: {"GET": logged_in(_Desk.ask_terms), "POST": logged_in(_Desk.give)},
        paths.WITHDRAW_MANDATE: {"GET": show, "POST": logged_in(_Desk.withdraw)},
    }


@dataclass(frozen=True, slots=True)
class _Desk:
    """One request of someone who is logged in."""

    visit: Visit
    register: MandateRegister
    me: Citizen
    level: Level
    form: _Form

    async def show(self, problem: str | None = None) -> Response:
        visit = self.visit
        entries = await asyncio.to_thread(self.register.of_party, self.me)
        current = sorted((one for one in entries if one.ends_at > visit.now), key=lambda one: -one.offered_at)
        ended = [one for one in entries if one.ends_at <= visit.now]
        await try_to_log(
            visit, record_of(visit, "mandate view", shown=len(current) + len(ended[:ENDED_SHOWN]))
        )
        done = visit.query.get("melding")
        return visit.page(
            "mandates",
            paths.MANDATES,
            400 if problem else 200,
            held=[self._card(one) for one in current if one.is_held_by(self.me)],
            given=[self._card(one) for one in current if not one.is_held_by(self.me)],
            ended=[(one.is_held_by(self.me), self._card(one)) for one in ended[:ENDED_SHOWN]],
            done=done if done in ("mandate_accepted", "mandate_withdrawn") else None,
            problem=problem,
            form=self.form,
            longest_label=LONGEST_LABEL,
        )

    async def accept(self) -> Response:
        visit, code, label = self.visit, self.form.get("code", ""), self.form.get("label", "")
        try:
            entry = await asyncio.to_thread(self.register.claim, code, self.me, visit.now, label)
            await visit.portal.gate.logbook.append(self._record("mandate accept", entry))
            await asyncio.to_thread(self.register.accept, entry, visit.now)
        except MandateRefused as refusal:
            await try_to_log(visit, record_of(visit, "mandate refuse", reason=refusal.reason))
            return await self.show(refusal.reason)
        return visit.redirect(visit.link(paths.MANDATES, melding="mandate_accepted"))

    async def ask_terms(self, problem: str | None = None) -> Response:
        parent = await self._parent()
        services = self._services(parent)
        return self.visit.page(
            "mandate_terms",
            paths.pass_on_path(parent.mandate.id) if parent else paths.GIVE_MANDATE,
            400 if problem else 200,
            parent=parent and self._card(parent),
            services=[one for one in services if self._opens(one)],
            need_more=[one.name for one in services if not self._opens(one)],
            periods=PERIODS,
            problem=problem,
            form=self.form,
            longest_label=LONGEST_LABEL,
        )

    async def give(self) -> Response:
        """Only for services that the giver's own login would open, so never for all."""
        visit, form, parent = self.visit, self.form, await self._parent()
        open_to_me = {one.service for one in self._services(parent) if self._opens(one)}
        if form.get("days") not in PERIODS:
            raise Stop(400, "malformed")
        if not open_to_me.issuperset(form.getlist("service")):
            return await self.ask_terms("wider")
        terms = Terms(
            services=form.getlist("service"),
            not_after=visit.now + PERIODS[form["days"]] * DAY,
            may_pass_on="may_pass_on" in form,
        )
        try:
            entry = draft(self.me, terms, visit.now, form.get("label", ""), parent)
            await visit.portal.gate.logbook.append(self._record("mandate offer", entry))
            code = await asyncio.to_thread(self.register.offer, entry, visit.now)
        except MandateRefused as refusal:
            return await self.ask_terms(refusal.reason)
        return visit.page("mandate_code", None, code=code, card=self._card(entry))

    async def withdraw(self) -> Response:
        visit, mandate_id = self.visit, self.form.get("mandate", "")
        try:
            ended = await asyncio.to_thread(self.register.withdraw, mandate_id, visit.now, by=self.me)
        except MandateRefused:
            raise Stop(404, "not_found") from None
        for entry in ended:
            await try_to_log(visit, self._record("mandate withdraw", entry))
        return visit.redirect(visit.link(paths.MANDATES, melding="mandate_withdrawn"))

    async def _parent(self) -> Entry | None:
        if (mandate_id := self.visit.request.path_params.get("mandate")) is None:
            return None
        try:
            parent = await asyncio.to_thread(self.register.find, mandate_id)
        except MandateRefused:
            raise Stop(404, "not_found") from None
        if not parent.can_be_passed_on(self.me, self.visit.now):
            raise Stop(404, "not_found")
        return parent

    def _services(self, parent: Entry | None) -> list[Service]:
        within = parent.mandate.services if parent else None
        return [
            one
            for one in self.visit.portal.gate.policy.catalog.services.values()
            if one.etd and one.etd.mandates == "allowed" and (within is None or one.service in within)
        ]

    def _opens(self, service: Service) -> bool:
        return LOAS.index(LOWEST_LOA[self.level]) >= LOAS.index(service.level)

    def _card(self, entry: Entry) -> Card:
        mandate, now, held = entry.mandate, self.visit.now, entry.is_held_by(self.me)
        other, label = (mandate.giver, mandate.giver_label) if held else (mandate.holder, entry.holder_label)
        known = self.visit.portal.gate.policy.catalog.services
        names = [known[one].name if one in known else Text(nl=one) for one in mandate.services or ()]
        return Card(
            entry=entry,
            state=entry.state(now),
            other=other.name if isinstance(other, Organisation) else label,
            services=None if mandate.services is None else names,
            can_withdraw=now < entry.ends_at and (held or not mandate.role),
            can_pass_on=entry.can_be_passed_on(self.me, now),
        )

    def _record(self, action: str, entry: Entry) -> Record:
        details, subjects = entry.for_logbook()
        record = record_of(self.visit, action, **details)
        return replace(record, subjects=tuple(dict.fromkeys([*record.subjects, *subjects])))
