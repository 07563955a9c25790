"""Which QTSPs are on the trusted list at this moment."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cryptography import x509
from cryptography.x509.oid import NameOID

from bronpoort.credentials.model import Rejected
from bronpoort.credentials.trusted import TrustedList
from bronpoort.errors import InputError

# As NTRNL-12345678, which can never be taken for an OIN.
_ORGANISATION = re.compile(r"[A-Z]{2}[A-Z:][A-Z]{2}(?:\+[A-Z0-9]{1,3})?-[!-~][ -~]{0,49}")
_operator = logging.getLogger("bronpoort")


@dataclass(frozen=True, slots=True)
class Qtsp:
    id: str
    name: str

    @classmethod
    def of(cls, certificate: x509.Certificate) -> "Qtsp | None":
        found = (
            [str(one.value) for one in certificate.subject.get_attributes_for_oid(oid)]
            for oid in (NameOID.ORGANIZATION_IDENTIFIER, NameOID.ORGANIZATION_NAME)
        )
        match tuple(found):
            case [identifier], [name] if _ORGANISATION.fullmatch(identifier):
                return cls(identifier, name)
        return None


class Listing:
    """Follows its files, so taking a certificate out holds from the next request on."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths
        self._seen = _stamps(paths)
        self._list: TrustedList | None = TrustedList.load(paths)

    def holds(self, certificate: x509.Certificate) -> bool:
        """Only the QTSP's own certificate counts. Its authority also certifies its customers."""
        trusted = self._current()
        if trusted is None or certificate not in trusted.entries:
            return False
        try:
            trusted.verify([certificate], "the request")
        except Rejected:
            return False
        return True

    def _current(self) -> TrustedList | None:
        if (stamps := _stamps(self._paths)) != self._seen:
            self._seen = stamps
            try:
                self._list = TrustedList.load(self._paths)
            except InputError as fault:
                # The former list may hold just the party that someone meant to take out.
                self._list = None
                _operator.error("no QTSP is admitted until the trusted list is mended: %s", fault)
        return self._list


def _stamps(paths: Sequence[Path], *, inside: bool = True) -> dict[Path, object]:
    found: dict[Path, object] = {}
    for path in paths:
        try:
            status = path.stat()
            found[path] = status.st_ino, status.st_ctime_ns, status.st_size
            if inside and path.is_dir():
                found |= _stamps([*path.iterdir()], inside=False)
        except OSError as error:
            found[path] = error.errno
    return found
