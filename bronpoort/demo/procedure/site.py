"""The procedure's two pages, and the stand-in access point beside them."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from starlette.responses import Response
from starlette.routing import BaseRoute, Route

from bronpoort.demo import access_point
from bronpoort.demo.procedure.requester import PEOPLE, Requester
from bronpoort.errors import BronpoortError
from bronpoort.pages.rendering import Templates
from bronpoort.pages.routing import page_routes
from bronpoort.pages.visit import Site, Stop, Visit

HOME = "/procedure/"
RESULT = f"{HOME}uitkomst/"

_WORDS = {
    "site": ("Procedure in een andere lidstaat (verzonnen)", "Procedure in another member state (made up)"),
    "apply": ("Studiefinanciering aanvragen", "Apply for student finance"),
    "apply_lead": (
        "Dit kantoor bestaat niet, en een stand-in vervangt Domibus. Het vraagt uw inkomen op in Nederland.",
        "This office does not exist, and a stand-in replaces Domibus. It asks for your Dutch income.",
    ),
    "who": ("Wie wilt u hier zijn?", "Who do you want to be here?"),
    "about_jan": ("Log straks in met test-BSN 999990019.", "Next, log in with test BSN 999990019."),
    "about_fatima": (
        "Staat anders geschreven in de BRP. Log straks in met 999990020.",
        "Written differently in the BRP. Next, log in with 999990020.",
    ),
    "about_eleni": ("Staat niet in de BRP, en krijgt dus niets.", "Not in the BRP, and so gets nothing."),
    "ask": ("Haal mijn inkomensbewijs op", "Fetch my proof of income"),
    "received": ("Het bewijsstuk is ontvangen", "The evidence has arrived"),
    "not_received": ("Er is geen bewijsstuk ontvangen", "No evidence has arrived"),
    "declined": ("Het antwoord is een lege lijst.", "The answer is an empty list."),
    "again": ("Opnieuw beginnen", "Start again"),
    "no_answer_title": ("Nog geen antwoord", "No answer yet"),
    "no_answer_text": ("Nederland heeft nog niet geantwoord.", "The Netherlands has not answered yet."),
}


@dataclass(frozen=True, slots=True)
class Procedure:
    origin: str
    requester: Requester

    def routes(self) -> list[BaseRoute]:
        templates = Templates(Path(__file__).parent, _WORDS, home=HOME)
        site = Site("the procedure abroad", self.origin, "procedure", templates, is_test=True)
        pages = page_routes(
            partial(Visit, site),
            {HOME: {"GET": self._home, "POST": self._ask}, RESULT + "{id}": {"GET": self._result}},
        )
        return [*pages, Route(access_point.PATH, self.requester.access_point)]

    async def _home(self, visit: Visit) -> Response:
        visit.leaves_to.append(self.origin)
        return visit.page("apply", HOME, people=PEOPLE)

    async def _ask(self, visit: Visit) -> Response:
        if (person := PEOPLE.get((await visit.form()).get("person", ""))) is None:
            raise Stop(400, "malformed")
        try:
            request_id, preview = await self.requester.begin(person, self.origin + RESULT)
        except BronpoortError:
            raise Stop(504, "no_answer", HOME) from None
        return visit.redirect(visit.link(preview or RESULT + request_id))

    async def _result(self, visit: Visit) -> Response:
        if not self.requester.knows(request_id := visit.request.path_params["id"]):
            raise Stop(404, "not_found", HOME)
        try:
            return visit.page("result", RESULT + request_id, reply=await self.requester.reply(request_id))
        except BronpoortError:
            raise Stop(504, "no_answer", HOME) from None
