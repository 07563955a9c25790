"""A party in eTD, made from its settings."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric import rsa

from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey
from bronpoort.keys.uri import Location
from bronpoort.saml.etd.back_channel import BackChannel
from bronpoort.saml.etd.directory import Directory
from bronpoort.saml.etd.entity import Entity
from bronpoort.saml.ledger import Ledger
from bronpoort.server.anchors import open_trust
from bronpoort.server.config import Config
from bronpoort.server.saml_settings import SamlSettings
from bronpoort.server.tls import client_context
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate
from bronpoort.store.once import MIGRATIONS
from bronpoort.xmldoc.files import read_signer


@asynccontextmanager
async def open_entity(
    settings: SamlSettings, config: Config, url: str, back_url: str, database: Database
) -> AsyncIterator[Entity]:
    yield await asyncio.to_thread(load_entity, settings, config, url, back_url, database)


def load_entity(
    settings: SamlSettings, config: Config, url: str, back_url: str, database: Database
) -> Entity:
    """It blocks. It also readies `database` for one-time values; the caller closes that."""
    server, (signing_key, decryption_keys) = config.server, load_keys(settings)
    signers = [read_signer(path) for path in settings.metadata_signers]
    directory = Directory(settings.metadata, signers)
    context = client_context(
        settings.tls_certificate or server.certificate,
        settings.tls_key or server.key,
        ca=settings.tls_ca or server.client_ca,
    )
    client = BackChannel(context, settings.timeout_seconds, open_trust(config) if server.crls else None)
    migrate(database, MIGRATIONS)
    keys = (signing_key, decryption_keys)
    return Entity(
        settings.entity_id, url, back_url, *keys, directory, Ledger(database), client, settings.wire
    )


def load_keys(settings: SamlSettings) -> tuple[SigningKey, list[SigningKey]]:
    """The signing key and the decryption keys, which is all that `own_metadata` needs."""
    signing_key = _rsa_key(settings.key, settings.certificate)
    return signing_key, [_rsa_key(pair.key, pair.certificate) for pair in settings.encryption] or [
        signing_key
    ]


def _rsa_key(place: Location, certificate: Path) -> SigningKey:
    key = SigningKey.load(place, certificate)
    if not isinstance(key.public_key, rsa.RSAPublicKey):
        raise InputError("eTD needs an RSA key, and this certificate is of an EC key", path=certificate)
    return key
