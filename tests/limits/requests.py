"""The limits of a request: for data, for a token, or for a mandate."""

import asyncio
import time
from pathlib import Path
from types import SimpleNamespace

from graphql import build_schema

from bronpoort.fsc.tokens import read_token_request
from bronpoort.mandates.entries import DAY, Terms, accepted, draft
from bronpoort.pep import fetch
from bronpoort.resolvers.sql.snapshot import snapshot
from bronpoort.schema.consumer import ConsumerSchema
from bronpoort.schema.selection import Request, SelectionReader
from bronpoort.store.database import Database, resolve_url
from tests.limits.edge import each, edge
from tests.mandates.support import ANNA, BRAM, NOW

SDL = f"""
scalar BSN
scalar JSON
type Query {{ a(x: JSON, n: [Int], f: Float): Node, persons(bsns: [BSN!]!): Node, b: Int }}
type Node {{ a: Node, {each("f#: Int ", 2001)} }}"""
SCHEMA = ConsumerSchema(build_schema(SDL), takes_bsn=False)


def read(query, **variables):
    asyncio.run(SelectionReader().read(SCHEMA, Request(query, variables)))


@edge(20_000, "more than 20000 tokens", far=120_000)
def tokens(count):
    """Thirty, and five for each object, and one for each number."""
    objects, numbers = divmod(count - 30, 5)
    read(
        f"query ($x: JSON = [{'{k: 1}' * objects}{' 1' * numbers}]) "
        + "{ b a(x: $x) @skip(if: true) { f0 } }"
    )


@edge(128, "more than 128 characters", far=250_000)
def characters_of_a_name(count):
    read(f"{{ {'a' * count}: b }}")


@edge(128, "more than 128 characters", far=250_000)
def characters_of_a_number(count):
    read(f"{{ a(f: {'1' * count}) {{ f0 }} }}")


@edge(20, "more than 20 levels of fields")
def depth_of_fields(depth):
    read("{ a " * (depth - 1) + "{ f0" + " }" * depth)


@edge(20, "more than 20 levels in its variables", far=100_000)
def depth_of_variables(depth):
    value = 1
    for _ in range(depth - 1):
        value = [value]
    read("query ($x: JSON) { a(x: $x) { f0 } }", x=value)


@edge(60, "more than 60 levels of nesting", far=40_000)
def nesting_of_braces(depth):
    read("{ ... " * (depth - 1) + "{ b" + " }" * depth)


@edge(60, "more than 60 levels of nesting", far=100)
def nesting_of_fragments(depth):
    chain = "".join(f"fragment f{n} on Query {{ ...f{n + 1} }}" for n in range(1, depth - 1))
    read(f"{{ ...f1 }} {chain} fragment f{depth - 1} on Query {{ b }}")


@edge(100, "more than 100 aliases")
def aliases(count):
    read(f"{{ a {{ {each('a#: f0 ', count)} }} }}")


@edge(100, "more than 100 fragments")
def fragments(count):
    read(f"{{ a {{ {each('...f# ', count)} }} }} {each('fragment f# on Node { f# }', count)}")


@edge(100, "more than 100 root fields")
def root_fields(count):
    read(f"{{ {'b ' * count} }}")


@edge(100, "more than 100 persons")
def persons(count):
    consents = [f"00000000-0000-4000-8000-{number:012}" for number in range(count)]
    read("query ($c: [UUID!]!) { persons(consentId: $c) { f0 } }", c=consents)


@edge(2000, "more than 2000 fields")
def fields(count):
    read(f"{{ a {{ {each('f# ', count - 1)} }} }}")


@edge(5000, "more than 5000 values in its variables", far=120_000)
def values_in_variables(count):
    read("query ($n: [Int]) { a(n: $n) { f0 } }", n=[1] * (count - 1))


@edge(5000, "more than 5000 argument values")
def values_in_arguments(count):
    read(f"{{ a(n: [{'1 ' * (count - 1)}]) {{ f0 }} }}")


@edge(200_000, "more than 200000 values in its answer", slow=True, seconds=120, mebibytes=512)
def values_about_the_schema(count):
    """Each alias of `fields` gives a value for itself, and a name for each field of its type."""
    lists, rest = divmod(count - 3, 1 + 2500)
    wide, narrow = each("f#: Int ", 2500), each("f#: Int ", rest)
    source = build_schema(f"type Query {{ a: A, b: B }} type A {{ {wide} }} type B {{ {narrow} }}")
    schema, names = ConsumerSchema(source, takes_bsn=True), "fields { name }"
    query = (
        f'{{ a: __type(name: "A") {{ {each(f"a#: {names} ", lists)} }} b: __type(name: "B") {{ {names} }} }}'
    )
    selection = asyncio.run(SelectionReader().read(schema, Request(query)))
    forwarded = selection.plan.introspection
    fetch._introspect(
        SimpleNamespace(shown=schema.graphql), forwarded, selection.operation(forwarded, {}).variables
    )


@edge(32_000, "limit of 32000 keys and values")
def parameters_of_a_statement(count):
    database = Database(resolve_url("a.db", Path()), "the source", create=True)
    with snapshot(database, time.monotonic() + 200) as run:
        assert run(SimpleNamespace(text=f"SELECT 1 IN (?{',?' * (count - 1)})", values=[1] * count)) == [(1,)]


def token_request(more):
    form = f"grant_type=client_credentials&scope=$1$3$a&client_id={'9' * 20}"
    read_token_request("application/x-www-form-urlencoded", more(form).encode())


@edge(8192, "larger than 8192 bytes")
def bytes_of_a_token_request(size):
    token_request(lambda form: form.ljust(size))


@edge(32, "more than 32 fields")
def fields_of_a_token_request(count):
    token_request(lambda form: form + each("&a#=1", count - 3))


@edge(1830, "within 1830 days")
def days_of_a_mandate(count):
    draft(ANNA, Terms(not_after=NOW + count * DAY), NOW)


@edge(80, "at most 80 characters")
def characters_of_a_mandates_label(count):
    accepted(draft(ANNA, Terms(not_after=NOW + DAY), NOW), BRAM, "é" * count)


@edge(707, "too costly to validate", slow=True, far=1999)
def repeats_of_a_field(count):
    read(f"{{ a {{ {'f0 ' * count} }} }}")
