import gc
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree
from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.errors import InputError, Unavailable
from bronpoort.oots.validation import engine, folder, rules
from bronpoort.oots.validation.rules import MAX_FINDINGS, Rules
from tests.oots.rules import corrected_folder, corrected_rules, failures
from tests.support.outside import shared_data
from tests.trust.support import eventually

SCH = 'xmlns="http://purl.oclc.org/dsdl/schematron"'
PERSON = "/QueryRequest/Query/Slot[NaturalPerson]/SlotValue/Person"


def sample(name):
    return shared_data(f"eu/oots/edm-1.0/samples/projectathon/{name}.xml")


def request(**values):
    root = etree.parse(sample("TC01_Request")).getroot()
    for name, value in values.items():
        root.find(f".//{{*}}Person/{{*}}{name}").text = value
    return etree.tostring(root)


def schema(body, attributes=""):
    prefixes = '<ns prefix="sdg" uri="http://data.europa.eu/p4s"/>'
    return f'<schema {SCH} queryBinding="xslt2" {attributes}>{prefixes}\n{body}</schema>'


def pattern(body, context="sdg:Person", attributes=""):
    return f'<pattern {attributes}><rule context="{context}">{body}</rule></pattern>'


@pytest.fixture
def xsds(tmp_path):
    return shutil.copytree(corrected_folder() / "xsd", tmp_path / "rules")


@pytest.fixture
def own(xsds):
    """Loads the Commission's XSDs with Schematron of the test's own for requests."""
    for kind in ("RESP", "ERR"):
        (xsds / f"EDM-{kind}.sch").write_text(schema(pattern('<assert test="true()"/>')))

    def load(content):
        (xsds / "EDM-REQ.sch").write_text(content)
        return Rules.load(xsds)

    return load


def test_the_findings_are_those_observed_with_the_reference_implementation():
    rows = shared_data("eu/oots/observed-results.tsv").read_text().splitlines()[1:]
    assert len(rows) == 26
    with closing(Rules.load(shared_data("eu/oots/edm-1.0"))) as shipped:
        for name, by_xsd, by_rules in (row.split("\t") for row in rows):
            content = shared_data(f"eu/oots/{name}").read_bytes()
            found = shipped.check(content)
            assert any(each.rule == "XSD" for each in found) == (by_xsd == "invalid"), name
            if by_rules == "RULE-RAISES-ERROR":
                assert [(each.rule, each.role, each.fails) for each in found] == [
                    ("R-EDM-ERR-C022", "broken", True)
                ]
                assert found[0].text == "the rule in EDM-ERR-C.sch, line 100, raises FORG0001 on this message"
                assert corrected_rules().check(content) == []
                continue
            named = [
                (each.rule if each.rule.startswith("R-") else "no-id")
                + ("" if each.fails else f"({each.role})")
                for each in found
                if each.rule != "XSD"
            ]
            assert sorted(named) == sorted(by_rules.split()), name


def test_the_corrected_rule_still_refuses_a_preview_without_a_location():
    root = etree.parse(sample("TC06_Response_1")).getroot()
    slot = root.find(".//{*}Slot[@name='PreviewLocation']")
    slot.getparent().remove(slot)
    assert any(
        line.startswith("R-EDM-ERR-C022 at /QueryResponse/Exception: If")
        for line in failures(etree.tostring(root))
    )


def test_a_finding_says_where_and_why_without_the_value():
    content = request(DateOfBirth="31-12-1971", LevelOfAssurance="Hoog")
    found = [each for each in corrected_rules().check(content) if each.fails]
    assert [(each.place, each.text) for each in found if each.rule == "XSD"] == [
        (f"{PERSON}/DateOfBirth", "the value is not a valid date"),
    ]
    (level,) = [each for each in found if each.rule == "R-EDM-REQ-C037"]
    assert level.text.startswith("Value supplied '…' is unacceptable")
    assert b">Hoog<" in content.splitlines()[level.line - 1]


@pytest.mark.parametrize(
    ("old", "new", "place", "text"),
    [
        (
            '"LeafClassWithRepositoryItem"',
            '"All"',
            "/QueryRequest/ResponseOption/@returnType",
            "the value is not one of those allowed",
        ),
        (
            ' queryDefinition="DocumentQuery"',
            "",
            "/QueryRequest/Query",
            "the attribute queryDefinition is missing",
        ),
        ("<sdg:Person>", '<sdg:Person age="3">', f"{PERSON}/@*", "this attribute is not allowed here"),
        (
            "sdg:FamilyName>",
            "sdg:Achternaam>",
            f"{PERSON}/*",
            "this element is not expected; expected: FamilyName",
        ),
    ],
)
def test_the_xsds_faults_are_put_in_our_own_words(old, new, place, text):
    found = corrected_rules().check(request().replace(old.encode(), new.encode()))
    assert [(each.place, each.text) for each in found if each.rule == "XSD"] == [(place, text)]


