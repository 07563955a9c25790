"""An answer that is refused after its record was written has two records, and is no release."""

from dataclasses import replace

import pytest

from bronpoort.logbook.writer import Logbook
from bronpoort.pep import releases
from bronpoort.review.usage import RELEASED, read_usage
from tests.logbook.support import KEY, request

SERVICE = "aankoop-woning"
FIELD = SERVICE, "bron", "inkomen.bedrag"


def allowed(logbook, second, kind="request"):
    reads = [{"consent_ids": ["c"], "fields": [FIELD[2]]}]
    asked = {"context": {}, "resource": {"properties": {"reads": reads}}}
    details = {"verdict": "allowed", "source": "bron", "fields": [FIELD[2]], "evaluation": {"request": asked}}
    subjects = logbook.subject("bsn", "1"), logbook.subject("release", "c")
    record = request(kind=kind, started_ms=second * 1000, subjects=subjects, details=details)
    logbook.append_blocking(record)
    return record


def refuse(logbook, first, **changes):
    details = first.details | {"verdict": "refused", "code": "CONSENT_REVOKED"}
    logbook.append_blocking(replace(first, details=details, **changes))


@pytest.mark.parametrize(
    ("taken_back", "listed"), [({6}, [5, 4, 3]), ({4}, [6, 5, 3]), ({6, 5, 4, 2}, [3, 1])]
)
def test_it_takes_no_place_among_a_consents_releases(database, monkeypatch, taken_back, listed):
    monkeypatch.setattr(releases, "MAX_RELEASES", 2)
    logbook = Logbook(database, KEY)
    records = {second: allowed(logbook, second) for second in range(1, 7)}
    for second in taken_back:
        refuse(logbook, records[second])
    assert [one.time for one in releases.releases_in(database, KEY, "c")] == listed


def test_the_report_counts_it_as_one_refused_request(database):
    logbook = Logbook(database, KEY)
    first, other, preview = allowed(logbook, 1), allowed(logbook, 1), allowed(logbook, 2, "preview")
    refuse(logbook, first)
    refuse(logbook, preview)
    refuse(logbook, other, span_id="0" * 16)  # Another request in the same trace.
    usage = read_usage(database, KEY, [SERVICE], [FIELD], lambda *_: None)
    assert usage.outcomes[SERVICE] == usage.days[0] == {RELEASED: 1, "CONSENT_REVOKED": 3}
    assert (usage.asked[FIELD], usage.released[FIELD], usage.previews[SERVICE]) == (3, 1, 0)
