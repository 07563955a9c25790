"""All of a policy folder's tests in one run."""

from dataclasses import dataclass, field
from pathlib import Path

from bronpoort.authoring import rego_tests
from bronpoort.authoring.scenarios import FOLDER, play, read_scenarios
from bronpoort.errors import InputError
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.compiler import find_opa
from bronpoort.pdp.house import read_house_rules
from bronpoort.pdp.wasm import WasmEngine
from bronpoort.pep.policy import Policy, Schemas


@dataclass
class Outcome:
    passed: int = 0
    failures: list[InputError] = field(default_factory=list)
    coverage: dict[str, float] = field(default_factory=dict)
    """Of each file with house rules."""
    notes: list[str] = field(default_factory=list)


async def run_suite(bundle: Bundle, schemas: Schemas, folder: Path, least_coverage: float) -> Outcome:
    outcome = Outcome()
    await _play_scenarios(bundle, schemas, folder, outcome)
    outcome.coverage = dict.fromkeys(read_house_rules(folder), 0.0)
    if rego_tests.own_tests(folder):
        own = rego_tests.run_own_tests(bundle, folder)
        _add(outcome, "Your Rego tests", own)
        outcome.coverage = {} if own.failures else outcome.coverage | own.coverage
        outcome.notes += [
            f"  {file}: no test runs line {', '.join(map(str, rows))}"
            for file, rows in own.not_covered.items()
        ]
    if not outcome.passed and not outcome.failures:
        outcome.failures.append(InputError("there are no scenarios or Rego tests here", path=folder / FOLDER))
    for file, percent in outcome.coverage.items():
        outcome.notes.append(f"  {file}: {percent:g}% covered")
        if percent < least_coverage:
            outcome.failures.append(
                InputError(f"{percent:g}% covered is below {least_coverage:g}%", path=folder / file)
            )
    try:
        find_opa("the base policy has tests")
    except InputError:
        outcome.notes.append("The base policy's Rego tests: not run, as there is no 'opa' program.")
    else:
        base = rego_tests.run_base_tests()
        _add(outcome, "The base policy's Rego tests", base)
        outcome.notes += (
            [f"  every file at least {min(base.coverage.values()):g}% covered"] if base.coverage else []
        )
    return outcome


async def _play_scenarios(bundle: Bundle, schemas: Schemas, folder: Path, outcome: Outcome) -> None:
    scenarios = list(read_scenarios(folder))
    if not scenarios:
        return
    policy = Policy(bundle, WasmEngine(bundle), schemas)
    try:
        for placed in scenarios:
            try:
                miss = placed.miss(await play(policy, placed))
            except InputError as fault:
                miss = fault
            outcome.failures += [miss] if miss else []
    finally:
        await policy.engine.close()
    outcome.passed += len(scenarios) - len(outcome.failures)
    outcome.notes.append(f"Scenarios: {outcome.passed} of {len(scenarios)} passed.")
    if untried := sorted(bundle.catalog.services.keys() - {placed.scenario.service for placed in scenarios}):
        more = f" and {len(untried) - 10} more" if len(untried) > 10 else ""
        outcome.notes.append(f"  services without a scenario: {', '.join(untried[:10])}{more}")


def _add(outcome: Outcome, title: str, results: rego_tests.RegoResults) -> None:
    outcome.passed += results.passed
    outcome.failures += results.failures
    outcome.notes.append(f"{title}: {results.passed} of {results.passed + len(results.failures)} passed.")
