"""A GraphQL document and its variables, up to the operation that a source would get."""

import asyncio
import json
from collections import defaultdict
from collections.abc import Iterator

import orjson
from graphql import build_schema

from bronpoort.errors import Refusal
from bronpoort.pdp.engine import encode
from bronpoort.schema.consumer import ConsumerSchema
from bronpoort.schema.selection import Request, SelectionReader
from fuzz import mutation
from fuzz.parties import BSN
from fuzz.target import Parser, Target, as_text

SDL = """
scalar BSN
scalar Date
scalar JSON
enum Taal { NL EN }
input Vraag { bsn: BSN!, jaren: [Int!], taal: Taal = NL, filter: Filter }
input Filter { stad: String, deel: Float, of: [Filter!], sinds: Date, vrij: JSON, id: ID }
input Keuze @oneOf { naam: String, nummer: Int }
interface Stuk { nummer: String }
type Aanslag implements Stuk { nummer: String, boete(jaar: Int = 2024): Int }
type Brief implements Stuk { nummer: String, tekst: String }
union Post = Brief | Persoon
type Persoon {
  naam: String, bsn: BSN, partner: Persoon, stukken(eerste: Int = 5, k: Keuze): [Stuk!], post: [Post!]
}
type Query { persoon(input: Vraag!): Persoon, personen(bsns: [BSN!]!): [Persoon], zoek(f: Filter): Persoon }
"""
_CONSENT = "b0000000-0000-4000-8000-000000000001"
_FILTER = {"stad": "é", "deel": 0.5, "of": [{"id": 1}], "sinds": "2024-01-01", "vrij": {"a": [1]}}
_LOOP = asyncio.new_event_loop()
_READER = SelectionReader()


def _parser(*, takes_bsn: bool) -> Parser:
    schema = ConsumerSchema(build_schema(SDL), takes_bsn=takes_bsn)

    def read(content: bytes) -> None:
        query, _, sent = content.rpartition(b"\n")
        try:
            variables = orjson.loads(sent)
        except orjson.JSONDecodeError:
            variables = None
        request = Request(as_text(query), variables if isinstance(variables, dict) else {})
        selection = _LOOP.run_until_complete(_READER.read(schema, request))
        encode({"reads": selection.reads})
        if forwarded := selection.plan.source:
            json.dumps(selection.operation(forwarded, defaultdict(lambda: BSN)).variables, allow_nan=False)

    return Parser(read, lambda: _requests(takes_bsn=takes_bsn), _mutate)


def _requests(*, takes_bsn: bool) -> Iterator[bytes]:
    name, kind, person = ("bsn", "BSN", BSN) if takes_bsn else ("consentId", "UUID", _CONSENT)
    requests: dict[str, object] = {
        "query A($p: KIND!, $j: [Int!] = [1], $s: Boolean! = true) "
        "{ a: persoon(input: {NAME: $p, jaren: $j}) "
        "{ ...F partner @include(if: $s) { naam @skip(if: false) __typename } } } "
        'fragment F on Persoon { stukken(k: {naam: """a"""}) { nummer ... on Aanslag { boete(jaar: 2) } } '
        "post { ... on Brief { tekst } ... { __typename } } }": {"p": person, "j": [2024], "s": True},
        "query($f: Filter, $k: Keuze, $n: Int) { zoek(f: $f) { stukken(eerste: $n, k: $k) { nummer } } }": {
            "f": _FILTER,
            "k": {"nummer": 1},
            "n": None,
        },
        'query($x: JSON = 1) { zoek(f: {deel: 1.5e3, id: 7, sinds: "2024-01-01", vrij: {a: [1, B, $x]}, '
        'of: {stad: "\\u00e9"}}) { naam } }': {"x": [2]},
        '{ persoon(input: {NAME: "PERSON", taal: EN}) { naam } } # c': {},
        "query($n: String!) { __type(name: $n) { name } __schema { types { fields { name } } } }": {"n": "A"},
    }
    for query, variables in requests.items():
        text = query.replace("KIND", kind).replace("NAME", name).replace("PERSON", person)
        yield f"{text}\n{json.dumps(variables)}".encode()


def _mutate(content: bytes, dice: mutation.Dice) -> bytes:
    query, _, variables = content.rpartition(b"\n")
    if dice.random() < 0.4:
        return query + b"\n" + mutation.json_text(variables, dice)
    return mutation.graphql(query, dice) + b"\n" + variables


TARGET = Target({"consent": _parser(takes_bsn=False), "bsn": _parser(takes_bsn=True)}, (Refusal,))
