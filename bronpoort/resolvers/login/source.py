"""Answers `login(id:)`. Only what is selected is worked out: an identifier costs curve arithmetic."""

import asyncio
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from graphql import GraphQLObjectType, GraphQLSchema, get_named_type

from bronpoort.catalog.attributes import LOA_PREFIX, LOGIN_ARGUMENT, is_yes_or_no
from bronpoort.clock import utc_text
from bronpoort.errors import InputError, Unavailable
from bronpoort.logins.context import authentication_context
from bronpoort.logins.model import MANDATE_REGISTER, Attribute, Login, branch_of, intermediary
from bronpoort.logins.register import LoginRegister
from bronpoort.mandates.model import Chain, Citizen, Organisation, Party
from bronpoort.resolvers.login.identifiers import Identifiers
from bronpoort.resolvers.login.schema import login_schema
from bronpoort.schema.fields import Group
from bronpoort.schema.operation import Operation

_INTERMEDIARY_NAME = "tussenpartij.naam"


@dataclass(frozen=True, slots=True)
class Established:
    """A login, with what it rests on as that stands now."""

    login: Login
    chain: Chain = ()
    withdrawn: bool = False
    """Whether its standing consent has been."""


@dataclass(frozen=True)
class LoginSource:
    register: LoginRegister
    identifiers: Identifiers
    vouched: Mapping[str, Established] | None = field(default=None, repr=False)

    @property
    def schema(self) -> GraphQLSchema:
        return login_schema()

    def about(self, logins: Mapping[str, Established]) -> "LoginSource":
        """For one request, once the policy has judged these."""
        return replace(self, vouched=logins)

    async def fetch(self, operation: Operation) -> Mapping[str, Any]:
        if (vouched := self.vouched) is None:
            raise Unavailable("the policy engine", "it allowed a request without judging the login in it")

        def answer() -> dict[str, Any]:
            return {
                root.key: _shaped(
                    root, self._values(vouched[operation.arguments_of(root)[LOGIN_ARGUMENT]], root)
                )
                for root in operation.groups
            }

        try:
            return await asyncio.to_thread(answer)
        except InputError as error:
            raise Unavailable("a pseudonym key", str(error)) from None

    async def close(self) -> None:
        self.register.database.close()

    def _values(self, established: Established, root: Group) -> dict[str, Any]:
        login, chain = established.login, established.chain
        selected = {f"{group.name}.{child.name}" for group in _children(root) for child in _children(group)}
        between = intermediary(chain)
        held = {path: one for path, one in _attributes(login, between).items() if path in selected}
        groups: dict[str, dict[str, Any]] = {"persoon": {}, "organisatie": {}, "tussenpartij": {}}
        for path, one in held.items():
            owner, name = path.split(".")
            groups[owner][name] = one.value == "true" if is_yes_or_no(path) else one.value
        return groups | {
            "niveau": LOA_PREFIX + login.level,
            "tijdstip": utc_text(login.authenticated_at),
            "gebruiker": self._party(login, login.user),
            "belanghebbende": self._party(login, login.concerned) | {"vestigingsnummer": branch_of(chain)},
            "tussenpartij": between and self._party(login, between) | groups["tussenpartij"],
            "machtiging": _mandate(chain) if login.represented else None,
            "herkomst": [{"veld": path, "bron": one.source, "datum": one.date} for path, one in held.items()],
            "context": partial(self._context, established, with_bsn=False),
            "contextMetBsn": partial(self._context, established, with_bsn=True),
        }

    def _party(self, login: Login, party: Party) -> dict[str, Any]:
        if isinstance(party, Organisation):
            return {"kvkNummer": party.kvk, "rsin": party.rsin, "eidasIdentificatie": party.eidas_identifier}
        return {
            "specifiekPseudoniem": partial(self.identifiers.specific, login, party),
            "versleuteldPseudoniem": partial(self.identifiers.encrypted_pseudonym, login, party),
            "versleuteldBsn": partial(self.identifiers.encrypted_bsn, login, party),
        }

    def _context(self, established: Established, *, with_bsn: bool) -> dict[str, Any] | None:
        login = established.login

        def bsn_of(citizen: Citizen) -> str:
            if not citizen.person.polymorphic_identity:
                raise _NoBsn
            return self.identifiers.bsn(citizen)

        try:
            return authentication_context(
                login,
                established.chain,
                bsn_of=bsn_of if with_bsn else None,
                pseudonym_of=partial(self.identifiers.specific, login),
            )
        except _NoBsn:
            return None


class _NoBsn(Exception):
    pass


def _attributes(login: Login, between: Organisation | None) -> dict[str, Attribute]:
    """The intermediary's name comes with the mandate, not from whoever authenticated the person."""
    known = {path: one for path, one in login.attributes.items() if path != _INTERMEDIARY_NAME}
    if between:
        known[_INTERMEDIARY_NAME] = Attribute(
            between.name, MANDATE_REGISTER, utc_text(login.authenticated_at)[:10]
        )
    return known


def _mandate(chain: Chain) -> dict[str, Any]:
    return {
        "rol": next((one.role for one in chain if one.role), None),
        "geldigTot": utc_text(min(one.not_after for one in chain)) if chain else None,
    }


def _children(group: Group) -> Iterator[Group]:
    if isinstance(type_ := get_named_type(group.definition.type), GraphQLObjectType):
        yield from group.children(type_)


def _shaped(group: Group, value: Any) -> Any:
    if callable(value):
        return value()
    if isinstance(value, list):
        return [_shaped(group, item) for item in value]
    if isinstance(value, dict):
        return {child.key: _shaped(child, value.get(child.name)) for child in _children(group)}
    return value
