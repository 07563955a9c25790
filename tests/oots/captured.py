"""What France's bridge and its Domibus said to each other, from the public test data."""

from dataclasses import replace

from bronpoort.oots.domibus import ebms
from bronpoort.xmldoc.document import encode
from tests.support.outside import shared_data


def captured(name):
    return shared_data(f"eu/domibus/samples/{name}").read_bytes()


def request_envelope(*edits, message_id=None):
    """Domibus's answer to a retrieve, for `replay`.

    Each edit is a pair of texts, replaced in the header and in the request itself. All else stays as captured.
    """
    envelope = captured("from-gateway/requete.xml")
    original = ebms.read(envelope)
    before, found, after = envelope.partition(encode(original.document).encode())
    assert found
    document = original.document
    for old, new in (*edits, *([(original.header.message_id, message_id)] if message_id else [])):
        old, new = old.encode(), new.encode()
        assert old in before or old in document, old
        before, document = before.replace(old, new), document.replace(old, new)
    return before + encode(document).encode() + after


def request_message(document=None, **header):
    """The captured request under a new message id, for `AccessPoint.deliver`."""
    message = ebms.read(request_envelope())
    parts = message.parts if document is None else (ebms.Part.of(document),)
    return ebms.Message(replace(message.header, **{"message_id": ebms.new_id()} | header), parts)


def replay(access_point, envelope, message_id=None):
    """The stand-in answers a retrieve with just these bytes."""
    access_point.pending[message_id or ebms.read(envelope).header.message_id] = envelope
