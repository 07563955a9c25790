"""House rules: an installation's own Rego, which can only refuse."""

import json
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from bronpoort.errors import InputError, InputErrors
from bronpoort.pdp.compiler import compile_folder, read_rego, run_opa
from bronpoort.pdp.house_reach import PACKAGE, Fault, reach_faults
from bronpoort.textfiles import read_text, write_file

FOLDER = "rules"

_WHY = "there are house rules"
_NO_RULES = re.compile(rf"\s*(package\s+{PACKAGE}\s*)?")
_IN_PACKAGE = re.compile(rf"^[ \t]*package\s+{PACKAGE}\b", re.MULTILINE)
_DENIES = re.compile(r"^deny\b", re.MULTILINE)


def read_house_rules(policy_folder: Path) -> dict[str, str]:
    """By path within the policy folder. A file with only comments is left out, so it needs no `opa`."""
    if passed_over := list(_passed_over(policy_folder)):
        raise InputErrors(passed_over)
    rules = {}
    for file in sorted((policy_folder / FOLDER).rglob("*.rego")):
        if file.name.endswith("_test.rego") or file.name.startswith("."):
            continue
        text = read_text(file)
        if not _NO_RULES.fullmatch(re.sub(r"#.*", "", text)):
            rules[file.relative_to(policy_folder).as_posix()] = text
    return rules


def _passed_over(policy_folder: Path) -> Iterator[InputError]:
    """Files that look like house rules, and whose name or place keeps them from being read."""
    for name, folders, files in os.walk(policy_folder):
        here = Path(name)
        inside = here.is_relative_to(policy_folder / FOLDER)
        # A folder with a catalog of its own is another policy.
        folders[:] = sorted(f for f in folders if f[0] != "." and not (here / f / "catalog").is_dir())
        for link in (here / folder for folder in folders if inside and (here / folder).is_symlink()):
            yield InputError("house rules in a linked folder are never applied; copy them here.", path=link)
        for file in sorted(files):
            if file[0] != "." and file.lower().endswith((".rego", ".rego.txt")):
                yield from _misplaced(here / file, policy_folder)


def _misplaced(file: Path, policy_folder: Path) -> Iterator[InputError]:
    text = re.sub(r"#.*", "", read_text(file))
    inside, ours = file.is_relative_to(policy_folder / FOLDER), _IN_PACKAGE.search(text)
    if file.name.endswith("_test.rego"):
        found, advice = ours and _DENIES.search(text), "a file whose name ends in _test.rego holds tests"
    elif inside and file.suffix == ".rego":
        return
    else:
        found = ours or (re.search(r"\S", text) if inside or file.parent == policy_folder else None)
        advice = f"house rules are in '{FOLDER}', in files whose names end in '.rego', in lower case"
    if found and not _NO_RULES.fullmatch(text):
        line = text.count("\n", 0, found.start()) + 1
        yield InputError(f"this is never applied: {advice}.", path=file, line=line)


def check_house_rules(rules: Mapping[str, str], policy_folder: Path, *, for_wasm: bool = True) -> None:
    """Raises each fault with its file and line."""
    if not rules:
        return
    with tempfile.TemporaryDirectory() as name:
        folder, rego = Path(name), read_rego() | dict(rules)
        for file, text in rego.items():
            write_file(folder / file, text)
        found = list(_compile_faults(folder))
        if not found:
            trees = {file: _tree(folder, file) for file in rules}
            found = list(_package_faults(trees)) or list(reach_faults(trees))
            found += _builtin_faults(folder, trees) if for_wasm else ()
    if found:
        raise InputErrors(
            [InputError(problem, path=policy_folder / file, line=line) for file, line, problem in found]
        )


def _compile_faults(folder: Path) -> Iterator[Fault]:
    done = run_opa(["check", "--strict", "--format", "json", "."], folder, _WHY)
    if done.returncode:
        try:
            errors = json.loads(done.stdout or done.stderr)["errors"]
        except (ValueError, KeyError):
            errors = [{"message": (done.stdout + done.stderr).strip()}]
        for error in errors:
            place = error.get("location", {})
            yield place.get("file", FOLDER), place.get("row"), error["message"]


def _tree(folder: Path, file: str) -> Any:
    return json.loads(
        run_opa(["parse", "--format", "json", "--json-include", "locations", file], folder, _WHY).stdout
    )


def _package_faults(trees: Mapping[str, Any]) -> Iterator[Fault]:
    for file, tree in trees.items():
        package = [part["value"] for part in tree["package"]["path"][1:]]
        if package[0] != PACKAGE:
            problem = (
                f"house rules live in 'package {PACKAGE}' or below it; elsewhere they could widen the policy."
            )
            yield file, tree["package"]["location"]["row"], problem


def _builtin_faults(folder: Path, trees: Mapping[str, Any]) -> Iterator[Fault]:
    from bronpoort.pdp.wasm import host_builtins

    lacking = host_builtins(compile_folder(folder))
    placed = set()
    for file, tree in trees.items():
        for name, line in _references(tree):
            if name in lacking:
                placed.add(name)
                yield file, line, _lacks(name)
    yield from ((FOLDER, None, _lacks(name)) for name in sorted(lacking - placed))


def _lacks(builtin: str) -> str:
    instead = {"time": "use input.context.now or input.context.time", "sprintf": "use concat"}
    advice = instead.get(builtin.partition(".")[0], "do without it")
    return f"the WebAssembly engine lacks the built-in {builtin}: {advice}, or use an OPA server."


def _references(node: Any) -> Iterator[tuple[str, int | None]]:
    if isinstance(node, dict):
        if node.get("type") == "ref":
            yield ".".join(str(part["value"]) for part in node["value"]), node.get("location", {}).get("row")
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _references(child)