@settings(max_examples=100)
@given(
    name=st.sampled_from(["TC06_Request_2", "TC01_Response", "TC06_Response_1"]),
    edits=st.lists(st.tuples(st.integers(0, 200), st.integers(0, 7)), min_size=1, max_size=6),
    value=st.sampled_from(
        ["Geheim", "x:Geheim", "Geheim' é|\n😀", "Expected is ( Geheim ).", "type 'Geheim'."]
    ),
)
def test_nothing_that_a_sender_wrote_comes_back(name, edits, value):
    root = etree.fromstring(sample(name).read_bytes())
    for index, edit in edits:
        elements = list(root.iterdescendants(etree.Element))
        element = elements[index % len(elements)]
        if edit == 0:
            element.text = value
        elif edit == 1:
            element.attrib.update(dict.fromkeys(element.keys(), value))
        elif edit == 2:
            element.tag = "{urn:Geheim}Geheim"
        elif edit == 3:
            element.set("Geheim", value)
        elif edit == 4:
            element.set("{http://www.w3.org/2001/XMLSchema-instance}type", value)
        elif edit == 5:
            element.addnext(etree.fromstring(etree.tostring(element, with_tail=False)))
        elif edit == 6:
            element.clear()
        else:
            etree.SubElement(element, "Geheim").text = value
    assert "Geheim" not in repr(corrected_rules().check(etree.tostring(root)))


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (b"", "not well-formed"),
        (b"<a>Geheim", "not well-formed"),
        (b'<!DOCTYPE a [<!ENTITY e "Geheim">]><a>&e;</a>', "a DTD is not allowed"),
        (b"<Geheim/>", "not a QueryRequest or QueryResponse"),
        (b'<Slot xmlns="urn:oasis:names:tc:ebxml-regrep:xsd:rim:4.0" name="a"/>', "not a QueryRequest"),
        pytest.param(b"<a>" + b" " * 300_000 + b"</a>", "larger than", id="large"),
    ],
)
def test_what_is_no_message_fails(content, problem):
    (found,) = corrected_rules().check(content)
    assert (found.rule, found.fails) == ("XML", True)
    assert problem in found.text
    assert "Geheim" not in repr(found)


def test_schematron_means_what_the_standard_says(own, xsds):
    (xsds / "lists").mkdir()
    (xsds / "lists" / "codes.sch").write_text(
        f'<pattern {SCH}><let name="codes"><c xmlns="">Müller</c></let></pattern>'
    )
    double = '<xsl:function xmlns:xsl="http://www.w3.org/1999/XSL/Transform" name="sdg:twice"><xsl:param name="n"/><xsl:sequence select="2 * $n"/></xsl:function>'
    loaded = own(
        schema(
            f"""{double}<let name="root" value="local-name(*)"/><include href="lists/codes.sch"/>
            <pattern>
              <rule abstract="true" id="base"><report test="true()" id="extended"/></rule>
              <rule context="sdg:Person" role="WARNING"><let name="name" value="sdg:FamilyName"/>
                <report test="$name = $codes/c" id="listed">A <emph>known</emph> <name/>.</report>
                <assert test="sdg:twice(2) = 4 and $root = 'QueryRequest'" id="holds"/>
                <assert test="xs:integer($name)" id="raises"/>
                <extends rule="base"/>
              </rule>
              <rule context="sdg:Person"><assert test="false()" id="shadowed"/></rule>
              <rule context="sdg:Person/sdg:Identifier/@schemeID"><assert test="false()" id="inner" role="own"/></rule>
            </pattern>
            {pattern('<assert test="false()" id="again"/>')}"""
        )
    )
    found = loaded.check(request(FamilyName="Müller"))
    assert [(each.rule, each.role, each.fails, each.place) for each in found] == [
        ("raises", "broken", True, PERSON),
        ("inner", "own", True, f"{PERSON}/Identifier/@schemeID"),
        ("again", "error", True, PERSON),
        ("listed", "warning", False, PERSON),
        ("extended", "warning", False, PERSON),
    ]
    assert found[3].text == "A known …."


def test_a_context_that_raises_does_not_pass_in_silence(own):
    loaded = own(schema(pattern('<assert test="false()"/>', "sdg:Person[sdg:FamilyName = 1]")))
    (found,) = loaded.check(request())
    assert (found.role, found.text) == (
        "broken",
        "the rule in EDM-REQ.sch, line 2, raises FORG0001 on this message",
    )


def test_only_the_default_phase_runs(own):
    patterns = "".join(
        pattern(f'<assert test="false()" id="{each}"/>', attributes=f'id="p{each}"') for each in "ab"
    )
    loaded = own(schema(f'<phase id="one"><active pattern="pb"/></phase>{patterns}', 'defaultPhase="one"'))
    assert [each.rule for each in loaded.check(request())] == ["b"]


