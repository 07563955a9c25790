"""The short cut gives what graphql-core's executor gives, and steps aside where it cannot."""

import asyncio
import datetime
import enum

import pytest
import strawberry
from hypothesis import given
from hypothesis import strategies as st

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
    answer = Answer(CONSUMER.graphql).object(forwarded.groups, CONSUMER.graphql.query_type, data)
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
