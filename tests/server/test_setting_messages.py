import pytest

from bronpoort.errors import BronpoortError
from bronpoort.server.config import Config, load_config


def test_no_setting_answers_with_a_regular_expression(demo_folder):
    with pytest.raises(BronpoortError, match="group: write 1 to 100 letters"):
        load_config(demo_folder / "bronpoort.toml", {"BRONPOORT_FSC__GROUP": "two words"})
    assert "'pattern':" not in repr(Config.__pydantic_core_schema__)
