"""The parties and grants of the configuration."""

import calendar
import uuid

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import NameOID

from bronpoort.errors import InputError
from bronpoort.fsc.grants import FOR_EVER, Grant, connection_grant_hash, sector_grant_hash, service_name
from bronpoort.fsc.seals import recipient_of
from bronpoort.keys.certificates import load_certificates, public_key_thumbprint
from bronpoort.pep.parties import Directory, Party
from bronpoort.server.config import Config, GrantSettings, PartySettings

_DAY = 86_400


def read_directory(config: Config) -> Directory:
    certificates = {name: load_certificates(party.certificate)[0] for name, party in config.parties.items()}
    grants: dict[str, Grant] = {}
    for settings in config.grants:
        grant = _grant(config, settings, certificates)
        if grant.hash in grants:
            holder = f"sector '{settings.sector}'" if settings.sector else f"party '{settings.party}'"
            name = service_name(grant.source, grant.service)
            raise InputError(f"{holder} has two grants for {name}; give each its own 'id'")
        grants[grant.hash] = grant
    parties = {
        party.oin: Party(
            party.sectors,
            party.claims,
            party.roles,
            public_key_thumbprint(certificates[name]),
            _encryption_certificate(party),
        )
        for name, party in config.parties.items()
    }
    return Directory(parties, grants)


def party_name(config: Config, name: str) -> str:
    """The organisation's name as its certificate has it."""
    subject = load_certificates(config.party(name).certificate)[0].subject
    return next((str(one.value) for one in subject.get_attributes_for_oid(NameOID.ORGANIZATION_NAME)), name)


def _grant(config: Config, settings: GrantSettings, certificates: dict[str, x509.Certificate]) -> Grant:
    group, provider, iv = config.fsc.group, config.fsc.oin, settings.id or uuid.UUID(int=0)
    name = service_name(settings.source, settings.service)
    terms = (
        settings.source,
        settings.service,
        calendar.timegm(settings.first_day.timetuple()) if settings.first_day else 0,
        calendar.timegm(settings.last_day.timetuple()) + _DAY if settings.last_day else FOR_EVER,
        settings.revoked,
    )
    if settings.party is None:
        assert settings.sector is not None
        digest = sector_grant_hash(
            group=group, iv=iv, sector=settings.sector, provider=provider, service_name=name
        )
        return Grant(digest, "", "", *terms, sector=settings.sector)
    connecting = settings.integrator or settings.party
    peer, thumbprint = config.parties[connecting].oin, public_key_thumbprint(certificates[connecting])
    delegator = config.parties[settings.party].oin if settings.integrator else None
    digest = connection_grant_hash(
        group=group,
        iv=iv,
        peer=peer,
        public_key_thumbprint=thumbprint,
        provider=provider,
        service_name=name,
        delegator=delegator,
    )
    return Grant(
        digest, peer, thumbprint, *terms, delegator, delegator and _pem(certificates[settings.party])
    )


def _encryption_certificate(party: PartySettings) -> str | None:
    if party.encryption_certificate is None:
        return None
    pem = _pem(load_certificates(party.encryption_certificate)[0])
    try:
        recipient_of(pem)
    except InputError as error:
        raise InputError(error.problem, path=party.encryption_certificate) from None
    return pem


def _pem(certificate: x509.Certificate) -> str:
    return certificate.public_bytes(Encoding.PEM).decode()
