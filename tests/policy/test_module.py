"""The compiled module, the engine that runs it, and the bundle."""

import asyncio
import io
import json
import re
import shutil
import subprocess
import sys
import tarfile
from dataclasses import replace
from pathlib import Path

import pytest
from opapywasm import OpaWasmPolicy

from bronpoort.catalog.reader import read_catalog
from bronpoort.errors import InputError, Unavailable
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.compiler import BASE_FOLDER, ENTRYPOINT, compile_rego, module_for, read_rego
from bronpoort.pdp.engine import MAX_QUESTION_BYTES
from bronpoort.pdp.wasm import WasmEngine
from tests.policy.support import BASES, changed
from tests.support.outside import ROOT, missing, opa_program

SHIPPED = (BASE_FOLDER / "policy.wasm").read_bytes()
POLICY = Path(__file__).parent / "policy"
ASKED = BASES["income"]


@pytest.fixture
def with_opa(monkeypatch):
    monkeypatch.setenv("BRONPOORT_OPA", opa_program())


@pytest.fixture
def without_opa(monkeypatch, tmp_path):
    monkeypatch.delenv("BRONPOORT_OPA", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))


@pytest.fixture
def engine_for():
    engines = []

    def start(bundle, **options):
        engines.append(WasmEngine(bundle, **options))
        return lambda request: asyncio.run(engines[-1].decide(request))

    yield start
    for engine in engines:
        asyncio.run(engine.close())


def with_rule(bundle, rule):
    return replace(bundle, rego=bundle.rego | {"extra.rego": f"package bronpoort.rate\n\n{rule}\n"})


def test_the_shipped_module_equals_a_fresh_build(with_opa):
    [version] = re.findall(r"^opa_version=(.+)$", (ROOT / "scripts" / "setup").read_text(), re.MULTILINE)
    said = subprocess.run([opa_program(), "version"], capture_output=True, text=True, check=True).stdout
    if f"Version: {version}" not in said.splitlines():
        missing(f"OPA {version} is absent, and another version compiles to other bytes")
    assert compile_rego(read_rego()) == SHIPPED, "run scripts/compile-policy"


def test_the_shipped_module_needs_no_opa_and_no_host_built_in(without_opa):
    assert module_for(read_rego()) == SHIPPED
    with OpaWasmPolicy(SHIPPED) as policy:
        assert (policy.builtins, policy.entrypoints) == ({}, {ENTRYPOINT: 0})


def test_a_checkout_with_windows_line_ends_needs_no_opa(without_opa, tmp_path):
    folder = shutil.copytree(BASE_FOLDER, tmp_path / "policies")
    for file in (*folder.glob("*.rego"), folder / "policy.sha256"):
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    assert module_for(read_rego(folder), folder) == SHIPPED


@pytest.mark.parametrize("name", ["rate.rego", "policy.wasm", "policy.sha256"])
def test_a_changed_file_is_refused_without_opa(without_opa, tmp_path, name):
    folder = shutil.copytree(BASE_FOLDER, tmp_path / "policies")
    (folder / name).write_bytes((folder / name).read_bytes() + "# één\n".encode())
    with pytest.raises(InputError, match=r"Rego differs.*BRONPOORT_OPA"):
        module_for(read_rego(folder), folder)


def test_changed_rego_is_compiled_and_decides(with_opa, bundle, wasm, engine_for):
    asked = changed(ASKED, {"context/usage": 11})
    assert not wasm(asked).allowed
    assert engine_for(with_rule(bundle, "holds if input.context.usage == 11"))(asked).allowed


def test_a_fault_in_the_rego_is_named_with_its_line(with_opa, bundle):
    with pytest.raises(InputError, match=r"extra\.rego:3"):
        WasmEngine(with_rule(bundle, "holds if unknown(1)"))


