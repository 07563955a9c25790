"""Probes, metrics, traces and shedding, on an installation that answers over TLS."""

import asyncio
import shutil
import sqlite3
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
from opentelemetry.proto.collector.trace.v1.trace_service_pb2 import ExportTraceServiceRequest
from opentelemetry.proto.trace.v1.trace_pb2 import Span

from bronpoort.errors import BronpoortError, Unavailable
from bronpoort.keys.certificates import load_certificates
from bronpoort.server import readiness
from bronpoort.server.telemetry import traces
from bronpoort.server.telemetry.board import Board
from tests.support.outside import ROOT, free_port
from tests.support.running import BUYING, INCOME, refusal, running
from tests.support.serve import Monitor, until

ROOM = 2


class Collector(BaseHTTPRequestHandler):
    bodies, entered, open = [], threading.Event(), threading.Event()

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.entered.set()
        self.open.wait(30)
        good = (self.path, self.headers["x-key"]) == ("/v1/traces", "sesame")
        if good:
            self.bodies.append(body)
        self.send_response(200 if good else 400)
        self.end_headers()

    def log_message(self, *_):
        pass

    @classmethod
    def spans(cls, trace_id):
        requests = map(ExportTraceServiceRequest.FromString, list(cls.bodies))
        return [
            span
            for one in requests
            for span in one.resource_spans[0].scope_spans[0].spans
            if span.trace_id.hex() == trace_id
        ]


@pytest.fixture(scope="module")
def demo(built_demo, tmp_path_factory):
    folder, port = shutil.copytree(built_demo, tmp_path_factory.mktemp("monitored") / "demo"), free_port(10)
    Collector.open.set()
    with ThreadingHTTPServer(("127.0.0.1", 0), Collector) as collector, pytest.MonkeyPatch.context() as patch:
        threading.Thread(target=collector.serve_forever, args=[0.02], daemon=True).start()
        patch.setattr(traces, "SEND_SECONDS", 0.02)
        patch.setattr(readiness, "FRESH_SECONDS", 0)
        settings = {
            "SERVER__MAX_IN_FLIGHT": ROOM,
            "MONITORING__PORT": port + 9,
            "MONITORING__TRACES__URL": f"http://127.0.0.1:{collector.server_port}",
            "MONITORING__TRACES__RATIO": 0.5,
            "MONITORING__TRACES__HEADERS": '{"x-key": "sesame"}',
        }
        with running(folder, port, **settings) as installation:
            yield installation
        collector.shutdown()


@pytest.fixture(scope="module")
def monitor(demo):
    return Monitor(demo.config.monitoring.port)


@pytest.fixture(scope="module")
def browser(demo):
    trust = ssl.create_default_context(cafile=demo.config.server.client_ca)
    url = f"https://localhost:{demo.config.server.public_port}"
    with httpx.Client(base_url=url, verify=trust, trust_env=False, headers={"accept": "text/html"}) as client:
        yield client


@pytest.fixture
def ask(lender, consents):
    def ask(consent="valid", trace=None):
        headers = {"traceparent": f"00-{trace}-00f067aa0ba902b7-01"} if trace else {}
        return lender.ask(INCOME, BUYING, headers, c=consents[consent], j=[2025])

    lender.authorization(BUYING)
    return ask


def test_probes_are_on_every_port_and_metrics_on_one(lender, browser, monitor):
    for client, metrics in ((lender.http, 404), (browser, 404), (monitor.http, 200)):
        assert [client.get(path).status_code for path in ("/live", "/ready", "/metrics")] == [
            200,
            200,
            metrics,
        ]


