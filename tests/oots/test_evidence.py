"""What the OOTS bridge gets from a real gate, and what goes on record."""

import json
from dataclasses import replace
from types import SimpleNamespace

import jsonschema
import pytest
from graphql import build_schema

from bronpoort.authoring.json_schemas import SCHEMAS
from bronpoort.authoring.replay import replay
from bronpoort.errors import Refusal
from bronpoort.fsc.tracing import Trace
from bronpoort.logbook.standards import PROCESSOR, Producer, processing_records
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.pep import evidence
from bronpoort.pep.policy import Policy, Schemas
from bronpoort.resolvers.matching.stated import ATTRIBUTE_OF, Stated
from bronpoort.resolvers.scheme.columns import PersonColumns
from bronpoort.resolvers.scheme.persons import Persons
from bronpoort.review.usage import Usage, _Counter
from bronpoort.store.database import Database, resolve_url
from tests.oots.evidence_types import SDL, SERVICE, with_evidence
from tests.support.gates import OIN, SOURCE, gate_around, service_file, write_policy

BSN, OTHER = "999990019", "999990020"
ASKED = evidence.Asked(
    "bewijs", "DE-123", "Stadt Probe", "DE", "T1", "High", True, True, Trace.continuing(None)
)
OPTIONAL = with_evidence("preview: optional")
PLAIN = service_file("gewoon", SERVICE.partition("scopes:\n")[2], "{law: Proefwet}", "allowed")


class Register:
    def __init__(self, sdl=SDL):
        self.schema, self.asked, self.name = build_schema(sdl), [], "Vos & Zn"

    async def fetch(self, operation):
        self.asked += [operation.arguments_of(group)["bsn"] for group in operation.groups]
        person = self.name and {"naam": self.name, "banen": [{"bedrag": 10}, {"bedrag": 20}]}
        return {group.key: person for group in operation.groups}

    async def close(self):
        pass


class Bridge:
    def __init__(self, bench, folder):
        self.bench, self.gate, self.folder, self.records = bench, bench.gate, folder, []
        self.first, append = self.gate.policy, self.gate.logbook.append

        async def noting(record):
            await append(record)
            self.records.append(record)

        self.gate.logbook.append = noting

    def reset(self):
        self.source = self.gate.sources[SOURCE] = Register()
        self.records.clear()
        self.use(self.first)

    def use(self, policy):
        if self.gate.policy is not self.first:
            self.bench.run(self.gate.policy.engine.close())
        self.gate.policy = policy

    def activate(self, *files, marked=()):
        bundle = Bundle.of(write_policy(self.folder, *files))
        self.use(Policy(bundle, WasmEngine(bundle), Schemas({SOURCE: (self.source.schema, marked)})))

    def __call__(self, step, *arguments, **changes):
        return self.bench.run(step(self.gate, replace(ASKED, **changes), *arguments))

    def refused(self, step, *arguments, **changes):
        with pytest.raises(Refusal) as caught:
            self(step, *arguments, **changes)
        assert self.records[-1].details["code"] == caught.value.code
        return caught.value

    def viewer(self, bsn=BSN, level="substantial"):
        return SimpleNamespace(subject=self.gate.logbook.subject("bsn", bsn), level=level)

    def usage(self):
        field = "bewijs", SOURCE, "persoon.naam"
        counter = _Counter(Usage(), ["bewijs"], {field: field})
        for record in self.records:
            counter.add(record)
        return counter.usage


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evidence")
    with gate_around(Register(), folder, SERVICE, PLAIN) as bench:
        yield (bridge := Bridge(bench, folder))
        bridge.reset()


@pytest.fixture
def bridge(shared):
    shared.reset()
    return shared


@pytest.fixture(scope="module")
def persons(tmp_path_factory):
    database = Database(resolve_url("brp.db", tmp_path_factory.mktemp("brp")), "the BRP", create=True)
    columns = "bsn", "voornamen", "geslachtsnaam", "geboortedatum", "geboorteplaats"
    with database.transaction() as connection:
        connection.exec_driver_sql(f"CREATE TABLE personen ({', '.join(f'{one} TEXT' for one in columns)})")
        for bsn, name in ((BSN, "Zoë"), (OTHER, "Kim"), ("999990032", "Kim")):
            connection.exec_driver_sql(
                "INSERT INTO personen VALUES (?, ?, 'Vos', '1990-01-01', '')", (bsn, name)
            )
    named = {"table": "personen", "voorvoegsel": "", "geslacht": ""} | {one: one for one in columns}
    yield Persons(database, PersonColumns(**named))
    database.close()


def stated(name):
    given = {"voornamen": name, "achternaam": "VOS", "geboortedatum": "1990-01-01"}
    return Stated.read({ATTRIBUTE_OF[key]: value for key, value in given.items()})


