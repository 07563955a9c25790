"""The berichtenservice's addresses."""

from functools import partial
from pathlib import Path

from starlette.routing import Route

from bronpoort.pages.rendering import Templates
from bronpoort.pages.routing import Handler
from bronpoort.saml.eidas.inbound import asking, identifying
from bronpoort.saml.eidas.inbound import parts as inbound
from bronpoort.saml.eidas.outbound import parts as outbound
from bronpoort.saml.eidas.outbound import relaying
from bronpoort.saml.eidas.wire import paths as node_paths
from bronpoort.saml.eidas.words import WORDS
from bronpoort.saml.etd import paths
from bronpoort.saml.etd.flow import flow_routes
from bronpoort.saml.koppelpunt import client

TEMPLATES = Templates(Path(__file__).parent / "templates", WORDS)

_INBOUND: dict[str, tuple[Handler[inbound.Visit], Handler[inbound.Visit]]] = {
    inbound.BASE + paths.SIGN_ON: (asking.sign_on, asking.sign_on),
    inbound.BASE + paths.LOGOUT: (identifying.log_out, identifying.log_out),
    inbound.BASE + client.RETURN: (identifying.from_koppelpunt, identifying.from_koppelpunt),
    inbound.CONNECTOR_BASE + node_paths.RETURN: (identifying.from_abroad, identifying.from_abroad),
    inbound.COUNTRY + "/{secret}": (asking.show_countries, asking.choose_country),
    inbound.AGAIN + "/{secret}": (asking.show_again, asking.go_again),
}
_OUTBOUND: dict[str, tuple[Handler[outbound.Visit], Handler[outbound.Visit]]] = {
    outbound.PROXY_BASE + node_paths.SIGN_ON: (relaying.sign_on, relaying.sign_on),
    outbound.BASE + paths.RETURN: (relaying.from_broker, relaying.from_broker),
}


def inbound_routes(parts: inbound.Inbound) -> list[Route]:
    return flow_routes(partial(inbound.Visit, parts), _INBOUND)


def outbound_routes(parts: outbound.Outbound) -> list[Route]:
    return flow_routes(partial(outbound.Visit, parts), _OUTBOUND)
