"""Generated documents through a real gate, against graphql-core running the caller's own document.

The oracle knows nothing of the selection: it notes what graphql-core resolves, and with which arguments.
"""

import json
from random import Random

import pytest
from graphql import (
    GraphQLObjectType,
    build_schema,
    get_named_type,
    get_nullable_type,
    graphql_sync,
    is_abstract_type,
    is_leaf_type,
    is_list_type,
    parse,
    validate,
)
from hypothesis import assume, event, given, settings
from hypothesis import strategies as st

from bronpoort.errors import Refusal
from tests.support.gates import gate_around, service_file

BSN = "999990019"
SDL = """
scalar BSN
scalar UUID
input Vraag { SUBJECT, jaren: [Int!], taal: String = "nl", filter: Filter }
input Filter { stad: String, geheim: String }
type Query { persoon(input: Vraag!): Persoon, dossier(input: Vraag!): Persoon }
interface Stuk { nummer: String, geheim: String, bedrag: Bedrag }
type Aanslag implements Stuk { nummer: String, geheim: String, bedrag: Bedrag, boete: Bedrag }
type Brief implements Stuk { nummer: String, geheim: String, bedrag: Bedrag, tekst: String }
type Bedrag { waarde: String, geheim: String }
type Adres { straat: String, geheim: String }
union Post = Brief | Adres
type Persoon {
  naam: String, geheim: String, adres: Adres, partner: Persoon
  stukken(jaar: Int, eerste: Int = 5, zoek: String): [Stuk!], post: [Post!]
}"""
SOURCE_SCHEMA = build_schema(SDL.replace("SUBJECT", "bsn: BSN!"))
CALLER_SCHEMA = build_schema(SDL.replace("SUBJECT", "consentId: UUID!"))

FIELDS = [
    *("naam", "adres.straat", "partner.naam", "post.tekst", "post.straat"),
    *("stukken.nummer", "stukken.bedrag.waarde", "stukken.tekst"),
]
SCOPE = f"""
  "p:{{jaar}}":
    source: bron
    query: persoon
    parameters: {{jaar: [2023, 2024, 2025]}}
    arguments:
      input.consentId: consent
      input.jaren: {{within: jaar}}
      input.filter.stad: free
      stukken(jaar): {{within: jaar}}
      stukken(eerste): free
    fields: {json.dumps({field: {"purpose": "Proef"} for field in FIELDS})}"""
LEAVES = {f"persoon.{field}" for field in FIELDS}
OBJECTS = {leaf[:index] for leaf in LEAVES for index, character in enumerate(leaf) if character == "."}
YEARS = {2024, 2025}


def possible(type_):
    return CALLER_SCHEMA.get_possible_types(type_) if is_abstract_type(type_) else [type_]


def resolver(seen):
    """Every object exists in every type, and a leaf's value spells out the arguments on the way to it."""

    def resolve(parent, info, **arguments):
        path = f"{parent['path']}.{info.field_name}".lstrip(".")
        seen.append((path, arguments))
        told = (
            json.dumps(arguments, sort_keys=True)
            .replace('"bsn"', '"consentId"')
            .replace(BSN, parent["consent"])
        )
        trail = f"{parent['trail']}/{info.field_name}{told.replace(parent['consent'], 'the person')}"
        type_ = get_named_type(info.return_type)
        if is_leaf_type(type_):
            return trail
        values = [
            parent | {"path": path, "trail": trail, "__typename": member.name} for member in possible(type_)
        ]
        return values if is_list_type(get_nullable_type(info.return_type)) else values[0]

    return resolve


def execute(schema, query, variables, consent, seen, operation=None):
    root = {"path": "", "trail": "", "consent": consent}
    return graphql_sync(
        schema,
        query,
        root,
        variable_values=variables,
        operation_name=operation,
        field_resolver=resolver(seen),
    )


class TalkativeSource:
    schema = SOURCE_SCHEMA

    async def fetch(self, operation):
        result = execute(SOURCE_SCHEMA, operation.forwarded.text, operation.variables, "no consent id", [])
        assert not result.errors
        return result.data | {"unasked": "geheim"}

    async def close(self):
        pass


def within_allowlist(path, arguments):
    if path == "persoon":
        asked = arguments["input"]
        years = asked.get("jaren")
        return (
            bool(years)
            and set(years) <= YEARS
            and asked["taal"] == "nl"
            and "geheim" not in (asked.get("filter") or {})
        )
    if path == "persoon.stukken":
        return arguments.get("jaar") in YEARS and "zoek" not in arguments
    return path in LEAVES | OBJECTS


