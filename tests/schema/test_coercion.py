"""The compiled coercion gives what graphql-core gives, for valid values and for wrong ones."""

from unittest import mock

from graphql import (
    GraphQLError,
    build_schema,
    get_argument_values,
    get_variable_values,
    parse,
    validate,
)
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from bronpoort.schema import coercion
from bronpoort.schema.coercion import Arguments, InvalidVariables, Variables

SCHEMA = build_schema("""
scalar Any
enum Kind { A B }
input Either @oneOf { n: Int, s: String }
input Filter { n: Int! = 3, s: String, kinds: [Kind!] = [A], and: [Filter!], either: Either, any: Any }
input Strict { id: ID!, f: Float }
type Query { q(n: Int = 7, m: Int! = 8, s: String, ns: [[Int]!], filter: Filter, strict: Strict, any: Any): Int }
""")
DECLARED = {
    "n": ["Int", "Int!", "Int = 1", "Int = null"],
    "s": ["String", 'String! = "x"'],
    "ns": ["[Int]!", "[Int!]", "[Int]! = 4"],
    "f": ["Filter", "Filter!", "Filter = {s: null}"],
    "t": ["Strict", "Strict!"],
    "k": ["Kind!", "Kind = B"],
    "a": ["Any"],
}
WRITTEN = {
    "n": ["$n", "5", "null"],
    "m": ["$n", "6"],
    "s": ["$s", '"é"'],
    "ns": ["[$ns]", "[[$n, 2], $ns]", "1", "[[1]]"],
    "filter": [
        *("$f", "{}", "{n: $n, s: $s}", "{kinds: [$k, B]}", "{and: [$f, {n: $n}]}", "{and: {s: $s}}"),
        *("{either: {n: $n}}", "{any: {x: [$a]}}", "{any: $a}"),
    ],
    "strict": ["$t", "{id: 1, f: 2}", "{id: $s}"],
    "any": ["$a", "[$n]"],
}
junk = st.sampled_from([None, True, 1.0, 1.5, 2**31, "1", "C", [], [None], {}, {"x": 1}])


def mostly(valid):
    return st.one_of(valid, valid, valid, valid, junk)


numbers, texts, kinds = mostly(st.integers(-2, 2)), mostly(st.text(max_size=2)), mostly(st.sampled_from("AB"))
filters = st.deferred(
    lambda: st.fixed_dictionaries(
        {},
        optional={
            "n": numbers,
            "s": texts,
            "kinds": st.lists(kinds, max_size=2) | kinds,
            "and": st.lists(mostly(filters), max_size=1),
            "either": st.fixed_dictionaries({}, optional={"n": numbers, "s": texts}),
        },
    )
)
sent = st.fixed_dictionaries(
    {},
    optional={
        "n": numbers,
        "s": texts,
        "ns": st.lists(numbers, max_size=2) | numbers,
        "f": mostly(filters),
        "t": mostly(st.fixed_dictionaries({"id": texts | numbers}, optional={"f": numbers})),
        "k": kinds,
        "a": junk,
    },
)


@st.composite
def operations(draw):
    names = draw(st.lists(st.sampled_from(list(WRITTEN)), min_size=1, max_size=3, unique=True))
    call = ", ".join(f"{name}: {draw(st.sampled_from(WRITTEN[name]))}" for name in names)
    used = [name for name in DECLARED if any(f"${name}{end}" in call + "," for end in ",]}")]
    head = ", ".join(f"${name}: {draw(st.sampled_from(DECLARED[name]))}" for name in used)
    document = parse(f"query {f'({head})' if head else ''} {{ q({call}) }}")
    assume(not validate(SCHEMA, document))
    return document.definitions[0]


def theirs(operation, values):
    variables = get_variable_values(SCHEMA, operation.variable_definitions or (), values, 10, True)
    if isinstance(variables, list):
        return [error.message for error in variables]
    node = operation.selection_set.selections[0]
    try:
        return variables.coerced, get_argument_values(
            SCHEMA.query_type.fields["q"], node, variables, None, True
        )
    except GraphQLError as error:
        return error.message


def ours(operation, values):
    variables = Variables(SCHEMA, operation.variable_definitions or (), 10)
    arguments = Arguments(SCHEMA.query_type.fields["q"], operation.selection_set.selections[0], variables)
    try:
        coerced = variables.coerced(values)
        return coerced, arguments.values(coerced, values)
    except InvalidVariables as fault:
        return [error.message for error in fault.errors]
    except GraphQLError as error:
        return error.message


@settings(max_examples=400)
@given(operations(), st.lists(sent, min_size=1, max_size=3))
def test_both_give_the_same_values_or_the_same_errors(operation, requests):
    for values in requests:
        assert repr(ours(operation, values)) == repr(theirs(operation, values))


def test_the_usual_request_does_not_need_graphql_core():
    text = "query ($n: Int!, $s: String, $f: Filter!) { q(filter: {n: $n, s: $s, and: [$f]}) }"
    with mock.patch.object(coercion, "get_variable_values", side_effect=AssertionError):
        _, arguments = ours(parse(text).definitions[0], {"n": 1, "f": {"kinds": ["B"]}})
    assert arguments == {
        "n": 7,
        "m": 8,
        "filter": {"n": 1, "kinds": ["A"], "and": [{"n": 3, "kinds": ["B"]}]},
    }
