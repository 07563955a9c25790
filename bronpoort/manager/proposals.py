"""The grants of a contract that we propose."""

import re
from pathlib import Path
from typing import Any

from bronpoort.errors import InputError
from bronpoort.fsc.contracts import CONNECTION, DELEGATED_CONNECTION, PUBLICATION, SERVICE_NAME
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.peers import Peer
from bronpoort.keys.certificates import load_certificates


def holder_of(certificate: Path) -> Peer:
    try:
        return Peer.from_certificate(load_certificates(certificate)[0])
    except FscError as error:
        raise InputError(str(error), path=certificate) from None


def connection(provider: str, service: str, outway: Peer, delegator: str | None) -> dict[str, Any]:
    return {
        "type": DELEGATED_CONNECTION if delegator else CONNECTION,
        "outway": {"peer_id": outway.oin, "public_key_thumbprint": outway.public_key_thumbprint},
        "service": {"type": "SERVICE_TYPE_SERVICE", "peer_id": provider, "name": _named(service)},
    } | ({"delegator": {"peer_id": delegator}} if delegator else {})


def publication(provider: str, service: str, directory: str) -> dict[str, Any]:
    return {
        "type": PUBLICATION,
        "directory": {"peer_id": directory},
        "service": {"peer_id": provider, "name": _named(service), "protocol": "PROTOCOL_TCP_HTTP_1.1"},
    }


def _named(service: str) -> str:
    if not re.fullmatch(SERVICE_NAME, service):
        raise InputError(
            f"write the service {service!r} as SOURCE.SERVICE, with a dot: "
            "FSC allows 3 to 100 letters, digits and . _ -"
        )
    return service
