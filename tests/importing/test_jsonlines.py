import json
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.errors import BronpoortError
from bronpoort.resolvers.importing.formats import open_reader

COLUMNS = "id INTEGER PRIMARY KEY, naam TEXT, bedrag NUMERIC(12, 3), dag DATE, actief BOOLEAN, extra JSON"


def test_typed_values_under_keys_in_any_case_and_order(register):
    late = "".join(f'{{"id": {number}}}\n' for number in range(3, 80))
    content = (
        '{"id": 1, "naam": " Zoë ", "bedrag": 1.234, "actief": false, "dag": null}\r\n\r\n'
        f'{{"Bedrag": "0,5", " ID": "2", "NAAM": 7, "dag": "31-12-2024"}}\n{late}'
        '{"extra": {"a": [1.5, "é", null, true, {}]}, "id": 80}'
    )
    register.create(COLUMNS).load(content.encode("utf-16"), decimal="comma")
    first, second, *_, last = register.rows()
    assert first == (1, "Zoë", Decimal("1.234"), None, False, None)
    assert second == (2, "7", Decimal("0.5"), date(2024, 12, 31), None, None)
    assert last[-1] == {"a": [1.5, "é", None, True, {}]}


@pytest.mark.parametrize(
    ("line", "column", "cause"),
    [
        ('{"id": 2, "naam": "geheim', None, "not valid JSON"),
        ('{"id": 2}{"id": 3}', None, "not valid JSON"),
        ("[2]", None, "not a JSON object"),
        pytest.param('{"extra": ' + "[" * 100_000, None, "nested too deeply", id="deep"),
        ('{"naam": "geheim"}', "id", "required"),
        ('{"id": 2, "naam": "geheim", "Naam": null}', "naam", "occurs twice"),
        ('{"id": 2, "naam": NaN}', "naam", "NaN"),
        ('{"id": 2, "extra": [NaN]}', "extra", "NaN"),
        ('{"id": 2, "naam": "\\ud800"}', "naam", "control character"),
        ('{"id": 2, "bedrag": "1.234"}', "bedrag", "--decimal"),
        ('{"id": 2, "bedrag": 1e-99999999999999999999}', "bedrag", "too many digits"),
        ('{"id": 2, "bsn": 123456.782}', "bsn", "not a BSN"),
    ],
)
def test_a_bad_line_is_named_and_can_be_skipped(sqlite_register, line, column, cause):
    sqlite_register.create(f"{COLUMNS}, bsn TEXT")
    report = sqlite_register.load(f'{{"id": 1, "bedrag": 0.5}}\n\n{line}\n{{"id": 4}}\n', skip_invalid=True)
    [fault] = report.faults
    assert (report.imported, fault.ranges, fault.column) == (2, [[3, 3]], column)
    assert cause in fault.cause and "geheim" not in fault.cause


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('[{"id": 1}]', "not JSON Lines"),
        ('[\n  {\n    "id": 1\n  }\n]', "not JSON Lines"),
        ('{\n  "id": 1\n}', "not JSON Lines"),
        ('{"id": 1', "line 1: not valid JSON"),
        ('{"naam": "a"}', "required column id is missing"),
        pytest.param('{"id": 1}\n' + " " * 2_000_000, "line 2: the line is past the limit", id="long"),
        pytest.param(json.dumps(dict.fromkeys(range(20_000))), "16,384 different keys", id="wide"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(sqlite_register, content, message):
    with pytest.raises(BronpoortError, match=message):
        sqlite_register.create(COLUMNS).load(content)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=6,
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(VALUES)
def test_a_nested_value_comes_through_whole(tmp_path_factory, value):
    path = tmp_path_factory.getbasetemp() / "nested.jsonl"
    path.write_text(json.dumps({"a": [value]}, ensure_ascii=False), encoding="utf-8")
    _headings, record = open_reader(path).records()
    assert json.loads(record.cells[0]) == [value]
