"""The cases in cases/, on both engines.

A case changes one of `support.BASES`: its own `base`, or its file's. It expects `allow`, or exactly
the reasons under `refuse`, each written as its code, cause, field and argument.
"""

from pathlib import Path

import pytest
import yaml

from bronpoort.pep.refusals import _MESSAGES
from tests.policy import oracle
from tests.policy.large import large_requests
from tests.policy.support import ABSENT, BASES, changed, reasons_of


class _Loader(yaml.SafeLoader):
    pass


_Loader.add_constructor("!absent", lambda *_: ABSENT)


def _cases():
    for path in sorted((Path(__file__).parent / "cases").glob("*.yaml")):
        content = yaml.load(path.read_bytes(), _Loader)
        for case in content["cases"]:
            assert set(case) <= {"description", "base", "change", "allow", "refuse"}, case
            assert ("allow" in case) != ("refuse" in case), case
            asked = changed(BASES[case.get("base", content["base"])], case.get("change", {}))
            yield pytest.param(asked, case, id=f"{path.stem}: {case['description']}")


CASES = list(_cases())
LARGE = large_requests()


@pytest.mark.parametrize(("asked", "case"), CASES)
def test_case(decide, bundle, asked, case):
    decision = decide(asked)
    assert (decision.allowed, reasons_of(decision)) == ("allow" in case, sorted(case.get("refuse", [])))
    assert decision.revision == bundle.revision
    assert oracle.allows(asked) == decision.allowed
    if isinstance(obligations := case.get("allow"), dict):
        found = {
            "identify": sorted(decision.identify),
            "hide_bsn": decision.hide_bsn,
            "encrypt": decision.encrypt,
            "scheme": decision.scheme,
        }
        assert found == {"encrypt": False, "scheme": False} | obligations


def test_the_cases_reach_every_reason_that_the_pep_can_word():
    reached = {(*line.split(), "")[:2] for case in CASES for line in case.values[1].get("refuse", [])}
    assert reached == {*_MESSAGES, ("MALFORMED_REQUEST", "")}


@pytest.mark.parametrize("name", LARGE)
def test_the_largest_requests_get_a_verdict(decide_large, name):
    asked, allowed = LARGE[name]
    decision = decide_large(asked)
    assert (decision.allowed, bool(decision.reasons)) == (allowed, not allowed)