def test_what_was_shown_is_released_without_asking_the_source_again(bridge, persons):
    assert bridge(evidence.may_ask) is True
    assert bridge(evidence.identify, persons, stated("Zoe")) == BSN
    shown = bridge(evidence.preview, BSN, bridge.viewer())
    assert shown.content.endswith(
        b"<Naam>Vos &amp; Zn</Naam>\n  <Loon>10</Loon>\n  <Loon>20</Loon>\n</Werk>\n"
    )
    assert [(one.label.en, one.purpose.nl, one.position, one.text) for one in shown.values] == [
        ("persoon.naam", "Herkennen", (), "Vos & Zn"),
        ("Wage", "Toetsen", (1,), "10"),
        ("Wage", "Toetsen", (2,), "20"),
    ]
    assert (bridge.usage().previews, bridge.usage().totals) == ({"bewijs": 1}, {})

    stored = evidence.Document.from_json(json.loads(json.dumps(shown.as_json())))
    assert stored == shown
    bridge(evidence.release, stored)
    assert bridge.source.asked == [BSN]
    assert [one.kind for one in bridge.records] == [
        "evidence_request",
        "identification",
        "preview",
        "request",
    ]
    assert [one.subjects for one in bridge.records] == [(), *[(bridge.viewer().subject,)] * 3]
    assert bridge.records[-1].details["fields"] == ["persoon.naam", "persoon.banen.loon"]
    assert (bridge.usage().totals, bridge.usage().released.total()) == ({"RELEASED": 1}, 1)
    assert not any(secret in f"{bridge.records} {shown!r}" for secret in (BSN, "Vos", "Zoe", "1990-01-01"))
    for record in bridge.records:
        jsonschema.validate(record.details["evaluation"]["request"], SCHEMAS["input"])


@pytest.mark.parametrize(("name", "doubt"), [("Kim", "several_candidates"), ("Piet", "not_found")])
def test_an_uncertain_match_gives_nobody(bridge, persons, name, doubt):
    assert bridge(evidence.identify, persons, stated(name)) is None
    assert [(one.details["match"], one.subjects) for one in bridge.records] == [(doubt, ())]
    assert bridge.usage().unmatched == {"bewijs": 1}


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"country": "CH"}, "GRANT_INACTIVE"),
        ({"country": ""}, "GRANT_INACTIVE"),
        ({"service": "gewoon"}, "GRANT_INACTIVE"),
        ({"service": "onbekend"}, "GRANT_INACTIVE"),
        ({"explicit": False}, "NO_LEGAL_BASIS"),
        ({"level": "Low"}, "LEVEL_TOO_LOW"),
        ({"level": "\ud800"}, "LEVEL_TOO_LOW"),
    ],
    ids=ascii,
)
def test_every_step_refuses_a_bad_request_before_anyone_is_looked_up(bridge, changes, code):
    assert bridge.refused(evidence.may_ask, **changes).code == code
    assert bridge.refused(evidence.identify, None, stated("Zoe"), **changes).code == code
    assert bridge.refused(evidence.preview, BSN, bridge.viewer(), **changes).code == code
    assert bridge.source.asked == []
    assert bridge.usage().totals == {code: 3}


@pytest.mark.parametrize(("level", "code"), [("high", "PERSON_NOT_VERIFIED"), ("low", "LEVEL_TOO_LOW")])
def test_no_match_and_another_login_are_refused_alike(bridge, level, code):
    one, other = (bridge.refused(evidence.preview, bsn, bridge.viewer(OTHER, level)) for bsn in (BSN, None))
    assert (one.code, one.reasons, bridge.source.asked) == (code, other.reasons, [])


def test_only_a_service_and_a_request_that_both_waive_it_skip_the_preview(bridge):
    assert bridge(evidence.may_ask, preview_possible=False) is True
    assert bridge.refused(evidence.fetch, BSN, preview_possible=False).code == "PREVIEW_REQUIRED"
    bridge.activate(OPTIONAL)
    assert bridge.refused(evidence.fetch, BSN).code == "PREVIEW_REQUIRED"
    assert bridge.refused(evidence.fetch, None, preview_possible=False).code == "PERSON_NOT_VERIFIED"
    assert (bridge(evidence.may_ask, preview_possible=False), bridge.source.asked) == (False, [])
    unseen = bridge(evidence.fetch, BSN, preview_possible=False)
    assert (bridge.records[-1].kind, len(unseen.values)) == ("request", 3)
    assert bridge.refused(evidence.release, unseen).code == "PREVIEW_REQUIRED"


