import json
import ssl
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from opentelemetry.proto.collector.logs.v1 import logs_service_pb2 as logs
from opentelemetry.proto.collector.trace.v1 import trace_service_pb2 as traces

from bronpoort.errors import InputError, InputErrors, Unavailable
from bronpoort.keys.development import DevelopmentCA
from bronpoort.logbook import export
from bronpoort.logbook.standards import Producer, decision_record, processing_records
from bronpoort.logbook.writer import Logbook
from tests.logbook.support import KEY, configure, lines, log, request

pytestmark = pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)

PRODUCER = Producer("00000099000000000100", "urn:test:own")
DENIAL = {
    "request": {"a/b": ["(withheld)", 2**70, "\ud800", None]},
    "decision": False,
    "reasons": [{"code": "X"}],
}


class Receiver(BaseHTTPRequestHandler):
    """An OTLP/HTTP collector that fails as its server's `faults` say, one per message."""

    def do_POST(self):
        server, body = self.server, self.rfile.read(int(self.headers["content-length"]))
        server.headers = self.headers
        fault, answer = server.faults.pop(0) if server.faults else None, b""
        if fault == "partly":
            answer = traces.ExportTraceServiceResponse(
                partial_success={"rejected_spans": 1}
            ).SerializeToString()
        elif not fault and self.path == "/v1/traces":
            server.spans += (
                traces.ExportTraceServiceRequest.FromString(body).resource_spans[0].scope_spans[0].spans
            )
        elif not fault and self.path == "/v1/logs":
            server.logs += (
                logs.ExportLogsServiceRequest.FromString(body).resource_logs[0].scope_logs[0].log_records
            )
        self.send_response(fault if isinstance(fault, int) else 200)
        self.end_headers()
        self.wfile.write(answer)

    def log_message(self, *_):
        pass


@contextmanager
def collector(tls=None):
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.spans, server.logs, server.faults = [], [], []
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        try:
            yield server
        finally:
            server.shutdown()


@pytest.fixture
def write(database):
    logbook = Logbook(database, KEY)

    def one(persons=1, **details):
        subjects = tuple(logbook.subject("bsn", str(number)) for number in range(persons))
        record = request(subjects=subjects, parent_span_id="ab" * 8, details={"evaluation": DENIAL} | details)
        logbook.append_blocking(record)
        return record

    return one


def test_each_person_gets_a_child_record(write):
    record = write(persons=2, code="SOURCE_FAILED", verdict="refused")
    parent, *children = processing_records(record, PRODUCER)
    assert (parent["span_id"], parent["parent_span_id"], parent["status"]) == (
        record.span_id,
        "ab" * 8,
        "Error",
    )
    assert "dpl.core.data_subject_id" not in parent["attributes"]
    assert [(one["parent_span_id"], one["attributes"]["dpl.core.data_subject_id"]) for one in children] == [
        (record.span_id, subject.reference) for subject in record.subjects
    ]
    assert len({one["span_id"] for one in (parent, *children, decision_record(record, PRODUCER))}) == 4


def test_a_batch_is_one_decision_record(write):
    details = {
        "event": "adl.access_evaluations",
        "evaluations": [DENIAL, {"request": {}, "decision": True, "reasons": []}],
    }
    record = request(kind="evaluation", details=details)
    made = decision_record(record, PRODUCER)
    assert (made["event_name"], made["span_id"]) == ("adl.access_evaluations", record.span_id)
    assert [one["decision"] for one in made["body"]["adl.core.response"]["evaluations"]] == [False, True]
    assert made["attributes"] == {"adl.redact.masked": ["/body/adl.core.request/evaluations/0/a~1b/0"]}
    assert processing_records(record, PRODUCER) == []


def test_lines_go_on_from_the_cursor(write, installation, tmp_path):
    out, cursor = tmp_path / "out.jsonl", tmp_path / "cursor.json"
    for _ in range(2):
        write()
        log(installation, "export", "--out", out, "--cursor", cursor)
    assert lines(log(installation, "export", "--cursor", cursor)) == []
    appended = [json.loads(line) for line in out.read_text().splitlines()]
    assert len(appended) == 4
    assert sorted(map(str, appended)) == sorted(map(str, lines(log(installation, "export"))))

    stored = json.loads(cursor.read_text())
    stored["chains"][0][2] += 1
    for content, problem in [(json.dumps(stored), "no longer has"), ("[]", "not a cursor")]:
        cursor.write_text(content)
        with pytest.raises(InputError, match=problem):
            log(installation, "export", "--cursor", cursor)


@pytest.mark.parametrize("fault", [503, 307, "partly"])
def test_otlp_resumes_after_a_failure_and_loses_nothing(write, installation, tmp_path, monkeypatch, fault):
    monkeypatch.setattr(export, "BATCH", 2)
    records = [write() for _ in range(3)]
    command = "export", "--otlp", "--cursor", tmp_path / "cursor.json"
    with collector() as server:
        configure(installation, f'collector = {{url = "http://127.0.0.1:{server.server_port}"}}')
        server.faults = [None, None, fault]
        with pytest.raises(Unavailable, match="the collector"):
            log(installation, *command)
        assert log(installation, *command).stdout == "Exported 2 processing records and 2 decision records.\n"
    assert [span.span_id.hex() for span in server.spans] == [record.span_id for record in records]
    assert [one.trace_id.hex() for one in server.logs] == [record.trace_id for record in records]
    assert server.spans[0].start_time_unix_nano == records[0].started_ms * 1_000_000
    assert server.logs[0].event_name == "adl.access_evaluation"
    assert [pair.key for pair in server.logs[0].body.kvlist_value.values] == [
        "adl.core.request",
        "adl.core.response",
    ]


def test_otlp_over_mutual_tls_and_never_in_the_clear_elsewhere(write, installation, tmp_path):
    write()
    authority, plain = DevelopmentCA.create("Collector"), installation.read_text()
    authority.save(tmp_path / "ca.pem", tmp_path / "ca.key")
    authority.issue(tmp_path / "c.pem", tmp_path / "c.key", name="Collector", oin=None, hosts=["127.0.0.1"])
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=tmp_path / "ca.pem")
    tls.load_cert_chain(tmp_path / "c.pem", tmp_path / "c.key")
    tls.verify_mode = ssl.CERT_REQUIRED
    with collector(tls) as server:
        configure(installation, f'[logbook.collector]\nurl = "https://127.0.0.1:{server.server_port}"')
        with pytest.raises(Unavailable, match="CERTIFICATE_VERIFY_FAILED"):
            log(installation, "export", "--otlp")
        configure(
            installation,
            'ca = "ca.pem"\ncertificate = "c.pem"\nkey = "c.key"\nheaders = {authorization = "Bearer t"}',
        )
        log(installation, "export", "--otlp")
    assert (len(server.spans), server.headers["authorization"]) == (1, "Bearer t")

    installation.write_text(plain + 'collector = {url = "http://collector.invalid"}')
    with pytest.raises(InputErrors, match="use https"):
        log(installation, "verify")