def test_metrics_tell_what_happened_and_nothing_that_was_typed(demo, lender, ask, monitor):
    def counts():
        request = {"kind": "request", "source": "belastingdienst"}
        return (
            monitor.value("requests_total", **request, verdict="allowed", code=""),
            monitor.value("requests_total", **request, verdict="refused", code="CONSENT_REVOKED"),
            monitor.value("commit_records_sum"),
            monitor.value("request_seconds_bucket", port="door", le="+Inf"),
        )

    before = counts()
    ask(), ask(), ask("revoked"), lender.request_token("Jansen.999990019"), lender.http.get("/Jansen")
    assert [now - then for now, then in zip(counts(), before, strict=True)] == [2, 1, 4, 5]
    values = {value for sample in monitor.samples() for value in sample.labels.values()}
    assert not [value for value in values if "Jansen" in value or "999990019" in value or lender.oin in value]
    assert monitor.value("policy_workers", revision=demo.gate.policy.bundle.revision) == 1
    ends = load_certificates(demo.config.server.certificate)[0].not_valid_after_utc.timestamp()
    assert monitor.value("certificate_expiry_timestamp_seconds", file="pki/server.pem") == ends
    assert monitor.value("resident_memory_bytes") > 20e6


def test_every_metric_is_in_the_manual(monitor):
    manual = (ROOT / "docs/reference/operations.md").read_text()
    lines = monitor.http.get("/metrics").text.splitlines()
    names = [line.split()[2].removeprefix("bronpoort_") for line in lines if line.startswith("# TYPE")]
    assert names and not [name for name in names if f"`{name}`" not in manual]


def test_a_post_that_was_cut_off_leaves_the_one_before():
    board = Board(2)
    board.post(1, {"count": 1})
    with pytest.raises(ValueError, match="do not fit"):
        board.post(1, {"count": "x" * 600_000})
    assert (board.read(0), board.read(1)["count"]) == ({}, 1)


def test_a_sampled_request_continues_the_callers_trace(ask, lender, consents):
    passed_over, sampled = "1" * 18 + "7f" + "f" * 12, "1" * 18 + "80" + "0" * 12
    ask(trace=passed_over)
    answer = ask(trace=sampled)
    request, commit = until(lambda: Collector.spans(sampled))
    assert not Collector.spans(passed_over)
    assert (request.name, request.kind, request.parent_span_id.hex()) == (
        "request belastingdienst",
        Span.SPAN_KIND_SERVER,
        "00f067aa0ba902b7",
    )
    assert request.span_id.hex() in answer.headers["traceparent"] and commit.parent_span_id == request.span_id
    assert {pair.key for pair in request.attributes} == {
        "bronpoort.source",
        "bronpoort.verdict",
        "bronpoort.policy_revision",
    }
    sent = b"".join(Collector.bodies)
    assert not [text for text in (consents["valid"], "999990019", lender.oin) if text.encode() in sent]


def test_a_collector_that_hangs_holds_up_nothing_and_the_queue_is_bounded(ask, monitor, monkeypatch):
    monkeypatch.setattr(traces, "MAX_WAITING", 3)
    Collector.open.clear()
    Collector.entered.clear()
    try:
        ask(trace="e" * 32)
        assert Collector.entered.wait(30)
        assert [ask(trace="e" * 32).status_code for _ in range(6)] == [200] * 6
        assert monitor.value("traces_total", result="dropped") >= 3
    finally:
        Collector.open.set()


@contextmanager
def source_hanging(demo, monkeypatch):
    source, go_on = demo.gate.sources["belastingdienst"], threading.Event()

    class Slow:
        def __getattr__(self, name):
            return getattr(source, name)

        async def fetch(self, *arguments):
            await asyncio.to_thread(go_on.wait, 30)
            return await source.fetch(*arguments)

    monkeypatch.setitem(demo.gate.sources, "belastingdienst", Slow())
    try:
        yield
    finally:
        go_on.set()


def test_past_the_bound_the_door_sheds_while_probes_and_the_other_port_answer(
    demo, lender, ask, browser, monitor, monkeypatch
):
    with ThreadPoolExecutor(ROOM) as pool, source_hanging(demo, monkeypatch):
        held = [pool.submit(ask) for _ in range(ROOM)]
        until(lambda: monitor.value("requests_in_flight", port="door") == ROOM)
        query, token = ask(), lender.request_token(lender.grants[BUYING])
        assert refusal(query) == (503, "UNAVAILABLE") and query.headers["retry-after"] == "1"
        assert (token.status_code, token.json()["error"]) == (503, "temporarily_unavailable")
        assert [lender.http.get(path).status_code for path in ("/live", "/ready", "/health")] == [200] * 3
        assert browser.get("/sources/brp/dcat").status_code == 200
    assert [one.result().status_code for one in held] == [200] * ROOM and ask().status_code == 200
    assert monitor.value("shed_requests_total", port="door") == 2