@pytest.mark.parametrize(
    ("today", "code"),
    [
        (SERVICE.replace("banen.loon:", "banen.werkgever:"), "FIELD_NOT_PERMITTED"),
        (SERVICE.replace("jaar: 2025", "jaar: 2026"), "ARGUMENT_NOT_PERMITTED"),
        (SERVICE + "assurance: high", "LEVEL_TOO_LOW"),
        (with_evidence("countries: FR"), "GRANT_INACTIVE"),
        (SERVICE.replace("Proefwet", "Ingetrokken"), "NO_LEGAL_BASIS"),
        (SERVICE.replace("service: bewijs", "service: ander"), "GRANT_INACTIVE"),
    ],
    ids=["field", "year", "level", "country", "law", "service"],
)
def test_an_accepted_document_is_judged_under_the_policy_of_today(bridge, today, code):
    shown = bridge(evidence.preview, BSN, bridge.viewer())
    bridge.activate(today)
    assert bridge.refused(evidence.release, shown).code == code


def test_the_bsn_stays_out_unless_the_service_has_the_right_to_it_at_the_release(bridge):
    bridge.source.name = f"dossier-{BSN}"
    assert b"dossier-*********" in bridge(evidence.preview, BSN, bridge.viewer()).content
    bridge.activate(SERVICE + "bsn: allowed")
    shown = bridge(evidence.preview, BSN, bridge.viewer())
    assert BSN.encode() in shown.content
    bridge(evidence.release, shown)
    bridge.activate(SERVICE)
    assert bridge.refused(evidence.release, shown).code == "FIELD_NOT_PERMITTED"


def test_a_query_about_someone_else_never_runs(bridge):
    bridge.activate(SERVICE.replace("{ p:", f'{{ q: persoon(bsn: "{OTHER}", jaar: 2025) {{ naam }} p:'))
    assert bridge.refused(evidence.preview, BSN, bridge.viewer()).code == "UNAVAILABLE"
    assert bridge.source.asked == []


def test_a_source_may_keep_the_bsn_as_a_number(bridge):
    bridge.source = bridge.gate.sources[SOURCE] = Register(SDL.replace("bsn: BSN!", "bsn: Int!"))
    bridge.activate(SERVICE.replace("BSN!", "Int!"), marked=["Query.persoon(bsn:)"])
    bridge(evidence.preview, BSN, bridge.viewer())
    assert bridge.source.asked == [int(BSN)]


def test_a_source_with_nothing_gives_no_values_and_one_with_bad_text_no_document(bridge):
    bridge.source.name = None
    assert bridge(evidence.preview, BSN, bridge.viewer()).values == ()
    bridge.source.name = "Vos\x00"
    assert bridge.refused(evidence.preview, BSN, bridge.viewer()).code == "SOURCE_FAILED"


def test_all_requesters_share_the_hour_and_a_person_can_still_finish(bridge, monkeypatch):
    monkeypatch.setattr(evidence, "time", SimpleNamespace(time=lambda: 1_800_000_000.0))
    bridge.activate(SERVICE + "requests_per_hour: 2")
    bridge(evidence.may_ask, requester_id="1")
    bridge(evidence.may_ask, requester_id="2", country="el")
    assert bridge.refused(evidence.may_ask, requester_id="3", country="FR").code == "RATE_LIMITED"
    for _ in range(3):
        bridge(evidence.release, bridge(evidence.preview, BSN, bridge.viewer()))


def test_no_grant_opens_it(bridge):
    query = f'{{ persoon(bsn: "{BSN}", jaar: 2025) {{ naam }} }}'
    assert bridge.bench.ask("gewoon", query) == {"persoon": {"naam": "Vos & Zn"}}
    with pytest.raises(Refusal, match="Evidence is for the OOTS bridge"):
        bridge.bench.ask("bewijs", query)


def test_what_a_sender_typed_is_bounded_and_passes_for_no_party(bridge):
    bridge(evidence.preview, BSN, bridge.viewer(), requester_id=OIN, requester_name=f"{OTHER} " + "x" * 9999)
    [record] = bridge.records
    assert (record.details["caller"], record.details["requester"]) == (
        f"oots:DE:{OIN}",
        "*" * 9 + " " + "x" * 190,
    )
    [span] = processing_records(record, Producer(OIN, "urn:own"))
    assert span["attributes"][PROCESSOR] == f"urn:bronpoort:oots:DE:{OIN}"


def test_replay_covers_every_step(bridge, persons):
    bridge(evidence.may_ask)
    bridge(evidence.identify, persons, stated("Zoe"))
    bridge(evidence.release, bridge(evidence.preview, BSN, bridge.viewer()))
    for text, flips in ((SERVICE, 0), (with_evidence("procedures: T2"), 4)):
        bridge.activate(text)
        policy = bridge.gate.policy
        result = bridge.bench.run(replay(bridge.records, policy.bundle, policy.engine, lambda _: None, 0))
        assert (result.replayed, result.counts.total()) == (4, flips)
        assert all(flip.certain and flip.becomes == "GRANT_INACTIVE" for flip in result.counts)
