"""Generated and damaged requests: one verdict on both engines, and none laxer than the oracle's."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.pdp.engine import encode
from bronpoort.pep.refusals import refusal_for
from tests.policy import oracle
from tests.policy.support import ABSENT, BASES, CALLER, CATALOG, INTEGRATOR, NOW, changed, read

AWKWARD = [
    *(None, True, False, 0, -0.0, -1, 0.5, 2024.0, 2024.0000000000002, 5e-324, 1e19, 1.7e308, -1.7e308),
    *(2**53 + 1, 2**63 - 1, 2**63, -(2**63), 2**64 + 2024, 10**400, float("inf"), float("nan")),
    *(
        "",
        "any",
        "2024",
        "c1\0",
        "\0",
        '"\\/\b\n\x7f',
        "één",
        "e\u0301",
        "\u2028\uffff",
        "\U0001f600",
        "\ud800",
    ),
    *([], [[]], [None], [False], {}, {"0": "c1"}, {"": {}}, {"\ud800\0é": 1}),
]
_TEXT = st.text(max_size=6) | st.sampled_from([value for value in AWKWARD if isinstance(value, str)])
_JSON = st.recursive(
    st.sampled_from(AWKWARD) | st.integers() | st.floats() | _TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(_TEXT, inner, max_size=3),
    max_leaves=4,
)
_PLAUSIBLE = [2020, 2023, 2024, 2025, "2025", "rente", "één", "c1", "c2", CALLER, "0599", True, False, None]
_ARGUMENT = st.sampled_from(_PLAUSIBLE) | st.lists(st.sampled_from(_PLAUSIBLE[:4]), max_size=3) | _JSON
_FIELDS = {
    "inkomen": ["loon", "vermogen", "grondslag.code", "grondslag.__typename", "bsn", "geheim"],
    "dossier": ["naam", "aanslagenTotaal", "aanslagen.bedrag", "aanslagen.datum", "aanslagen.regels.tekst"],
    "adres": ["straat", "bsn", "__typename", "geheim"],
}
_FACTS = {
    "grant/status": ["revoked"],
    "grant/peer": ["00000009000000000002"],
    "grant/not_before": [NOW, NOW + 1],
    "grant/not_after": [NOW, NOW + 1],
    "grant/sector": ["banken", "gemeenten"],
    "grant/delegator": [CALLER],
    "party/integrator": [INTEGRATOR, CALLER],
    "party/sectors": [[], ["banken"], ["gemeenten"]],
    "party/claims": [{}, {"gemeentecode": ["0599", 2024]}],
    "party/edge": ["wallet", "verification", "oots"],
    "party/listed": [True, False],
    "context/attempt": [0, 1, 4],
    "consent/basis": ["own_request", "verification"],
    "context/usage": [10, 11, 1001],
    "consent/party": ["00000009000000000002"],
    "consent/service": ["lening", "beheer"],
    "consent/status": ["revoked"],
    "consent/expires_at": [NOW, NOW + 1],
    "consent/given_at": [NOW - 86_400, NOW - 86_399],
}


def rarely(draw):
    return draw(st.sampled_from([False, False, False, False, True]))


@st.composite
def _reads(draw, model):
    varied = changed(model, {})
    if fields := _FIELDS.get(model["query"]):
        chosen = read(model["query"], draw(st.lists(st.sampled_from(fields), min_size=1, max_size=2)), {})
        varied |= {"fields": chosen["fields"], "bsn_fields": chosen["bsn_fields"]}
    varied["calls"] += [changed(call, {}) for call in model["calls"][1:] if rarely(draw)]
    for call in varied["calls"]:
        if rarely(draw):
            name = draw(st.sampled_from([*call["arguments"], "input", "input.boven", "taal"]))
            call["arguments"].pop(name, None)
            if not rarely(draw):
                call["arguments"][name] = draw(_ARGUMENT)
    if rarely(draw) and draw(st.booleans()):
        varied["consent_ids"] = draw(st.lists(st.sampled_from(["c1", "c2"]), max_size=2, unique=True))
    return varied


@st.composite
def well_formed(draw):
    asked = BASES[draw(st.sampled_from(list(BASES)))]
    changes = {}
    if models := asked["resource"].get("properties", {}).get("reads"):
        changes["reads"] = draw(st.lists(st.sampled_from(models).flatmap(_reads), min_size=1, max_size=2))
    has_consent = asked["context"].get("consents")
    if has_consent and draw(st.booleans()):
        names = [*CATALOG.services["lening"].scope_names(), "loon:2023"]
        changes["consent/scopes"] = [name for name in names if not rarely(draw)]
    if rarely(draw):
        absent = {"consent": not has_consent, "grant": "grant" not in asked["context"]}
        place = draw(st.sampled_from([key for key in _FACTS if not absent.get(key.partition("/")[0])]))
        changes[place] = draw(st.sampled_from(_FACTS[place]))
    return changed(asked, changes)


def places(value, above=()):
    members = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, member in members:
        yield (*above, key), member
        yield from places(member, (*above, key))


def disguises(value):
    """The same content in another type, which a rule without a type check may take for the real thing."""
    yield from ([value], {"0": value}, str(value))
    if isinstance(value, list):
        yield {str(index): item for index, item in enumerate(value)}
    if isinstance(value, dict):
        yield list(value.values())


@st.composite
def damaged(draw):
    asked = draw(well_formed())
    for _ in range(draw(st.integers(1, 3))):
        place, value = draw(st.sampled_from(list(places(asked))))
        asked = changed(asked, {place: draw(st.sampled_from([ABSENT, *disguises(value)]) | _JSON)})
    return asked


def agreed(wasm, opa, asked):
    decision = wasm(asked)
    assert decision == opa(asked), asked
    assert oracle.allows(asked) or not decision.allowed, asked
    return decision


@settings(max_examples=400)
@given(well_formed())
def test_a_well_formed_request_gets_the_oracles_verdict_and_reasons_that_the_pep_can_word(wasm, opa, asked):
    decision = agreed(wasm, opa, asked)
    if not decision.allowed:
        # A value that the engines cannot carry counts as null.
        assert not oracle.allows(json.loads(encode(asked)))
        worded = refusal_for(decision, "dienst", "wet", NOW).reasons
        assert len(worded) == len({(reason["code"], reason.get("cause")) for reason in decision.reasons})


@settings(max_examples=400)
@given(damaged())
def test_a_damaged_request_gets_one_verdict_and_no_undue_allow(wasm, opa, asked):
    agreed(wasm, opa, asked)


@pytest.mark.parametrize(
    "base",
    [
        *("token", "dossier", "address", "delegated", "sector", "ticked", "asking", "transformation"),
        *("sector_id", "mandated", "entering", "own_request", "verification"),
    ],
)
def test_no_awkward_value_in_any_place_gets_an_undue_allow(wasm, base):
    for place, value in places(BASES[base]):
        for other in (ABSENT, *disguises(value), *AWKWARD):
            asked = changed(BASES[base], {place: other})
            assert not wasm(asked).allowed or oracle.allows(asked), (place, other)


@pytest.mark.parametrize("value", AWKWARD, ids=lambda value: ascii(value)[:24])
def test_awkward_values_are_compared_and_repeated_alike(wasm, opa, value):
    agreed(wasm, opa, value)
    for base, changes in [
        ("address", {"arguments/gemeente": value, "party/claims/gemeentecode": value}),
        ("address", {"arguments/reden": value}),
        ("income", {"arguments/input.jaren": [2024, value]}),
        ("income", {"read/fields/0": value}),
        ("income", {"context/usage": value}),
        ("income", {"consent/given_at": value}),
        ("income", {"consent/given_at": value, "context/now": value, "grant/not_before": value}),
    ]:
        agreed(wasm, opa, changed(BASES[base], changes))


@settings(max_examples=60)
@given(st.text(min_size=1))
def test_any_text_comes_back_in_a_reason_as_it_went_in(wasm, opa, text):
    decision = agreed(wasm, opa, changed(BASES["income"], {"read/fields/0": text}))
    assert [reason["field"] for reason in decision.reasons] == [text]


@settings(max_examples=150)
@given(well_formed().filter(lambda asked: asked["context"].get("consents")))
def test_another_partys_consent_cannot_be_told_from_none(wasm, asked):
    theirs = changed(asked, {"consent/party": "00000009000000000002"})
    assert wasm(theirs) == wasm(changed(asked, {"consent": ABSENT}))
