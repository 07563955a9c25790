"""The eIDAS wire, made from its settings. Everything here blocks; the caller closes the database."""

from pathlib import Path
from typing import Literal

from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey
from bronpoort.saml.eidas.model import Connector, Proxy
from bronpoort.saml.eidas.wire import paths
from bronpoort.saml.eidas.wire.light import Channel, LightConnector, LightProxy
from bronpoort.saml.eidas.wire.light_stores import DatabaseStore, IgniteStore, LightStore
from bronpoort.saml.eidas.wire.light_token import Tokens
from bronpoort.saml.eidas.wire.nodes import Nodes
from bronpoort.saml.eidas.wire.own import OwnNode
from bronpoort.saml.eidas.wire.saml_connector import SamlConnector
from bronpoort.saml.eidas.wire.saml_proxy import SamlProxy
from bronpoort.saml.ledger import Ledger
from bronpoort.server.config import Config
from bronpoort.server.eidas_node_settings import (
    LightRoleSettings,
    NodeLightSettings,
    NodeSamlSettings,
    NodeSettings,
)
from bronpoort.server.tls import client_context
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate
from bronpoort.store.once import MIGRATIONS, Once
from bronpoort.textfiles import read_text
from bronpoort.xmldoc.files import faults_in, read_signer

NodeRole = Literal["connector", "proxy"]

MIN_SECRET_CHARACTERS = 16

_CACHES = {
    "connector": ("specificNodeConnectorRequestCache", "nodeSpecificConnectorResponseCache"),
    "proxy": ("nodeSpecificProxyserviceRequestCache", "specificNodeProxyserviceResponseCache"),
}
_ISSUERS = {
    "connector": "specificCommunicationDefinitionConnector",
    "proxy": "specificCommunicationDefinitionProxyservice",
}


def open_connector(settings: NodeSettings, config: Config, url: str, database: Database) -> Connector:
    migrate(database, MIGRATIONS)
    if saml := settings.saml:
        own = _own(saml, settings.country, url, "connector")
        return SamlConnector(
            own, known_nodes(saml), Ledger(database), saml.countries, saml.binding == "redirect"
        )
    if not (settings.light and (link := settings.light.connector)):
        raise InputError("logins from abroad need the table [eidas.node.light.connector]")
    channels = _channels(link, "connector", _store(settings.light, config, database))
    return LightConnector(
        _issuer(url), link.url, settings.country, link.countries, *channels, Ledger(database), Once(database)
    )


def open_proxy(settings: NodeSettings, config: Config, url: str, database: Database) -> Proxy:
    migrate(database, MIGRATIONS)
    if saml := settings.saml:
        return SamlProxy(_own(saml, settings.country, url, "proxy"), known_nodes(saml), Ledger(database))
    if not (settings.light and (link := settings.light.proxy)):
        raise InputError("logins at foreign services need the table [eidas.node.light.proxy]")
    channels = _channels(link, "proxy", _store(settings.light, config, database))
    return LightProxy(_issuer(url), link.url, settings.country, *channels, Ledger(database))


def node_metadata(settings: NodeSettings, url: str, role: NodeRole) -> bytes | None:
    """None in the light protocol, where the node publishes its own."""
    if settings.saml is None:
        return None
    own = _own(settings.saml, settings.country, url, role)
    return own.connector_metadata() if role == "connector" else own.proxy_metadata()


def _own(saml: NodeSamlSettings, country: str, url: str, role: NodeRole) -> OwnNode:
    if role == "connector" and not saml.encryption:
        raise InputError("logins from abroad need 'encryption' in [eidas.node.saml], with a key of its own")
    signing_key, keys = SigningKey.load(saml.key, saml.certificate), []
    with faults_in(saml.certificate):
        own = OwnNode(url, country, signing_key)
    for pair in saml.encryption if role == "connector" else ():
        keys.append(SigningKey.load(pair.key, pair.certificate))
        with faults_in(pair.certificate):
            own = OwnNode(url, country, signing_key, tuple(keys), saml.sp_type)
    return own


def known_nodes(saml: NodeSamlSettings) -> Nodes:
    return Nodes(saml.metadata, {code: list(map(read_signer, files)) for code, files in saml.signers.items()})


def _issuer(url: str) -> str:
    return url.rstrip("/") + paths.METADATA


def _store(light: NodeLightSettings, config: Config, database: Database) -> LightStore:
    if light.ignite is None:
        return DatabaseStore(Once(database))
    if light.ignite.lower().startswith("http:"):
        return IgniteStore(light.ignite, None, light.timeout_seconds)
    server = config.server
    context = client_context(server.certificate, server.key, ca=light.ignite_ca or server.client_ca)
    return IgniteStore(light.ignite, context, light.timeout_seconds)


def _channels(link: LightRoleSettings, role: NodeRole, store: LightStore) -> tuple[Channel, Channel]:
    asking = Tokens(link.request_issuer or f"{_ISSUERS[role]}Request", _secret(link.request_secret))
    answering = Tokens(link.response_issuer or f"{_ISSUERS[role]}Response", _secret(link.response_secret))
    requests, responses = _CACHES[role]
    return Channel(store, link.request_cache or requests, asking), Channel(
        store, link.response_cache or responses, answering
    )


def _secret(path: Path) -> str:
    secret = read_text(path).strip()
    if len(secret) < MIN_SECRET_CHARACTERS or len(secret.splitlines()) > 1:
        raise InputError(
            f"a token's secret is one line of at least {MIN_SECRET_CHARACTERS} characters", path=path
        )
    return secret
