"""valideerPersoonsgegevens."""

import asyncio
import base64
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from graphql import GraphQLObjectType, get_named_type

from bronpoort.errors import InputError, Refusal, Unavailable
from bronpoort.resolvers.koppelpunt.cases import Case, Cases
from bronpoort.resolvers.matching.matcher import Match, match
from bronpoort.resolvers.matching.stated import ATTRIBUTE_OF, Stated
from bronpoort.resolvers.scheme.persons import Persons
from bronpoort.schema.operation import Operation, SchemeCaller
from bronpoort.schema.sdl import read_sdl

SCHEMA_FILE = Path(__file__).with_name("schema.graphql")
QUERY = "valideerPersoonsgegevens"
EDGE = "koppelpunt"

_ASK_MORE = "ask for the full set"


class KoppelpuntSource:
    def __init__(self, persons: Persons, cases: Cases, for_authority: Callable[[str], bytes]) -> None:
        self.schema = read_sdl(SCHEMA_FILE)
        self.persons, self.cases, self._for_authority = persons, cases, for_authority

    async def fetch(self, operation: Operation) -> Mapping[str, Any]:
        if operation.caller is None:
            raise Unavailable("the koppelpunt", "the decision does not say that the koppelpunt's rules held")
        if len(operation.groups) > 1:
            raise Refusal.because("BAD_USER_INPUT", f"Ask {QUERY} in a request of its own.")
        [group] = operation.groups
        type_ = get_named_type(group.definition.type)
        assert isinstance(type_, GraphQLObjectType)
        found = await asyncio.to_thread(self._answer, operation.arguments_of(group), operation.caller)
        return {group.key: {child.key: found.get(child.name) for child in group.children(type_)}}

    async def close(self) -> None:
        self.persons.close()
        self.cases.close()

    def settle(
        self, uniqueness_id: str, attributes: Mapping[str, str], full_set_requested: bool
    ) -> Case | None:
        """The id's case, or None if the full set is to be asked for. Of two at once, the first decides."""
        while (case := self.cases.of(uniqueness_id)).stage == "unlinked":
            outcome = match(self.persons, Stated.read(attributes), full_set_requested=full_set_requested)
            if isinstance(outcome, Match):
                why = self._objection(case, outcome.bsn, full_set_requested)
            else:
                why = _ASK_MORE if outcome.more_may_help else outcome.doubt
            if why == _ASK_MORE:
                return None
            if isinstance(outcome, Match) and not why:
                case = case.moved("linked", "matched", outcome.bsn)
            else:
                case = replace(case.moved("pending", why), attributes=dict(attributes))
            if saved := self.cases.save(case):
                return saved
        return case

    def _objection(self, case: Case, bsn: str, full_set_requested: bool) -> str:
        """A BSN that another id has already may mean that one of the two is a namesake."""
        if bsn in case.barred:
            return "unlinked_before"
        countries = {one.country for one in self.cases.linked_to(bsn) if one.reference != case.reference}
        if countries and not full_set_requested:
            return _ASK_MORE
        return "already_linked" if case.country in countries else ""

    def _answer(self, given: Mapping[str, Any], caller: SchemeCaller) -> dict[str, Any]:
        attributes = {name: given[field] for field, name in ATTRIBUTE_OF.items() if given.get(field)}
        try:
            case = self.settle(given["uniquenessId"], attributes, given["volledigeSetGevraagd"])
        except InputError as error:
            raise Refusal.because("BAD_USER_INPUT", f"{error}.") from None
        if case is None:
            return {"status": "RequiresRe-authentication", "afgewezen": False}
        answer = {"status": "Pending", "zaak": case.reference, "afgewezen": case.stage == "rejected"}
        if case.stage != "linked" or case.bsn is None:
            return answer
        caller.identified.append(case.bsn)
        encrypted = base64.b64encode(self._for_authority(case.bsn)).decode()
        return answer | {"status": "Success", "versleuteldBsn": encrypted}
