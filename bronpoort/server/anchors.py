"""The authorities and revocation lists of the configuration."""

from collections.abc import Sequence
from pathlib import Path

from cryptography import x509

from bronpoort.errors import InputError
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.revocation import read_lists
from bronpoort.keys.trust import Trust
from bronpoort.server.config import Config


class _ClientTrust(Trust):
    """Keeps the anchors that it began with, but takes the lists that came with a renewed `client_ca`.

    Such a list is no fault, and may share its file with the list of an authority that is believed here.
    """

    def __init__(self, client_ca: Path, crls: Sequence[Path]) -> None:
        self._client_ca = client_ca
        super().__init__(load_certificates(client_ca), crls)

    def refresh(self) -> list[InputError]:
        faults = super().refresh()
        if not faults or not (added := self._added_authorities()):
            return faults
        paths, faults = dict.fromkeys(fault.path for fault in faults), []
        with self._refreshing:
            for path in filter(None, paths):
                try:
                    faults += self._learn(read_lists(path, [*self.anchors, *added]))
                except InputError as fault:
                    faults.append(fault)
        return faults

    def _added_authorities(self) -> list[x509.Certificate]:
        try:
            return [one for one in load_certificates(self._client_ca) if one not in self.anchors]
        except InputError:  # The door's renewal reports it.
            return []


def open_trust(config: Config) -> Trust:
    """It follows the files in `server.crls` by itself, and needs no closing."""
    trust = _ClientTrust(config.server.client_ca, config.server.crls)
    trust.keep_fresh()
    return trust
