"""Running Rego's own tests, with coverage."""

import json
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bronpoort.errors import InputError
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.compiler import BASE_FOLDER, read_rego, run_opa
from bronpoort.pdp.house import FOLDER
from bronpoort.textfiles import read_text, write_file

_WHY = "there are Rego tests to run"
# OPA's own five seconds for each test fail good tests on a busy machine.
_TEST = ("test", "--timeout", "60s")


@dataclass(frozen=True)
class RegoResults:
    passed: int
    failures: list[InputError]
    coverage: dict[str, float]
    """The percentage of each file's lines that the tests ran."""
    not_covered: dict[str, list[int]]


def own_tests(policy_folder: Path) -> dict[str, str]:
    files = sorted(policy_folder.rglob("*_test.rego"))
    return {file.relative_to(policy_folder).as_posix(): read_text(file) for file in files}


def run_base_tests() -> RegoResults:
    rego = read_rego()
    return _run(rego | own_tests(BASE_FOLDER), {}, list(rego), BASE_FOLDER)


def run_own_tests(bundle: Bundle, policy_folder: Path) -> RegoResults:
    """They see the base policy and the catalog; coverage is that of the house rules."""
    measured = [name for name in bundle.rego if name.startswith(f"{FOLDER}/")]
    return _run(bundle.rego | own_tests(policy_folder), bundle.data, measured, policy_folder)


def _run(rego: Mapping[str, str], data: Mapping[str, Any], measured: list[str], home: Path) -> RegoResults:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in {**rego, "data.json": json.dumps(data)}.items():
            write_file(folder / file, text)
        done = run_opa([*_TEST, "--format", "json", "."], folder, _WHY)
        try:
            results = json.loads(done.stdout) or []
        except ValueError:
            raise InputError(f"the Rego tests do not compile: {done.stderr.strip()}", path=home) from None
        failed = [result for result in results if result.get("fail") or result.get("error")]
        # OPA reports no coverage for a run that failed.
        report = {} if failed else _coverage(folder, home)
    failures = [
        InputError(
            f"{result['name']} {'failed' if result.get('fail') else 'raised ' + result['error']['message']}",
            path=home / result["location"]["file"],
            line=result["location"]["row"],
        )
        for result in failed
    ]
    files = {file: report[file] for file in measured if file in report}
    gaps = {
        file: sorted(
            {
                row
                for gap in found.get("not_covered", ())
                for row in range(gap["start"]["row"], gap["end"]["row"] + 1)
            }
        )
        for file, found in files.items()
    }
    passed = sum(not result.get("skip") for result in results) - len(failed)
    coverage = {file: round(found.get("coverage", 0), 1) for file, found in files.items()}
    return RegoResults(passed, failures, coverage, {file: rows for file, rows in gaps.items() if rows})


def _coverage(folder: Path, home: Path) -> Any:
    done = run_opa([*_TEST, "--coverage", "."], folder, _WHY)
    try:
        return json.loads(done.stdout)["files"]
    except (ValueError, KeyError):
        problem = f"the Rego tests passed once, but not while coverage was measured: {done.stderr.strip()}"
        raise InputError(problem, path=home) from None
