"""A trusted list: the parties whose signatures are believed, and the authorities that vouch for others."""

import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from bronpoort.credentials.model import Rejected
from bronpoort.errors import InputError
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.revocation import MALFORMED
from bronpoort.keys.trust import MAX_CHAIN, NoPath, Trust, Untrusted

_SUFFIXES = (".pem", ".crt", ".cer", ".der")


class TrustedList:
    """An entry is a signer's own certificate, or that of an authority whose every signer is believed."""

    def __init__(self, entries: Sequence[x509.Certificate], crls: Sequence[Path] = ()) -> None:
        if not entries:
            raise InputError("a trusted list needs at least one certificate")
        self.entries = list(entries)
        self._trust = Trust(self.entries, crls)
        self._trust.keep_fresh()

    @classmethod
    def load(cls, paths: Iterable[Path], crls: Sequence[Path] = ()) -> "TrustedList":
        """Each path is a file of certificates, PEM or DER, or a directory of such files."""
        return cls([one for path in paths for file in _files(path) for one in load_certificates(file)], crls)

    def verify(
        self, chain: Sequence[x509.Certificate], what: str, now: float | None = None
    ) -> list[x509.Certificate]:
        """The links that hold, signer first and without the listed authority, or else `Rejected`.

        `now` is for a signer that is listed by itself: a path is always judged at the present.
        """
        own = chain[0]
        try:
            if own not in self.entries:
                return self._trust.path(chain)[:-1]
            self._trust.require_unrevoked(own.public_bytes(Encoding.PEM).decode())
        except NoPath:
            raise Rejected("untrusted", f"the signer of {what} is not on the trusted list") from None
        except Untrusted as reason:
            raise Rejected("untrusted", f"the signer of {what} is not trusted. {reason}") from None
        start, end = own.not_valid_before_utc.timestamp(), own.not_valid_after_utc.timestamp()
        if not start <= (time.time() if now is None else now) <= end:
            raise Rejected("untrusted", f"the certificate of the signer of {what} is not valid now")
        return [own]


def read_chain(encoded: Sequence[bytes], what: str) -> list[x509.Certificate]:
    if not 0 < len(encoded) <= MAX_CHAIN:
        raise Rejected("untrusted", f"{what} must carry from 1 to {MAX_CHAIN} certificates of its signer")
    try:
        chain = [x509.load_der_x509_certificate(der) for der in encoded]
        # These parts are parsed on first use, and whoever reads them later must not be surprised.
        for link in chain:
            _ = link.public_key(), link.extensions, link.subject, link.issuer
            _ = link.not_valid_before_utc, link.not_valid_after_utc
    except (*MALFORMED, KeyError):
        raise Rejected("malformed", f"a certificate in {what} is not well-formed X.509") from None
    return chain


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    found = sorted(
        file for file in path.iterdir() if file.suffix.lower() in _SUFFIXES and not file.name.startswith(".")
    )
    if not found:
        raise InputError(f"this directory holds no certificate ({', '.join(_SUFFIXES)})", path=path)
    return found