class Writer:
    """Writes one random document. `daring` is how often, in twenty, it steps outside the allowlist."""

    def __init__(self, random, consent):
        self.random, self.consent = random, consent
        self.size = 0
        self.daring = random.choice([0, 0, 1, 3])
        self.variables, self.declared, self.fragments, self.aliases = {}, [], [], 0

    def dares(self):
        return self.random.randrange(20) < self.daring

    def value(self, value, type_):
        """As a literal, a variable, or a variable's default."""
        way = self.random.choice(["literal", "literal", "variable", "default", "overridden"])
        if way == "literal":
            return self.literal(value, self.value)
        name = f"v{len(self.declared)}"
        default = f" = {self.literal(value, self.constant)}" if way == "default" else ""
        if way == "overridden" and type_ in ("Int", "Int!"):
            default = " = 1999"
        self.declared.append(f"${name}: {type_}{default}")
        if way != "default":
            self.variables[name] = value
        return f"${name}"

    def constant(self, value, _type):
        return self.literal(value, self.constant)

    def literal(self, value, member):
        types = {"consentId": "UUID!", "jaren": "[Int!]", "filter": "Filter"}
        if isinstance(value, dict):
            return "{" + " ".join(f"{k}: {member(v, types.get(k, 'String'))}" for k, v in value.items()) + "}"
        if isinstance(value, list):
            return "[" + " ".join(member(item, "Int!") for item in value) + "]"
        return json.dumps(value)

    def arguments(self, name):
        pick = self.random.choice
        if name == "stukken":
            given = {"jaar": (pick([2023, None]) if self.dares() else pick([2024, 2025]), "Int")}
            given |= pick([{}, {"eerste": (2, "Int")}]) | ({"zoek": ("x", "String")} if self.dares() else {})
            if self.dares():
                del given["jaar"]
        elif name in ("persoon", "dossier"):
            years = pick([[], None, 2023, [2025, 2023]] if self.dares() else [2024, [2025], [2025, 2024]])
            asked = {"jaren": years, "consentId": self.consent} | pick(
                [{}, {"filter": pick([{}, None, {"stad": "é"}])}]
            )
            if self.dares():
                asked = pick(
                    [
                        asked | {"taal": "en"},
                        asked | {"filter": {"geheim": None}},
                        {"consentId": self.consent},
                    ]
                )
            given = {"input": (asked, "Vraag!")}
        else:
            return ""
        return (
            "(" + " ".join(f"{name}: {self.value(*value)}" for name, value in given.items()) + ")"
            if given
            else ""
        )

    def directives(self):
        names = self.random.choice([[], [], [], [], ["skip"], ["include"], ["include", "skip"]])
        return "".join(
            f" @{name}(if: {self.value(self.random.random() < 0.5, 'Boolean!')})" for name in names
        )

    def selections(self, type_, path, depth):
        return (
            "{ "
            + " ".join(self.selection(type_, path, depth) for _ in range(self.random.randint(1, 3)))
            + " }"
        )

    def selection(self, type_, path, depth):
        dares = self.dares()
        names = [
            name for name in getattr(type_, "fields", ()) if dares or f"{path}{name}" in LEAVES | OBJECTS
        ]
        self.size += 1
        if depth > 6 or self.size > 14 or self.random.random() < 0.05:
            return "__typename"
        if not names or self.random.random() < 0.3:
            return self.fragment(type_, path, depth)
        name = self.random.choice(names)
        arguments = self.arguments(name)
        self.aliases += 1
        alias = self.random.choice(
            [f"a{self.aliases}: ", "", "" if arguments else "naam: " * (self.aliases % 9 == 0)]
        )
        if arguments and self.random.random() < 0.8:
            alias = f"a{self.aliases}: "
        inner = get_named_type(type_.fields[name].type)
        children = "" if is_leaf_type(inner) else self.selections(inner, f"{path}{name}.", depth + 1)
        return f"{alias}{name}{arguments}{self.directives()} {children}"

    def fragment(self, type_, path, depth):
        related = [CALLER_SCHEMA.type_map[name] for name in ("Stuk", "Post")] + list(possible(type_))
        condition = self.random.choice(
            [other for other in related if set(possible(other)) & set(possible(type_))]
        )
        if self.random.random() < 0.5:
            on = "" if condition is type_ and isinstance(type_, GraphQLObjectType) else f"on {condition.name}"
            return f"... {on}{self.directives()} {self.selections(condition, path, depth + 1)}"
        body = self.selections(condition, path, depth + 1)
        name = f"f{len(self.fragments)}"
        self.fragments.append(f"fragment {name} on {condition.name} {body}")
        return " ".join(f"...{name}{self.directives()}" for _ in range(self.random.choice([1, 1, 2])))

    def document(self):
        body = self.selections(CALLER_SCHEMA.query_type, "", 0)
        chosen = f"query Chosen{'(' + ' '.join(self.declared) + ')' if self.declared else ''} {body}"
        decoy = (
            'query Decoy { dossier(input: {consentId: "00000000-0000-4000-8000-000000000000"}) { geheim } }'
        )
        parts = [chosen, decoy, *self.fragments]
        self.random.shuffle(parts)
        return "\n".join(parts)


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    with gate_around(
        TalkativeSource(), tmp_path_factory.mktemp("gate"), service_file("proef", SCOPE)
    ) as bench:
        yield bench, bench.consent("proef", BSN, ["p:2024", "p:2025"])


def test_the_gate_answers_exactly_the_queries_inside_the_allowlist(bench):
    gate, consent = bench
    verdicts = []

    @settings(max_examples=300)
    @given(st.integers(0, 2**32))
    def check(seed):
        writer = Writer(Random(seed), consent)
        query = writer.document()
        assume(not validate(CALLER_SCHEMA, parse(query)))
        seen = []
        expected = execute(CALLER_SCHEMA, query, writer.variables, consent, seen, "Chosen")
        assert not expected.errors
        inside = all(within_allowlist(*resolved) for resolved in seen)
        try:
            data = gate.ask("proef", query, writer.variables, "Chosen")
        except Refusal as refusal:
            assume(refusal.code != "LIMIT_EXCEEDED")
            assert refusal.code in ("FIELD_NOT_PERMITTED", "ARGUMENT_NOT_PERMITTED")
            assert not inside
        else:
            assert inside
            assert json.dumps(data) == json.dumps(expected.data)
        event(f"inside: {inside}")
        verdicts.append((inside, len(seen) > 2))

    check()
    assert verdicts.count((True, True)) > 50
    assert verdicts.count((False, True)) > 20
