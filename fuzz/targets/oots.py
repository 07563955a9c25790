"""What another member state can send, and what `oots inspect` is given."""

import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from bronpoort.oots.domibus import ebms
from bronpoort.oots.edm import model, writing
from bronpoort.oots.edm.reading import InvalidRequest, read_message, read_request
from bronpoort.oots.inspection import inspect, problem_in
from bronpoort.xmldoc.document import MAX_BYTES, Rejected
from bronpoort.xmldoc.files import as_utf8
from fuzz import mutation
from fuzz.parties import NOW
from fuzz.target import Parser, Target

_AGENT = model.Agent("00000000000000000001", model.OIN_SCHEME, "Voorbeeld", "NL")
_TITLES = (model.Text("Example"), model.Text("Voorbeeld", "NL"))
_LINK = "https://preview.example/a?b=c"
_PERSON = model.NaturalPerson("Voorbeeld", "Anna", date(1990, 12, 31), "High", "FR/NL/123123123", "A", "B")
_FIRST = model.Request(
    profile=model.Profile.V1,
    id="urn:uuid:00000000-0000-4000-8000-000000000000",
    issued=NOW,
    requester=_AGENT,
    provider=_AGENT,
    subject=_PERSON,
    evidence_type=model.EvidenceType("a", "b", _TITLES, (model.Distribution("c", "d", "e", ("EN",)),)),
    preview_possible=True,
    explicit=True,
    procedure="T1",
    requirements=(model.Requirement("f", _TITLES, _TITLES),),
    intermediaries=(_AGENT,),
)
_SECOND = replace(
    _FIRST,
    profile=model.Profile.V2,
    subject=model.LegalPerson("Exemple SA", "Low", "FR/NL/123456789"),
    representative=_PERSON,
    preview_location=_LINK,
    return_location=_LINK,
)


def _with_evidence(request: model.Request) -> model.Response:
    said = writing.evidence(request, _AGENT, NOW, titles=_TITLES, conforms_to=_LINK, valid_days=1)
    return writing.success(request, _AGENT, NOW, [said])


def _survives(message: model.Message) -> None:
    if len(written := writing.write(message)) > MAX_BYTES:  # Escapes and layout can make it grow.
        return
    try:
        again = writing.write(read_message(written))
    except Rejected as fault:
        raise AssertionError(f"what we wrote cannot be read: {fault}") from fault
    assert again == written


def _answer(content: bytes) -> None:
    try:
        request = read_request(content)
    except InvalidRequest as bad:
        _survives(writing.failure(bad, _AGENT, NOW, bad.fault, str(bad)))
        raise
    _survives(request)
    _survives(_with_evidence(request))


def _inspect(content: bytes) -> None:
    json.dumps(found := inspect(as_utf8(content)), ensure_ascii=False).encode()
    if problem := problem_in(found):
        raise problem


def _documents() -> Iterator[bytes]:
    party = ebms.Identifier("AP", model.UNREGISTERED)
    header = ebms.Header(
        action=ebms.REQUEST,
        conversation_id="c",
        sender=party,
        receiver=party,
        original_sender=party,
        final_recipient=party,
    )
    for request in (_FIRST, _SECOND):
        yield ebms.write(ebms.answer(header, ebms.REQUEST, writing.write(request)))
        yield writing.write(_with_evidence(request))
        yield writing.write(writing.preview_required(request, _AGENT, NOW, _LINK, _TITLES))


TARGET = Target(
    {
        "request": Parser(_answer, lambda: map(writing.write, (_FIRST, _SECOND)), mutation.xml),
        "inspect": Parser(_inspect, _documents, mutation.xml),
    }
)
