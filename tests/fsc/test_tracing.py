import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.fsc.tracing import Trace

TRACE, SPAN = "ab" * 16, "cd" * 8
PARENT = f"00-{TRACE}-{SPAN}-01"


@pytest.mark.parametrize(
    ("header", "flags"),
    [(PARENT, "01"), (f" 00-{TRACE}-{SPAN}-00\t", "00"), (f"cc-{TRACE}-{SPAN}-ff-more", "03")],
)
def test_a_trace_is_continued_with_a_new_span(header, flags):
    trace = Trace.continuing(header)
    assert (trace.trace_id, trace.parent_span_id) == (TRACE, SPAN)
    assert trace.span_id not in (SPAN, Trace.continuing(header).span_id)
    assert trace.traceparent == f"00-{TRACE}-{trace.span_id}-{flags}"


@pytest.mark.parametrize(
    "header",
    [
        None,
        PARENT.upper(),
        PARENT[:-1],
        f"{PARENT}-more",
        f"{PARENT},{PARENT}",
        f"ff{PARENT[2:]}",
        f"cc{PARENT[2:]}more",
        PARENT.replace(TRACE, "0" * 32),
        PARENT.replace(SPAN, "0" * 16),
    ],
)
def test_an_invalid_header_starts_a_new_trace(header):
    trace = Trace.continuing(header, "a=b")
    assert trace.trace_id not in (TRACE, Trace.continuing(header).trace_id)
    assert (trace.parent_span_id, trace.tracestate) == (None, None)


@pytest.mark.parametrize(
    ("state", "passed_on"),
    [
        ("a=1 , ,t@v=2", "a=1,t@v=2"),
        ("A=1", None),
        ("a=1\r\nb: 2", None),
        (",".join(f"k{n}=1" for n in range(33)), None),
        (f"a={'x' * 256},b={'x' * 256},c=1", f"a={'x' * 256},c=1"),
        (",".join(f"{k}={'x' * 120}" for k in "abcde"), ",".join(f"{k}={'x' * 120}" for k in "abcd")),
    ],
    ids=range(6),
)
def test_only_a_valid_state_is_passed_on(state, passed_on):
    assert Trace.continuing(PARENT, state).tracestate == passed_on


@given(st.text(), st.text())
def test_what_is_sent_onward_is_always_fit_for_a_header(parent, state):
    assert re.fullmatch(r"00-[0-9a-f]{32}-[0-9a-f]{16}-0[0-3]", Trace.continuing(parent).traceparent)
    assert re.fullmatch(r"[ -~]{0,512}", Trace.continuing(PARENT, f"a={state}").tracestate or "")
