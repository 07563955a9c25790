import pytest

from bronpoort.errors import BronpoortError
from bronpoort.server.config import Config, load_config


def test_no_setting_answers_with_a_regular_expression(demo_folder):
    with pytest.raises(BronpoortError, match="group: write 1 to 100 letters"):
        load_config(demo_folder / "bronpoort.toml", {"BRONPOORT_FSC__GROUP": "two words"})
    assert "'pattern':" not in repr(Config.__pydantic_core_schema__)


@pytest.mark.parametrize("table", ["SOURCES__API", "SECTORS__API", "MONITORING__TRACES"])
def test_a_secret_with_a_line_end_is_refused_at_the_start_and_not_shown(built_demo, table):
    with pytest.raises(BronpoortError, match="a header's value is one line") as raised:
        load_config(built_demo / "bronpoort.toml", {f"BRONPOORT_{table}__HEADERS__APIKEY": "geheim\n"})
    assert "geheim" not in str(raised.value)