def test_a_citizen_who_is_shed_gets_a_page(demo, browser, monitor):
    go_on = threading.Event()

    def slow_form():
        yield b"a="
        go_on.wait(30)

    form = {"content-type": "application/x-www-form-urlencoded"}
    with ThreadPoolExecutor(ROOM) as pool:
        for _ in range(ROOM):
            pool.submit(browser.post, "/uitloggen", content=slow_form(), headers=form)
        try:
            until(lambda: monitor.value("requests_in_flight", port="public") == ROOM, 10)
            page = browser.get("/")
        finally:
            go_on.set()
    assert (page.status_code, page.headers["retry-after"]) == (503, "1")
    assert "te druk" in page.text and "too busy" in page.text


def test_a_logbook_that_cannot_be_written_makes_it_unready_until_it_can(demo, ask, monitor):
    with closing(sqlite3.connect(demo.config.logbook.database.database, isolation_level=None)) as database:
        tables = [
            name
            for [name] in database.execute(
                "SELECT name FROM sqlite_master WHERE type = 'table' AND name LIKE '%record%'"
            )
        ]
        database.execute(f"CREATE TRIGGER full BEFORE INSERT ON {tables[0]} BEGIN SELECT json('full'); END")
        assert ask().status_code == 503
        answer = monitor.http.get("/ready")
        assert (answer.status_code, answer.json()["failing"]) == (503, ["logbook"])
        assert monitor.http.get("/live").status_code == 200
        database.execute("DROP TRIGGER full")
    assert [monitor.http.get("/ready").status_code for _ in range(3)] == [200] * 3
    assert sum(record.details["command"] == "resume" for record in demo.records("command")) == 1
    assert monitor.value("requests_total", verdict="refused", code="UNAVAILABLE") == 1
    assert monitor.value("commit_failures_total") == 2


def test_an_engine_that_hangs_is_asked_once_and_not_waited_for(demo, monitor, monkeypatch):
    asked, go_on = [], threading.Event()

    async def hang(question):
        asked.append(question)
        await asyncio.to_thread(go_on.wait, 30)
        raise Unavailable("the policy engine", "it is gone")

    with monkeypatch.context() as patch:
        patch.setattr(readiness, "WAIT_SECONDS", 0.05)
        patch.setattr(demo.gate.policy.engine, "decide", hang)
        assert all("policy" in monitor.http.get("/ready").json()["failing"] for _ in range(3))
        go_on.set()
        assert len(asked) == 1
    until(lambda: monitor.http.get("/ready").status_code == 200)


def test_a_source_that_is_down_leaves_it_ready(demo, ask, monitor):
    with closing(
        sqlite3.connect(demo.config.folder / "data/belastingdienst.db", isolation_level=None)
    ) as database:
        database.execute("ALTER TABLE inkomensgegevens RENAME TO away")
        assert ask().status_code in (502, 503)
        assert monitor.http.get("/ready").status_code == 200
        database.execute("ALTER TABLE away RENAME TO inkomensgegevens")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ('host = "a..b"\nport = 9', "no host name"),
        ('traces = {url = "http://127.0.0.1:9", headers = {x-key = "é"}}', "only printable ASCII"),
    ],
)
def test_a_setting_that_cannot_be_used_is_named(demo_folder, settings, cause):
    file = demo_folder / "bronpoort.toml"
    file.write_text(f"{file.read_text()}\n[monitoring]\n{settings}\n", encoding="utf-8")
    with pytest.raises(BronpoortError, match=cause), running(demo_folder):
        pass