def test_advice_does_not_crowd_out_a_failure(own):
    advice = pattern('<assert test="false()" role="info"/>' * 5, "*")
    found = own(schema(advice + pattern('<assert test="false()" id="last"/>'))).check(request())
    assert (len(found), found[0].rule) == (MAX_FINDINGS, "last")


def test_rules_read_no_file_and_no_environment(own, tmp_path, monkeypatch):
    (tmp_path / "other.xml").write_text("<a/>")
    monkeypatch.setenv("OWN_SETTING", "set")
    uri = (tmp_path / "other.xml").as_uri()
    tests = {
        "doc": f"doc('{uri}')",
        "text": f"unparsed-text('{uri}')",
        "env": "environment-variable('OWN_SETTING')",
    }
    loaded = own(
        schema(pattern("".join(f'<report test="{test}" id="{name}"/>' for name, test in tests.items())))
    )
    assert [(each.rule, each.role) for each in loaded.check(request())] == [
        ("doc", "broken"),
        ("text", "broken"),
    ]


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (
            schema(pattern('<assert test="1"/>\n<assert id="R-1" test="count(("/>')),
            "line 3: R-1 cannot be compiled: XPST0003",
        ),
        (schema(pattern('<assert test="1"/>', "other:Person")), "line 2: this cannot be compiled: .*other"),
        (schema(pattern("<assert/>")), "line 2: this assert has no 'test'"),
        (schema(pattern('<asert test="1"/>')), "line 2: a rule cannot hold a 'asert'"),
        (schema(pattern('<extends rule="gone"/>')), "line 2: the rule 'gone' is absent"),
        (schema('<pattern is-a="other"/>'), "line 2: a pattern with 'is-a' is not supported"),
        (schema('<include href="../outside.sch"/>'), "line 2: this needs 'outside.sch'"),
        (schema('<include href="EDM-REQ.sch"/>'), "line 2: the includes go round in a circle"),
        (schema(""), "line 1: this holds no assert or report"),
        ("<html/>", "line 1: this is not an ISO Schematron schema"),
        ("<schema>\n<a></schema>", "line 2: this is not well-formed XML"),
    ],
    ids=lambda value: "" if value.startswith("<") else value,
)
def test_a_faulty_rule_file_is_named_at_the_start(own, tmp_path, content, problem):
    (tmp_path / "outside.sch").write_text(pattern('<assert test="1"/>', attributes=SCH))
    with pytest.raises(InputError, match=f"EDM-REQ.sch, {problem}"):
        own(content)


def test_a_flat_folder_as_windows_and_macos_leave_it(tmp_path):
    for number, file in enumerate(path for path in sorted(corrected_folder().rglob("*")) if path.is_file()):
        text = file.read_text(encoding="utf-8").replace("\n", "\r\n")
        (tmp_path / file.name.swapcase()).write_bytes(text.encode("utf-16" if number % 2 else "utf-8-sig"))
        (tmp_path / f"._{file.name}").write_bytes(b"\0\5\26\7")
    shutil.copy(corrected_folder() / "xsd/regrep4/rim.xsd", tmp_path / "rim (1).xsd")
    (tmp_path / "unneeded.xsd").write_text("<broken")
    content = request(DateOfBirth="", LevelOfAssurance="Hoog")
    with closing(Rules.load(tmp_path)) as flat:
        assert sorted(each.text for each in flat.check(content)) == sorted(
            each.text for each in corrected_rules().check(content)
        )


def test_the_xsds_alone_need_no_saxon_and_schematron_says_that_it_does(xsds, monkeypatch):
    monkeypatch.setattr(rules, "find_spec", lambda name: None)
    monkeypatch.setattr(rules, "Engine", None)
    loaded = Rules.load(xsds)
    assert loaded.check(request()) == []
    assert [each.rule for each in loaded.check(request(DateOfBirth="soon"))] == ["XSD"]
    with pytest.raises(InputError, match=re.escape("install bronpoort[schematron]")):
        Rules.load(corrected_folder())


