"""The broker's addresses."""

from functools import partial
from pathlib import Path

from starlette.routing import Route

from bronpoort.pages.rendering import Templates
from bronpoort.pages.routing import Handler, Page
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.broker import agreeing, answering, choosing, representing, returning
from bronpoort.saml.etd.broker.parts import AGREEING, BASE, CHOICE, REPRESENTING, Broker
from bronpoort.saml.etd.broker.visit import Visit
from bronpoort.saml.etd.broker.words import WORDS
from bronpoort.saml.etd.flow import flow_routes

TEMPLATES = Templates(Path(__file__).parent / "templates", WORDS)

_PAGES: dict[str, tuple[Handler[Visit], Handler[Visit]]] = {
    BASE + paths.SIGN_ON: (choosing.sign_on, choosing.sign_on),
    BASE + paths.RETURN: (returning.come_back, returning.come_back),
    BASE + paths.LOGOUT: (answering.log_out, answering.log_out),
    CHOICE + "/{secret}": (choosing.show_choice, choosing.choose),
    REPRESENTING + "/{secret}": (representing.show_parties, representing.choose_party),
    AGREEING + "/{secret}": (agreeing.show_items, agreeing.answer_items),
}


def routes(broker: Broker) -> list[Route]:
    return flow_routes(partial(Visit, broker), _PAGES)


def not_found(broker: Broker) -> Page[Visit]:
    return Page(partial(Visit, broker), {})
