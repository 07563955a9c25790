"""The fuzz targets without atheris: their seeds, inputs that once crashed, and a few seeded mutations."""

from pathlib import Path

import pytest

from fuzz import targets
from fuzz.mutation import Dice
from fuzz.target import Parser, Target

CRASHES = sorted(Path(__file__).with_name("crashes").glob("*/*"))


@pytest.mark.parametrize("name", targets.NAMES)
def test_seeds_are_accepted_and_their_mutations_get_an_answer(name):
    target = targets.load(name)
    seeds, dice = target.seeds(), Dice(0, lambda content: content[1:])
    assert [target.refusal(seed) for seed in seeds] == [None] * len(seeds)
    assert any([target.refusal(target.mutate(dice.choice(seeds), dice)) for _ in range(30)])  # noqa: C419


@pytest.mark.parametrize("file", CRASHES, ids=lambda file: f"{file.parent.name}/{file.name}")
def test_an_input_that_crashed_is_now_answered(file):
    """A file's name ends in `.accepted` or `.refused`."""
    refusal = targets.load(file.parent.name).refusal(file.read_bytes())
    assert file.suffix == (".refused" if refusal else ".accepted"), refusal


def test_an_undocumented_error_is_a_crash():
    with pytest.raises(ValueError, match="invalid literal"):
        Target({"number": Parser(int, list)}).refusal(b"number\nx")
