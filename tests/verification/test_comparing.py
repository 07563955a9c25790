from decimal import Decimal
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.verification.comparing import Result, compare
from bronpoort.verification.locations import read_location


@pytest.mark.parametrize(
    ("claimed", "stored", "result"),
    [
        (Decimal("45000.0"), 45000, "Match"),
        (45000, 45000.0, "Match"),
        (Decimal("4.5e4"), "45000.00", "Match"),
        (Decimal("0.1"), 0.1, "Match"),
        ("12.50", Decimal("12.5"), "Match"),
        (Decimal("45000.000000000000000001"), 45000, "NoMatch"),
        (Decimal("1e999999999"), 45000, "NoMatch"),
        (2**53 + 1, 2**53, "NoMatch"),
        ("45000", 45000, "NoMatch"),
        (7, "007", "NoMatch"),
        (True, 1, "NoMatch"),
        (0, False, "NoMatch"),
        (False, False, "Match"),
        (None, None, "Match"),
        (None, 0, "NoMatch"),
        ("", None, "Unknown"),
        ("1988-04-12", "1988-04-12", "Match"),
        ("19880412", "1988-04-12", "NoMatch"),
        ("1968-03-01", "1968-00-00", "NoMatch"),
        ("Zoe\N{COMBINING DIAERESIS}", "Zoë", "Match"),
        ("MUELLER", "Müller", "MatchWithVariation"),
        ("Anne Marie", "Anne-Marie", "MatchWithVariation"),
        ("Michael", "Michal", "NoMatch"),
        ("A-", "A+", "NoMatch"),
        ("420", "-420", "NoMatch"),
        ("", "-", "NoMatch"),
        ([2, 1], [1, 2], "Match"),
        ([1, 1], [1, 2], "NoMatch"),
        ([1], [1, 2], "NoMatch"),
        ([1, 2, 3], [2], "NoMatch"),
        ([1, 2, 3], [None, None, 2], "NoMatch"),
        (["Müller", "MULLER"], ["Muller", "Mueller"], "MatchWithVariation"),
        ([], [], "Match"),
        ([1], [], "Unknown"),
        ([], [1], "NoMatch"),
        ({"a": 1}, {"a": 1, "b": 2}, "Match"),
        ({"a": 1, "b": 2}, {"a": 1, "b": None}, "Unknown"),
        ({"a": 0, "b": 2}, {"a": 1, "b": None}, "NoMatch"),
        ({"a": 0, "unticked": 2}, {"a": 1}, "Unknown"),
        ([{"a": 0, "unticked": 2}], [{"a": 1}, {"a": 2}], "Unknown"),
    ],
)
def test_a_claim_against_a_value(claimed, stored, result):
    outcome = compare({"x": claimed}, {"x": stored})
    assert outcome.result.name == result
    assert (outcome.spelled is None) == (result in ("NoMatch", "Unknown"))


def test_a_variation_gives_the_spelling_of_what_was_claimed_and_nothing_beside_it():
    stored = [{"naam": "Zoë", "loon": 1}, {"naam": "Jan", "loon": 2}]
    assert compare([{"naam": "Jan"}, {"naam": "zoe"}], stored).spelled == [{"naam": "Jan"}, {"naam": "Zoë"}]


def test_a_list_holds_one_guess_for_each_stored_value():
    """Whatever the other rows hold, at most one value of a row gets a claim anything but NoMatch."""
    values = [None, 1, 2, 3]
    for claimed, others in product(product(values, repeat=3), product(values, repeat=2)):
        results = [compare([*claimed], [*others, secret]).result for secret in values]
        assert len(values) - results.count(Result.NoMatch) <= 1


@pytest.mark.parametrize(
    ("index", "result"), [(0, "NoMatch"), (-1, "Match"), (2, "Unknown"), (-3, "Unknown")]
)
def test_an_index(index, result):
    assert compare(2, {"x": [1, 2]}, ("x", index)).result.name == result


@pytest.mark.parametrize(
    ("text", "steps"),
    [
        ("$", ()),
        ("$.a[0].één_2", ("a", 0, "één_2")),
        ("""$['a"\\'b'] [ "\\u0063" ][-1]""", ("a\"'b", "c", -1)),
    ],
)
def test_singular_locations(text, steps):
    assert read_location(text) == steps


@pytest.mark.parametrize(
    "text",
    ["", "a", "$.", "$..a", "$.*", "$[*]", "$[0:2]", "$[0,1]", "$[?@.a>1]", "$[01]", "$[-0]", "$.a ", "$.1"],
)
def test_other_locations_are_refused(text):
    with pytest.raises(ValueError, match="starts"):
        read_location(text)


@given(st.lists(st.text("a'\"\\é] ", max_size=5) | st.integers(-99, 99), max_size=5))
def test_a_location_reads_as_it_was_written(steps):
    def written(step):
        return step if isinstance(step, int) else "'" + step.replace("\\", "\\\\").replace("'", "\\'") + "'"

    assert read_location("$" + "".join(f"[{written(step)}]" for step in steps)) == tuple(steps)
