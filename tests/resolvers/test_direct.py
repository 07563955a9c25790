"""The short cut gives what graphql-core's executor gives, and steps aside where it cannot."""

import asyncio
import datetime
import enum

import pytest
import strawberry
from hypothesis import given
from hypothesis import strategies as st
from strawberry.scalars import JSON

from bronpoort.errors import SourceFailed
from bronpoort.resolvers.direct import DirectPlan
from bronpoort.resolvers.strawberry import StrawberrySource
from bronpoort.schema.answer import Answer
from bronpoort.schema.consumer import ConsumerSchema
from bronpoort.schema.selection import Request, SelectionReader


@strawberry.enum
class Kleur(enum.Enum):
    ROOD = 1


@strawberry.type
class Ding:
    naam: str | None
    dag: datetime.date
    kleuren: list[list[Kleur | None]]
    deel: "Ding | None"
    later: int

    @strawberry.field
    def berekend(self) -> int:
        return 7


@strawberry.input
class Vraag:
    aantal_dingen: int = 2


@strawberry.input
class Ruim:
    leeg: str | None
    vragen: list[Vraag | None] | None = strawberry.UNSET
    dag: datetime.date | None = None
    getallen: list[int] = strawberry.field(default_factory=list, name="nummers")


class Nooit(strawberry.BasePermission):
    def has_permission(self, source, info, **arguments):
        return False


@strawberry.type
class Kluis:
    geheim: str = strawberry.field(permission_classes=[Nooit], default="x")


def ding(naam, depth=1):
    later = asyncio.get_running_loop().create_future()
    later.set_result(3)
    deel = ding(None, depth - 1) if depth else None
    return Ding(
        naam=naam, dag=datetime.date(2025, 1, 2), kleuren=[(Kleur.ROOD, None)], deel=deel, later=later
    )


@strawberry.type
class Query:
    @strawberry.field
    async def dingen(self, info: strawberry.Info, vraag: Vraag, naam: str = "x") -> list[Ding]:
        return (ding(f"{naam}{info.path.key}{number}") for number in range(vraag.aantal_dingen))

    @strawberry.field
    def echo(self, info: strawberry.Info, ruim: Ruim | None = None, vlag: bool = True) -> str:
        return repr((self, ruim, vlag, info.field_name, [one.name for one in info.selected_fields]))

    @strawberry.field
    def anders(self, kleur: Kleur, misschien: strawberry.Maybe[int] = None) -> str:
        return repr((kleur, misschien))

    @strawberry.field(permission_classes=[Nooit])
    def verboden(self) -> str:
        return "x"

    @strawberry.field
    def wijzig(self, los: JSON, naam: str) -> str:
        return los["diep"][0].setdefault("naam", naam)

    @strawberry.field
    def kluis(self) -> Kluis:
        return Kluis()

    @strawberry.field
    def stuk(self) -> int:
        raise KeyError("no row for 999990019")


SCHEMA = strawberry.Schema(Query)
CONSUMER = ConsumerSchema(SCHEMA._schema, takes_bsn=True)

leaves = st.sampled_from(["naam", "n: naam", "dag", "kleuren", "__typename"] * 3 + ["later", "berekend"])
selections = st.recursive(
    leaves,
    lambda inner: st.builds(
        lambda opening, parts: f"{opening} {{ {' '.join(parts)} }}",
        st.sampled_from(["deel", "d: deel", "... on Ding"]),
        st.lists(inner, min_size=1, max_size=3),
    ),
    max_leaves=5,
)


async def through_source(query):
    selection = await SelectionReader().read(CONSUMER, Request(query))
    source, forwarded = StrawberrySource(SCHEMA, None), selection.plan.source
    data = await source.fetch(selection.operation(forwarded, {}))
    answer = Answer(CONSUMER.graphql).roots(forwarded.groups, data)
    return answer, isinstance(source._plans[forwarded], DirectPlan)


@given(selections, selections, st.sampled_from(["vraag: {}", 'vraag: {aantalDingen: 1}, naam: "é"']))
def test_both_ways_give_one_answer(first, second, arguments):
    query = f"{{ a: dingen({arguments}) {{ {first} }} a: dingen({arguments}) {{ {second} }} dingen(vraag: {{}}) {{ dag }} }}"
    answer, was_direct = asyncio.run(through_source(query))
    assert answer == asyncio.run(SCHEMA.execute(query)).data
    if "later" not in query:
        assert was_direct == ("berekend" not in query)


def test_a_resolvers_fault_is_reported_without_the_bsn():
    with pytest.raises(SourceFailed, match=r"^a resolver raised KeyError at test_direct.py:\d+ <[\w.:< ]+$"):
        asyncio.run(through_source("{ stuk }"))


members = ['leeg: "a"', "vragen: [{}, null, {aantalDingen: 5}]", 'dag: "2025-01-02"', "nummers: 3"]


@given(
    st.sets(st.sampled_from(members)),
    st.sampled_from(["", "vlag: false"]),
    st.sampled_from(["", "misschien: 1"]),
)
def test_a_resolver_gets_the_arguments_that_strawberry_would_give(chosen, flag, maybe):
    query = f"{{ a: echo(ruim: {{{', '.join(sorted(chosen))}}} {flag}) echo anders(kleur: ROOD {maybe}) }}"
    assert asyncio.run(through_source(query)) == (asyncio.run(SCHEMA.execute(query)).data, True)


@pytest.mark.parametrize("query", ["{ verboden }", "{ kluis { geheim } }"])
def test_strawberrys_permissions_hold(query):
    with pytest.raises(SourceFailed, match="StrawberryGraphQLError"):
        asyncio.run(through_source(query))


@pytest.mark.parametrize(("more", "value"), [("", "{diep: [{}]}"), (", $l: JSON! = {diep: [{}]}", "$l")])
def test_a_resolver_that_changes_its_argument_changes_it_for_no_other_request(more, value):
    reader, source = SelectionReader(), StrawberrySource(SCHEMA, None)

    async def ask(name):
        query = f"query ($n: String!{more}) {{ wijzig(los: {value}, naam: $n) }}"
        selection = await reader.read(CONSUMER, Request(query, {"n": name}))
        data = await source.fetch(selection.operation(selection.plan.source, {}))
        return data["wijzig"], selection.reads[0]["calls"][0]["arguments"]["los"]

    assert [asyncio.run(ask(name)) for name in "ab"] == [(name, {"diep": [{}]}) for name in "ab"]
