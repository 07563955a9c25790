"""An edge's two errands to the PEP: may this login start, and what does its query give?"""

import asyncio
import time
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NoReturn

from bronpoort.catalog.attributes import (
    ATTRIBUTES,
    ATTRIBUTES_BY_FIELD,
    BRANCH_FIELD,
    INTERMEDIATE_IDENTIFIERS,
    LOA_PREFIX,
    LOAS,
    LOGIN_QUERY,
    ORIGIN_FIELDS,
    Loa,
)
from bronpoort.catalog.etd import Instance
from bronpoort.catalog.model import Service
from bronpoort.errors import Refusal
from bronpoort.fsc.peers import Peer
from bronpoort.fsc.tracing import Trace
from bronpoort.logins.model import Login
from bronpoort.mandates.model import Chain, Citizen, Party
from bronpoort.pep.gate import Gate
from bronpoort.pep.logins import Logins
from bronpoort.pep.parties import Call
from bronpoort.pep.registers import Registers
from bronpoort.resolvers.login.source import Established
from bronpoort.saml.etd.model import Question, Representation, Statement
from bronpoort.saml.etd.orders import (
    ABOUT_MANDATE,
    INTERMEDIARY_NAME,
    Instances,
    Order,
    Sets,
    identifier_fields,
)
from bronpoort.saml.etd.statuses import Cause, Halt
from bronpoort.saml.etd.translation import (
    attributes_in,
    concerned_field,
    query_for,
    user_field,
    value_at,
)
from bronpoort.schema.selection import Request

LOGIN_ID = "urn:bronpoort:login"
"""The attribute that tells a dienstverlener what to give `login(id:)`."""
FIELDS = "urn:bronpoort:login:fields"
"""For one that gets its attributes over GraphQL only: those that are there."""

_UNKNOWN = "The catalog has no such service of this dienstverlener."


