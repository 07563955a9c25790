"""The parties and grants of the configuration."""

import calendar
import uuid

from bronpoort.errors import InputError
from bronpoort.fsc.grants import Grant, connection_grant_hash, service_name
from bronpoort.keys.certificates import load_certificates, public_key_thumbprint
from bronpoort.pep.parties import Directory, Party
from bronpoort.server.config import Config

_DAY = 86_400
_FOR_EVER = 253_402_300_800  # The end of the year 9999.


def read_directory(config: Config) -> Directory:
    thumbprints = {
        name: public_key_thumbprint(load_certificates(party.certificate)[0])
        for name, party in config.parties.items()
    }
    grants: dict[str, Grant] = {}
    for settings in config.grants:
        oin, thumbprint = config.parties[settings.party].oin, thumbprints[settings.party]
        name = service_name(settings.source, settings.service)
        digest = connection_grant_hash(
            group=config.fsc.group,
            iv=settings.id or uuid.UUID(int=0),
            peer=oin,
            public_key_thumbprint=thumbprint,
            provider=config.fsc.oin,
            service_name=name,
        )
        if digest in grants:
            raise InputError(f"party '{settings.party}' has two grants for {name}; give each its own 'id'")
        grants[digest] = Grant(
            hash=digest,
            peer=oin,
            public_key_thumbprint=thumbprint,
            source=settings.source,
            service=settings.service,
            not_before=calendar.timegm(settings.first_day.timetuple()) if settings.first_day else 0,
            not_after=calendar.timegm(settings.last_day.timetuple()) + _DAY
            if settings.last_day
            else _FOR_EVER,
            revoked=settings.revoked,
        )
    parties = {
        party.oin: Party(party.sectors, party.claims, party.roles, thumbprints[name])
        for name, party in config.parties.items()
    }
    return Directory(parties, grants)
