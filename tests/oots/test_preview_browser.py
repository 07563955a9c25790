"""France's captured request against `bronpoort serve`, with Chromium, and with a kill on the way."""

import re
import sqlite3
import threading
from contextlib import closing
from datetime import UTC, datetime
from uuid import uuid4

from starlette.responses import HTMLResponse

from bronpoort.demo.access_point import AccessPoint
from bronpoort.oots.domibus import ebms
from bronpoort.oots.edm.reading import read_message
from tests.demo.story import DESKTOP, PHONE, log_in, look, press
from tests.oots.captured import replay, request_envelope
from tests.oots.messages import CLASSIFICATION
from tests.oots.support import add_bridge, on_loopback
from tests.support.browser import chromium
from tests.support.outside import free_port
from tests.support.portal import BSN
from tests.support.serve import served, until

CAPTURED_ID = "cdd87e02-2bdc-4ce6-bdc9-79e05adae700"
SLOT = '<rim:Slot name="{}"><rim:SlotValue xsi:type="rim:StringValueType"><rim:Value>{}</rim:Value></rim:SlotValue></rim:Slot>'


def for_jan(**slots):
    """The least edits: our evidence type and format, our person, and a new time and ids."""
    option = "<query:ResponseOption"
    return request_envelope(
        (re.sub("NL/.*", "oots/00000000-0000-0000-0000-000000000000", CLASSIFICATION), CLASSIFICATION),
        ("application/pdf", "application/xml"),
        ("Dupont", "Voorbeeld"),
        ("Sophie", "Jan"),
        ("1965-11-25", "1988-04-12"),
        ("2026-08-11T09:22:22", f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S}"),
        (f"urn:uuid:{CAPTURED_ID}", uuid4().urn),
        (option, "".join(SLOT.format(*each) for each in slots.items()) + option),
        message_id=ebms.new_id(),
    )


class Watched(AccessPoint):
    """It can act between taking a submission and confirming it."""

    def __init__(self):
        super().__init__()
        self.when_taken = None

    def answer(self, request):
        reply = super().answer(request)
        if b"submitRequest" in request and self.when_taken:
            self.when_taken, act = None, self.when_taken
            act()
        return reply

    def answer_number(self, number):
        until(lambda: len(self.submitted) >= number)
        return read_message(self.submitted[number - 1].document)


def test_the_captured_traffic_with_the_bridge_killed_on_the_way(demo_folder, tmp_path):
    access_point, port, killed, visited = Watched(), free_port(), threading.Event(), []
    portal = {"PORTAL__LOOPBACK_PORT": port, "PORTAL__URL": f"http://localhost:{port}"}
    with (
        on_loopback(access_point) as url,
        on_loopback(HTMLResponse("<title>Retour</title>")) as back,
        chromium() as browser,
    ):
        add_bridge(demo_folder, url, identifier="blue_gw")
        page = browser.new_page(viewport=DESKTOP, locale="nl")
        page.on("request", lambda request: visited.append(request.url))
        with served(demo_folder, 1, **portal) as server:
            replay(access_point, request_envelope())
            as_captured = access_point.answer_number(1)
            assert (as_captured.fault.code, as_captured.request_id) == (
                "EDM:ERR:0004",
                f"urn:uuid:{CAPTURED_ID}",
            )
            replay(access_point, for_jan())
            link = access_point.answer_number(2).preview_location
            page.goto(link)
            look(page, tmp_path, "login")
            log_in(page)
            look(page, tmp_path, "waiting")
            replay(access_point, second := for_jan(PreviewLocation=link, ReturnLocation=f"{back}/retour"))
            page.get_by_role("link", name="Opnieuw kijken").click()
            until(lambda: page.reload() and page.locator("[name=shown]").count())
            look(page, tmp_path, "preview")
            # The access point takes this answer, and the bridge dies before it hears so.
            access_point.when_taken = lambda: (server.process.kill(), server.process.wait(), killed.set())
            replay(access_point, for_jan())
            assert killed.wait(30)
            logs = server.errors()

        replay(access_point, second)
        with served(demo_folder, 1, **portal) as server:
            page.set_viewport_size(PHONE)
            page.get_by_role("link", name="English").click()
            page.get_by_text("The document itself").click()
            look(page, tmp_path, "preview")
            shown = page.locator("pre").text_content()
            press(page, "Yes, send it")
            assert page.url == f"{back}/retour"
            assert access_point.answer_number(4).request_id == read_message(ebms.read(second).document).id
            page.goto(f"{link}?taal=en")
            look(page, tmp_path, "sent")
            with closing(sqlite3.connect(demo_folder / "data/consents.db")) as database:
                waiting = "SELECT id FROM oots_outbox WHERE state = 'waiting'"
                until(lambda: not access_point.pending and not database.execute(waiting).fetchall())
                tables = ("oots_inbox", "oots_outbox", "oots_exchanges", "oots_requests")
                stored = repr([database.execute(f"SELECT * FROM {one}").fetchall() for one in tables])
            records = [
                server.records(kind) for kind in ("evidence_request", "identification", "preview", "oots")
            ]
            logs += server.errors()

    sent = access_point.submitted
    assert len(sent) == len({read_message(one.document).request_id for one in sent}) == 4
    assert [part.content.decode() for one in sent for part in one.parts[1:]] == [shown]
    assert not any(
        BSN in text
        for text in (stored, logs, repr(records), *visited, *(ebms.write(one).decode() for one in sent))
    )
    assert not any(BSN.encode() in part.content for one in sent for part in one.parts)
    assert "Voorbeeld" not in stored + logs + repr(records) and "Traceback" not in logs
