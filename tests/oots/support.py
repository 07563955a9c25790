"""A running bridge, with the stand-in access point in front of it and another member state behind that."""

import shutil
import time
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from unittest.mock import patch
from uuid import uuid4

import sqlalchemy as sa
from anyio.from_thread import start_blocking_portal

from bronpoort.demo.access_point import AccessPoint
from bronpoort.demo.procedure.requester import PEOPLE
from bronpoort.oots.domibus import ebms
from bronpoort.oots.edm.model import Distribution, Failure, Profile
from bronpoort.oots.edm.reading import read_message
from bronpoort.oots.edm.writing import write
from bronpoort.oots.mail.mailbox import Mailbox
from tests.oots.messages import CLASSIFICATION, DATA_MODEL, PROVIDER, a_request, second_request
from tests.oots.transport import serving
from tests.support.running import running
from tests.support.serve import until

JAN = PEOPLE["jan"]
AT_ONCE = CLASSIFICATION[:-1] + "9"
"""Needs no preview, and is for France's procedure T1 alone."""
BACK = "https://procedure.example/back"

SETTINGS = """
[oots]
name = "Voorbeelddienst"
identifier = "{identifier}"
database = "data/brp.db"
persons = {{geslacht = "geslacht"}}
{more}
[oots.domibus]
url = "{url}"
poll_seconds = 0.05
"""


@contextmanager
def on_loopback(app):
    """Serves it from a thread, and gives its address."""
    with start_blocking_portal() as thread, thread.wrap_async_context_manager(serving(app)) as url:
        yield url


def add_bridge(folder, url, identifier=PROVIDER.identifier, more=""):
    with (folder / "bronpoort.toml").open("a") as file:
        file.write(SETTINGS.format(url=url, identifier=identifier, more=more))
    text = (folder / "policy/catalog/inkomensbewijs.yaml").read_text()
    text = text.replace("service: inkomensbewijs", "service: meteen").replace(CLASSIFICATION, AT_ONCE)
    narrowed = "evidence:\n  preview: optional\n  countries: FR\n  procedures: T1\n"
    (folder / "policy/catalog/meteen.yaml").write_text(text.replace("evidence:\n", narrowed, 1))


@contextmanager
def bridged(built_demo, folder, more="", **environment):
    abroad = Abroad()
    with on_loopback(abroad.access_point) as url:
        add_bridge(shutil.copytree(built_demo, folder), url, more=more)
        with (
            patch("bronpoort.server.oots.Mailbox", partial(Mailbox, clock=abroad.clock)),
            running(folder, **environment) as abroad.installation,
        ):
            yield abroad


def asking(profile=Profile.V2, **changes):
    """For Jan's income."""
    request = a_request(profile, **{"subject": JAN} | changes)
    kind = request.evidence_type
    with_model = Distribution(kind.distributions[0].format, profile.spelled(DATA_MODEL))
    return replace(request, evidence_type=replace(kind, distributions=(with_model,)))


def at_once(profile=Profile.V2, **changes):
    return asking(profile, **{"classification": AT_ONCE, "preview_possible": False} | changes)


class Sent:
    def __init__(self, abroad, request, header):
        self._abroad, self.request, self.header = abroad, request, header

    @property
    def answers(self):
        wanted = ebms.answer_header(self.header, ebms.RESPONSE).message_id
        return [one for one in self._abroad.access_point.submitted if one.header.message_id == wanted]

    @property
    def message(self):
        return until(lambda: self.answers)[0]

    @property
    def answer(self):
        return read_message(self.message.document)

    @property
    def outcome(self):
        """The exception's number, "preview", or the list of documents."""
        if isinstance(answer := self.answer, Failure):
            return "preview" if answer.preview_location else int(answer.fault.code[-1])
        return [part.content for part in self.message.parts[1:]]

    def handled(self):
        self._abroad.settle()
        return self

    def second(self, request_changes=None, back=BACK, **header_changes):
        request = second_request(self.request, self.answer.preview_location, back)
        visit = {"conversation_id": self.header.conversation_id, "exchange_id": self.header.exchange_id}
        return self._abroad.send(replace(request, **request_changes or {}), **visit | header_changes)


class Abroad:
    def __init__(self):
        self.access_point, self.installation, self.ahead = AccessPoint(), None, 0

    def clock(self):
        return time.time() + self.ahead

    def skip(self, minutes):
        self.settle()
        self.ahead += minutes * 60

    def send(self, request, content=None, **header_changes):
        new = request.profile is Profile.V2
        header = ebms.Header(
            timestamp=datetime.fromtimestamp(self.clock(), UTC),
            action=ebms.REQUEST,
            conversation_id=str(uuid4()),
            exchange_id=str(uuid4()) if new else None,
            specification=request.profile.value if new else None,
            sender=ebms.Identifier("AP_FR_01"),
            receiver=ebms.Identifier("AP_NL_01"),
            original_sender=ebms.Identifier(request.requester.identifier, request.requester.scheme),
            final_recipient=ebms.Identifier(request.provider.identifier, request.provider.scheme),
        )
        header = replace(header, **header_changes)
        part = content if isinstance(content, ebms.Part) else ebms.Part.of(content or write(request))
        self.access_point.deliver(ebms.Message(header, (part,)))
        return Sent(self, request, header)

    def previewed(self, request=None):
        """The link, and the second request, which the bridge now has."""
        first = self.send(request or asking())
        return first.answer.preview_location, first.second().handled()

    def settle(self):
        def is_idle():
            return not self.access_point.pending and not any(
                self.sql(f"SELECT id FROM {table} WHERE state = 'waiting'")
                for table in ("oots_inbox", "oots_outbox")
            )

        until(is_idle)

    def sql(self, statement):
        with self.installation.gate.consents.register.database.connection() as connection:
            return connection.execute(sa.text(statement)).all()

    def story(self, sent):
        """Kind and result of each record in this request's trace."""
        self.settle()

        def own():
            return [
                one
                for one in self.installation.records("oots")
                if one.details["request_id"] == sent.request.id
            ]

        trace = until(own)[0].trace_id
        return sorted(
            (kind, one.details.get("answer") or one.details.get("code") or one.details["verdict"])
            for kind in ("evidence_request", "identification", "preview", "request", "oots")
            for one in self.installation.records(kind)
            if one.trace_id == trace
        )