def test_rego_that_needs_a_host_built_in_is_refused_at_the_start(with_opa, bundle):
    with pytest.raises(InputError, match=r"time\.now_ns.*OPA server"):
        WasmEngine(with_rule(bundle, "holds if time.now_ns() > 0"))


def test_the_engine_recovers_from_a_timeout_and_from_an_error(with_opa, bundle, engine_for):
    rules = """
holds if { some a in input.slow; some b in input.slow; some c in input.slow; [a, b] == [c, "none"] }
holds := false if input.conflict
"""
    decide = engine_for(with_rule(bundle, rules), timeout=0.3)
    with pytest.raises(Unavailable, match="took too long"):
        decide(changed(ASKED, {"slow": list(range(500)), "context/usage": 11}))
    assert decide(ASKED).allowed
    with pytest.raises(Unavailable, match="conflict"):
        decide(ASKED | {"conflict": True})
    assert decide(ASKED).allowed


def test_a_catalog_of_another_version_gives_no_decision(bundle, engine_for):
    decide = engine_for(replace(bundle, data=changed(bundle.data, {"catalog/version": 2})))
    with pytest.raises(Unavailable, match="no decision"):
        decide(ASKED)


def test_a_closed_engine_gives_no_decision(bundle):
    engine = WasmEngine(bundle)
    asyncio.run(engine.close())
    with pytest.raises(Unavailable, match="closed"):
        asyncio.run(engine.decide(ASKED))


def test_a_question_may_fill_the_limit_and_no_more(decide):
    room = MAX_QUESTION_BYTES - len(json.dumps(ASKED | {"padding": ""}, separators=(",", ":")))
    assert decide(ASKED | {"padding": "x" * room}).allowed
    with pytest.raises(Unavailable, match="larger than"):
        decide(ASKED | {"padding": "x" * (room + 1)})
    assert decide(ASKED).allowed


def test_decisions_leave_nothing_behind_in_memory(bundle):
    engine = WasmEngine(bundle)

    async def memory_after(count):
        for _ in range(count):
            assert (await engine.decide(ASKED)).allowed
        return engine._instance._abi.memory_len()

    assert asyncio.run(memory_after(1)) == asyncio.run(memory_after(500))
    asyncio.run(engine.close())


def test_the_archive_is_the_same_in_another_process_and_folder(bundle, tmp_path):
    program = (
        "import pathlib, sys; from bronpoort.catalog.reader import read_catalog;"
        "from bronpoort.pdp.bundle import Bundle;"
        "sys.stdout.buffer.write(Bundle.of(read_catalog(pathlib.Path(sys.argv[1]))).archive())"
    )
    folder = shutil.copytree(POLICY, tmp_path / "elsewhere")
    (folder / "catalog" / "lening.yaml").rename(folder / "catalog" / "a.yaml")
    built = subprocess.run([sys.executable, "-c", program, folder], cwd=ROOT, capture_output=True, check=True)
    assert built.stdout == bundle.archive()
    with tarfile.open(fileobj=io.BytesIO(built.stdout)) as archive:
        assert {member.mtime for member in archive} == {0}
        assert not [name for name in archive.getnames() if name.endswith("_test.rego")]


@pytest.mark.parametrize(
    ("before", "after", "same"),
    [
        ("Een aanvraag", "Elke aanvraag", False),
        ("[2023, ", "[2022, ", False),
        ("scopes:", "scopes: # x", True),
    ],
)
def test_the_revision_follows_the_content(bundle, tmp_path, before, after, same):
    folder = shutil.copytree(POLICY, tmp_path / "policy")
    file = folder / "catalog" / "lening.yaml"
    file.write_text(file.read_text("utf-8").replace(before, after), "utf-8")
    assert (Bundle.of(read_catalog(folder)).revision == bundle.revision) == same


def test_the_regos_own_tests_pass_and_cover_it():
    command = [opa_program(), "test", "--coverage", "--threshold=100", BASE_FOLDER]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
