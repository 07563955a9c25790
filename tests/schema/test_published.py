"""Other people's schemas and queries: they load, can be drafted into the catalog, and are enforced."""

from random import Random

import pytest
from graphql import (
    GraphQLObjectType,
    build_client_schema,
    build_schema,
    get_introspection_query,
    get_named_type,
    is_leaf_type,
    is_required_argument,
    parse,
    print_schema,
    validate,
    validate_schema,
)

from bronpoort.catalog.model import Service
from bronpoort.errors import BronpoortError, Refusal
from bronpoort.schema.consumer import ConsumerSchema, carries_bsn
from bronpoort.schema.cut import cut
from bronpoort.schema.draft import Draft
from bronpoort.schema.paths import object_types
from bronpoort.schema.queryfile import read_query_file
from bronpoort.schema.sdl import read_sdl
from tests.support.gates import OIN, gate_around
from tests.support.outside import bronpoort, shared_data

BSN = "999990019"
SCHEMAS = [
    *(f"gbo-demo/{name}" for name in ("bd", "brp")),
    *(
        f"gbo-semantiek/{name}"
        for name in ["bag", "bri-plus", "bri-v0.2", "bri", "brk", "brp", "cki", "hr", "rod", "uwv", "woz"]
    ),
    "iwlz-indicatie/schema",
]
QUERIES = [
    ("gbo-demo/bd", "gbo-demo/bd.query-inkomensverklaring", {"bsn": BSN, "jaar": 2025}),
    ("gbo-demo/brp", "gbo-demo/brp.query-akte-van-overlijden", {"bsn": BSN}),
    (
        "iwlz-indicatie/schema",
        "iwlz-indicatie/query-QIR-0001-ZKi",
        {
            "wlzIndicatieID": "11111111-1111-4111-8111-111111111111",
            "initieelVerantwoordelijkZorgkantoor": "5501",
        },
    ),
]


def published(name):
    return shared_data(f"gbo/graphql-schemas/{name}.graphql")


class Empty:
    """A register that knows nobody, and that insists on a valid document."""

    def __init__(self, schema):
        self.schema = schema

    async def fetch(self, operation):
        assert validate(self.schema, parse(operation.forwarded.text)) == []
        return {
            group.key: [] if str(group.definition.type).startswith("[") else None
            for group in operation.groups
        }

    async def close(self):
        pass


def test_the_list_of_schemas_is_complete():
    files = shared_data("gbo/graphql-schemas").glob("*/*.graphql")
    assert {f"{file.parent.name}/{file.stem}" for file in files} == {
        *SCHEMAS,
        *(query for _, query, _ in QUERIES),
    }


def random_leaf(schema, random):
    path, type_ = [], schema.query_type
    while not is_leaf_type(type_):
        owners = object_types(schema, type_)
        if not owners or len(path) > 5:
            return random_leaf(schema, random)
        name, field = random.choice(list(random.choice(owners).fields.items()))
        path, type_ = [*path, name], get_named_type(field.type)
    return path


@pytest.mark.parametrize("name", SCHEMAS)
def test_a_published_schema_loads_and_any_cut_of_it_is_a_valid_schema(name):
    source, random = read_sdl(published(name)), Random(name)
    by_consent = ConsumerSchema(source, takes_bsn=False)
    roots = by_consent.graphql.query_type.fields.values()
    assert not any(carries_bsn(argument) for root in roots for argument in root.args.values())
    consumer = ConsumerSchema(source, takes_bsn=True)
    for size in (1, 4, 25):
        scopes = {}
        for root, *rest in (random_leaf(consumer.graphql, random) for _ in range(size)):
            arguments = consumer.graphql.query_type.fields[root].args
            named = {key: "given" for key, argument in arguments.items() if is_required_argument(argument)}
            scope = scopes.setdefault(
                root, {"source": "bron", "query": root, "arguments": named, "fields": {}}
            )
            scope["fields"][".".join(rest)] = {"purpose": "Waarom"}
        head = {"service": "s", "name": "S", "purpose": "S", "processing_activity": "urn:s", "providers": {}}
        shown = cut(
            consumer, Service.model_validate(head | {"basis": {"law": "W"}, "scopes": scopes}), "bron"
        )
        rebuilt = build_schema(print_schema(shown))
        assert validate_schema(rebuilt) == []
        objects = [
            t
            for t in rebuilt.type_map.values()
            if isinstance(t, GraphQLObjectType) and not t.name.startswith("__")
        ]
        wanted = {
            step
            for root, scope in scopes.items()
            for path in scope["fields"]
            for step in (root, *path.split("."))
        }
        assert {field for type_ in objects for field in type_.fields} == wanted