@dataclass
class Desk:
    """Whatever stops a login leaves as `Halt`, and is then in the logbook."""

    edge: str
    entity_id: str
    gate: Gate
    registers: Registers
    logins: Logins
    _instances: Instances | None = field(default=None, repr=False)

    @property
    def instances(self) -> Instances:
        if self._instances is None or self._instances.catalog is not self.gate.policy.catalog:
            self._instances = Instances(self.gate.policy.catalog)
        return self._instances

    def service(self, order: Order) -> Service:
        instances = self.instances
        service = instances.catalog.services.get(order.service)
        if service is None or instances.edition(service) != order.edition:
            raise Halt(
                "technical", "The service's entry in the catalog changed during this login. Begin again."
            )
        return service

    async def admit(self, question: Question, oin: str) -> Order:
        """`oin` is that of the dienstverlener whose request this is."""
        call = Call(_peer(oin), "", self.logins.source_name, "", Trace.continuing(None), time.time())
        call.edge = self.edge
        instances = self.instances
        asked = instances.asked_in(question)
        found = instances.named(asked[1].intermediates) if asked and asked[1].intermediates else asked
        if (
            asked is None
            or found is None
            or asked[1].provider != oin
            or (found is not asked and not found[1].admits(oin))
        ):
            await self._turn_away(call, "unknown_service", "GRANT_INACTIVE", _UNKNOWN)
        service, instance = found
        assert service.etd is not None and service.login_scope is not None
        call = await self._call(service, instance, asked[1], call.trace)
        if not ATTRIBUTES.keys() >= question.attributes.keys():
            problem = "An attribute that was asked for is not in the attribute catalog."
            await self._turn_away(call, "unknown_attribute", "BAD_REQUEST", problem)
        if question.level and LOAS.index(question.level) > LOAS.index(service.level):
            problem = f"The catalog has this service at {LOA_PREFIX}{service.level}, and no higher."
            await self._turn_away(call, "level", "BAD_REQUEST", problem)

        listed = service.login_scope[1].fields
        wanted = {
            path: required or (path in listed and listed[path].required)
            for name, required in question.attributes.items()
            if (path := ATTRIBUTES[name].field) != INTERMEDIARY_NAME
        }
        optional = [*wanted, *identifier_fields(service), *ABOUT_MANDATE]
        try:
            permitted = await self.gate.allow_login(
                call, _in_full([path for path in wanted if wanted[path]]), _in_full(optional)
            )
        except Refusal as refusal:
            raise Halt.after(refusal) from None
        allowed = {path.removeprefix(f"{LOGIN_QUERY}.") for path in permitted}
        concerned = tuple(one for one in service.etd.identifiers if allowed >= {*map(concerned_field, one)})
        users: Sets = tuple(one for one in service.etd.user_identifiers if allowed >= {*map(user_field, one)})
        if (service.etd.identifiers and not concerned) or (service.etd.user_identifiers and not users):
            problem = "The service may read none of the sets of identifiers that it asks for."
            await self._turn_away(call, "undeliverable_identifier", "FIELD_NOT_PERMITTED", problem)
        return Order(
            service=service.service,
            edition=instances.edition(service),
            instance=instance,
            asked_as=asked[1],
            level=service.level,
            attributes={path: required for path, required in wanted.items() if path in allowed},
            identifiers=concerned,
            user_identifiers=users,
            about_mandate=tuple(path for path in ABOUT_MANDATE if path in allowed),
            traceparent=call.trace.traceparent,
        )

    def draft(
        self,
        order: Order,
        user: Citizen,
        level: Loa,
        authenticated_at: int,
        represented: Party | None = None,
        chain: Chain = (),
    ) -> Login:
        """Without attributes. It is worth nothing until it is released."""
        return Login(
            id=str(uuid.uuid4()),
            party=order.party,
            service=order.service,
            service_id=order.instance.id,
            service_uuid=str(order.instance.uuid),
            level=level,
            authenticated_at=authenticated_at,
            expires_at=int(time.time()) + self.logins.seconds,
            user=user,
            represented=represented,
            mandate_ids=tuple(one.id for one in chain),
            structure_version=order.instance.bsnk_structure_version,
            key_set_version=order.instance.bsnk_key_set_version,
        )

    async def would_pass(self, order: Order, login: Login, chain: Chain) -> bool:
        request = Request(query_for([]), {"login": login.id})
        return await self.gate.would_allow(await self._call_for(order), request, Established(login, chain))

    async def refuse(self, order: Order, cause: Cause, code: str, message: str) -> NoReturn:
        await self._turn_away(await self._call_for(order), cause, code, message)

    async def have_judged(self, order: Order, login: Login) -> None:
        """Puts a login that `would_pass` turned down before the PEP, so that its reason goes on record."""
        await self._ask(order, login, [])
        await self.end(login.id)

    async def release(
        self, order: Order, login: Login, authority: str, *, with_attributes: bool = True
    ) -> Statement:
        """Enters the login and asks about it. The statement holds what the PEP answered, and no more."""
        if (types := order.identifiers_for(login.user, login.concerned)) is None:
            await self.refuse_identifiers(order)
        concerned = {name: concerned_field(name) for name in types[0]}
        user = {name: user_field(name) for name in types[1]}
        about_mandate = order.about_mandate if login.represented else ()
        attributes = [*login.attributes, *(path for path in about_mandate if path == INTERMEDIARY_NAME)]
        fields = [
            *concerned.values(),
            *user.values(),
            *(path for path in about_mandate if path not in attributes),
        ]
        if attributes and with_attributes:
            fields += [*attributes, *ORIGIN_FIELDS]
        answer, representation = await self._ask(order, login, fields), None
        left = {FIELDS: " ".join(attributes)} if attributes and not with_attributes else {}
        if login.represented:
            representation = Representation(
                register=self.entity_id,
                concerned=_values(answer, concerned),
                intermediary=_values(answer, INTERMEDIATE_IDENTIFIERS),
                branch=value_at(answer, BRANCH_FIELD),
                required_level=order.level,
            )
        return Statement(
            name_id=login.id,
            authority=authority,
            level=login.level,
            authenticated_at=login.authenticated_at,
            service_id=order.asked_as.id,
            service_uuid=str(order.asked_as.uuid),
            user=_values(answer, user if representation else user | concerned),
            representation=representation,
            attributes=attributes_in(answer),
            plain={LOGIN_ID: login.id} | left,
        )

    async def refuse_identifiers(self, order: Order) -> NoReturn:
        problem = "None of the service's sets of identifiers can be supplied for this login."
        await self.refuse(order, "undeliverable_identifier", "IDENTIFIER_UNAVAILABLE", problem)

    async def require(self, order: Order, present: Mapping[str, object]) -> None:
        """Missing and refused read the same: which it was is the person's own affair."""
        if lacking := [path for path, needed in order.attributes.items() if needed and path not in present]:
            problem = f"A required attribute is not available: {ATTRIBUTES_BY_FIELD[lacking[0]].name}."
            await self.refuse(order, "required_attribute", "ATTRIBUTE_UNAVAILABLE", problem)

    async def end(self, login_id: str) -> None:
        await asyncio.to_thread(self.logins.source.register.end, login_id)

    async def _ask(self, order: Order, login: Login, fields: Sequence[str]) -> Mapping[str, Any]:
        call = await self._call_for(order)
        await asyncio.to_thread(self.logins.source.register.enter, login, int(call.started))
        try:
            answer = await self.gate.answer(call, Request(query_for(fields), {"login": login.id}))
        except Refusal as refusal:
            await self.end(login.id)
            raise Halt.after(refusal) from None
        return dict(answer[LOGIN_QUERY])

    async def _call_for(self, order: Order) -> Call:
        trace = Trace.continuing(order.traceparent)
        return await self._call(self.service(order), order.instance, order.asked_as, trace)

    async def _call(self, service: Service, instance: Instance, asked_as: Instance, trace: Trace) -> Call:
        """A dienstbemiddelaar is to the policy what an integrator is."""
        party, via = instance.provider, asked_as.provider
        call = Call(_peer(via), "", self.logins.source_name, service.service, trace, time.time())
        call.edge, call.encrypted, call.delegator = self.edge, True, party if via != party else None
        if party not in service.providers.oin:
            call.sectors = await self.registers.sectors(party, service.providers.sector)
        return call

    async def _turn_away(self, call: Call, cause: Cause, code: str, message: str) -> NoReturn:
        with suppress(Refusal):
            await self.gate.turn_away("login_request", call, Refusal.because(code, message))
        raise Halt(cause, message)


def _peer(oin: str) -> Peer:
    """Known by its signature, so without a TLS certificate."""
    return Peer(oin, oin, "", "", 0)


def _in_full(paths: Sequence[str]) -> list[str]:
    return [f"{LOGIN_QUERY}.{path}" for path in dict.fromkeys(paths)]


def _values(answer: Mapping[str, Any], fields: Mapping[str, str]) -> dict[str, str]:
    return {name: value for name, path in fields.items() if (value := value_at(answer, path))}