def test_a_faulty_folder_is_named(xsds, monkeypatch):
    def problem(path=xsds):
        with pytest.raises(InputError) as raised:
            Rules.load(path)
        return str(raised.value)

    assert "cannot be read: No such file" in problem(xsds / "absent")
    assert "unpack an archive first" in problem(xsds / "xml/xml.xsd")
    assert "holds no .xsd files" in problem(corrected_folder() / "sch")
    shutil.copy(corrected_folder() / "sch/EDM-REQ-S.sch", xsds)
    assert "no EDM-RESP*.sch" in problem()
    shutil.copy(xsds / "EDM-REQ-S.sch", xsds / "sdg")
    assert "has this name too" in problem()

    (profile,) = xsds.glob("sdg/SDG*")
    text = profile.read_text()
    changed = text.replace('type="xs:date"', 'type="xs:datum"', 1)
    (xsds / "v2.xsd").write_text(changed)
    assert "v2.xsd both define http://data.europa.eu/p4s" in problem()
    profile.unlink()
    line = changed[: changed.index("xs:datum")].count("\n") + 1
    assert f"v2.xsd, line {line}: this is not a usable XSD 1.0 schema" in problem()
    (xsds / "xml/xlink.xsd").unlink()
    assert "no .xsd file here defines http://www.w3.org/1999/xlink" in problem()
    (xsds / "xml/xlink.xsd").write_text("<cut")
    assert "xlink.xsd, line 1: this is not well-formed" in problem()
    monkeypatch.setattr(folder, "MAX_FILES", 5)
    assert "more than 5 files" in problem()


def test_threads_get_their_own_findings():
    loaded = corrected_rules()
    contents = [request(), request(DateOfBirth="x"), sample("TC01_Response").read_bytes()]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(loaded.check, contents * 8)) == [loaded.check(each) for each in contents] * 8


def test_an_engine_that_dies_or_hangs_is_replaced(own, monkeypatch):
    loaded = own(schema(pattern('<assert test="false()" id="ran"/>')))
    first = loaded._engine._child._process
    first.kill()
    first.wait()
    assert [each.rule for each in loaded.check(request())] == ["ran"]

    second = loaded._engine._child._process
    second.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, second.pid, os.WSTOPPED)
    with monkeypatch.context() as patch, pytest.raises(Unavailable, match=r"took more than 0\.05 seconds"):
        patch.setattr(engine, "CHECK_SECONDS", 0.05)
        loaded.check(request())
    assert second.returncode == -signal.SIGKILL
    assert [each.rule for each in loaded.check(request())] == ["ran"]

    third = loaded._engine._child._process
    del loaded
    gc.collect()
    assert third.returncode is not None


def test_an_engine_that_aborts_is_an_error_and_no_crash(monkeypatch, tmp_path):
    (tmp_path / "saxonche.py").write_text("import os; os._exit(134)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(Unavailable, match="saxonche ended with status 134"):
        Rules.load(corrected_folder())


FORKING = """
import os, signal, sys
from pathlib import Path
from bronpoort.oots.validation.rules import Rules

rules, content = Rules.load(Path(sys.argv[1])), Path(sys.argv[2]).read_bytes()
expected, first = rules.check(content), rules._engine._child._process.pid
if not (worker := os.fork()):
    sys.exit(rules.check(content) != expected or rules._engine._child._process.pid == first)
assert os.waitpid(worker, 0)[1] == 0 and "saxonche" not in sys.modules
assert rules.check(content) == expected and rules._engine._child._process.pid == first
print(first, flush=True)
os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_forked_worker_has_its_own_engine_and_a_killed_one_leaves_none():
    command = [sys.executable, "-c", FORKING, corrected_folder(), sample("TC01_Request")]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == -signal.SIGKILL, done.stderr
    with suppress(psutil.NoSuchProcess):
        orphan = psutil.Process(int(done.stdout))
        eventually(lambda: orphan.status() == psutil.STATUS_ZOMBIE)


def validate(*arguments, **options):
    return CliRunner().invoke(
        app, ["oots", "validate", *map(str, arguments)], catch_exceptions=False, **options
    )


def test_validate_reports_every_file(tmp_path):
    (tmp_path / "bad.xml").write_bytes(request(DateOfBirth="soon").decode().encode("utf-16"))
    files = [tmp_path / "absent.xml", tmp_path / "bad.xml", sample("TC01_Request")]
    done = validate("--rules", corrected_folder(), *files, "--json")
    report = json.loads(done.stdout)
    assert (done.exit_code, len(report["schematron"])) == (1, 6)
    assert [each["valid"] for each in report["files"]] == [False, False, True]
    assert [(each["findings"][0]["rule"], each["findings"][0]["fails"]) for each in report["files"]] == [
        ("XML", True),
        ("XSD", True),
        ("R-EDM-REQ-S008", False),
    ]


def test_validate_reads_stdin_and_says_when_it_checks_less(xsds):
    done = validate("--rules", xsds, "-", input=request())
    assert (done.exit_code, done.stdout) == (0, "-: valid\n")
    assert "only the XSD is checked" in done.stderr
    done = validate("--rules", xsds, "-", input=request(DateOfBirth="soon"))
    assert re.fullmatch(
        r"-: NOT valid\n  error, line \d+: XSD at \S+/DateOfBirth: the value is not a valid date\n",
        done.stdout,
    )