@pytest.mark.parametrize(("schema_name", "query_name", "variables"), QUERIES)
def test_a_published_query_is_allowed_by_its_draft_and_by_no_less(
    schema_name, query_name, variables, tmp_path
):
    schema, text = read_sdl(published(schema_name)), published(query_name).read_text()
    query = read_query_file(published(query_name), schema)
    leaves = query.leaf_paths()
    lacking = {f"less-{number}": leaf for number, leaf in enumerate(leaves[:: max(1, len(leaves) // 8)])}
    files = [Draft(name, "bron", "Proefwet", "Proef", (OIN,)).write(query) for name in ("whole", *lacking)]
    for index, leaf in enumerate(lacking.values(), 1):
        files[index] = files[index].replace(f'      {leaf.partition(".")[2]}: {{purpose: "Proef"}}\n', "")
    with gate_around(Empty(schema), tmp_path, *files) as bench:
        assert bench.ask("whole", text, variables).keys() == {query.roots[0].name}
        shown = build_client_schema(bench.ask("whole", get_introspection_query()))
        assert validate(shown, parse(text)) == []
        for service, leaf in lacking.items():
            with pytest.raises(Refusal) as refused:
                bench.ask(service, text, variables)
            assert (refused.value.code, refused.value.reasons[0].fields) == ("FIELD_NOT_PERMITTED", (leaf,))
            assert validate(
                build_client_schema(bench.ask(service, get_introspection_query())), parse(text)
            ) != [] or ("Only under" in print_schema(bench.gate.policy.offer("bron", service).shown))


def test_a_draft_on_consent_takes_a_consent_id(tmp_path):
    schema, path = read_sdl(published("gbo-demo/bd")), published("gbo-demo/bd.query-inkomensverklaring")
    draft = Draft("s", "bron", None, "Proef", (OIN,)).write(read_query_file(path, schema))
    assert "bsn: never" in draft
    text = path.read_text().replace("$bsn: BSN!", "$c: UUID!").replace("bsn: $bsn", "consentId: $c")
    with gate_around(Empty(schema), tmp_path, draft) as bench:
        assert bench.ask("s", text, {"c": bench.consent("s", BSN), "jaar": 2025}) == {
            "ingeschrevenPersoon": None
        }


def test_catalog_fields_prints_leaf_paths(tmp_path):
    query = tmp_path / "q.graphql"
    query.write_text(
        """query A($b: BSN!, $x: Boolean!) { p: ingeschrevenPersoon(bsn: $b) { __typename bsn @skip(if: true) ...F @include(if: $x) } }
        query B($b: BSN!) { ingeschrevenPersoon(bsn: $b) { heeftBelastingjaarAangifte { status } } }
        fragment F on IngeschrevenPersoon { heeftBelastingjaarAangifte { ... on AangifteIH { box1Inkomen { w: waarde } } } }""",
        encoding="utf-16",
    )
    done = bronpoort("catalog", "fields", "--schema", published("gbo-demo/bd"), query)
    above = "ingeschrevenPersoon.heeftBelastingjaarAangifte"
    assert done.stdout.splitlines() == [f"{above}.box1Inkomen.waarde", f"{above}.status"]


@pytest.mark.parametrize(
    ("sdl", "query", "said"),
    [
        ("type Query {\n a: Nope }", "{ a }", r"s.graphql, line 2: Unknown type 'Nope'"),
        ("type Query {\n\n a Int }", "{ a }", r"s.graphql, line 3: Syntax Error"),
        ("type A { a: Int }", "{ a }", "Query root type must be provided"),
        ("type Query { a: Int }", "{\n b }", r"q.graphql, line 2: Cannot query field 'b'"),
    ],
)
def test_a_fault_in_a_schema_or_query_file_has_its_place(tmp_path, sdl, query, said):
    (tmp_path / "s.graphql").write_text(sdl)
    (tmp_path / "q.graphql").write_text(query)
    with pytest.raises(BronpoortError, match=said):
        read_query_file(tmp_path / "q.graphql", read_sdl(tmp_path / "s.graphql"))


def test_paging_is_never_drafted_as_the_subject(tmp_path):
    (tmp_path / "q.graphql").write_text("{ zaken(first: 5) }")
    query = read_query_file(tmp_path / "q.graphql", build_schema("type Query { zaken(first: Int): [Int] }"))
    with pytest.raises(BronpoortError, match="which record"):
        Draft("s", "bron", "Proefwet").write(query)


def test_a_draft_knows_the_configurations_marks(tmp_path):
    (tmp_path / "q.graphql").write_text('{ zoek(nummer: "x") }')
    schema = build_schema("type Query { zoek(nummer: String): Int }")
    query = read_query_file(tmp_path / "q.graphql", schema, marked=["Query.zoek(nummer:)"])
    assert "consentId: consent" in Draft("s", "bron").write(query)
