"""Whether a certificate is believed: its path to an anchor, its dates, and the revocation lists."""

import logging
import threading
import time
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.x509 import verification
from cryptography.x509.oid import ExtendedKeyUsageOID

from bronpoort.errors import BronpoortError, InputError
from bronpoort.keys.revocation import (
    MALFORMED,
    Authority,
    RevocationList,
    authority_of,
    common_name,
    read_lists,
)

MAX_CHAIN = 8
LOOK_SECONDS = 1.0

_REMEMBERED_CLIENTS = 4096
_operator = logging.getLogger("bronpoort")


class Untrusted(BronpoortError):
    """The message is a sentence that the certificate's holder may read."""


class Revoked(Untrusted):
    """The certificate, or an authority above it, is on a list."""


class NoPath(Untrusted):
    """No chain leads from the certificate to an anchor."""


class ListOverdue(Untrusted):
    """Nobody knows whether the certificate is revoked. The `detail` is for the operator."""

    def __init__(self, overdue: RevocationList) -> None:
        name = common_name(overdue.authority[0])
        self.detail = (
            f"{overdue.path}: the list of {name} ran out on {overdue.next_update:%Y-%m-%d %H:%M} UTC; "
            "every certificate under that authority is refused until the file is refreshed"
        )
        super().__init__(f"The revocation list of {name} is out of date here.")


@dataclass(frozen=True, slots=True)
class _Knowledge:
    """Replaced as a whole, so that no verdict outlives the lists that it rests on."""

    lists: Mapping[Authority, Mapping[bytes, RevocationList]]
    clients_until: dict[str, float] = field(default_factory=dict)
    recipients_until: dict[str, float] = field(default_factory=dict)


class Trust:
    """Each of `anchors` is believed, unless another of them issued it and has revoked it."""

    def __init__(self, anchors: Sequence[x509.Certificate], crls: Sequence[Path] = ()) -> None:
        self.anchors = list(anchors)
        self._store = verification.Store(self.anchors)
        self._known = _Knowledge({})
        self._refreshing = threading.Lock()
        self._stamps: dict[Path, object] = dict.fromkeys(crls)
        if faults := self.refresh():
            raise faults[0]

    @property
    def lists(self) -> list[RevocationList]:
        return [one for parts in self._known.lists.values() for one in parts.values()]

    def verify(self, chain: Sequence[x509.Certificate]) -> None:
        """Raises `Untrusted`. The leaf comes first, and may be for any purpose."""
        self._trusted_until(chain, self._known)

    def path(self, chain: Sequence[x509.Certificate]) -> list[x509.Certificate]:
        """As `verify`, and gives the links that lead to an anchor, the anchor last."""
        path = self._path(chain)
        _unrevoked_until([*path, *self._above(path[-1])], self._known)
        return path

    def verify_client(self, pem: str) -> None:
        """As `verify`, for a TLS client's own certificate. After the first time it is one lookup."""
        known = self._known
        if time.time() < known.clients_until.get(pem, 0):
            return
        leaf = _certificate(pem)
        until = self._trusted_until([leaf], known)
        for extension in leaf.extensions:
            purposes = extension.value
            if (
                isinstance(purposes, x509.ExtendedKeyUsage)
                and ExtendedKeyUsageOID.CLIENT_AUTH not in purposes
            ):
                raise Untrusted("The certificate is not meant for a TLS client.")
        _remember(known.clients_until, pem, until)

    def require_unrevoked(self, pem: str) -> None:
        """For a certificate that is believed on other grounds, and need not be of our authorities."""
        known = self._known
        if known.lists and time.time() >= known.recipients_until.get(pem, 0):
            leaf = _certificate(pem)
            _remember(known.recipients_until, pem, _unrevoked_until([leaf, *self._above(leaf)], known))

    def refresh(self) -> list[InputError]:
        """Reads the files that have changed. Where one is at fault, what was known stays in force."""
        faults = []
        with self._refreshing:
            for path, seen in self._stamps.items():
                if (stamp := _stamp(path)) != seen:
                    self._stamps[path] = stamp
                    try:
                        faults += self._learn(read_lists(path, self.anchors))
                    except InputError as fault:
                        faults.append(fault)
        return faults

    def keep_fresh(self) -> None:
        """From now on a thread notices replaced files, for as long as this object is in use."""
        if self._stamps:
            threading.Thread(target=_follow, args=[weakref.ref(self)], name="crls", daemon=True).start()

    def _learn(self, found: Sequence[RevocationList]) -> list[InputError]:
        lists, faults = {authority: dict(parts) for authority, parts in self._known.lists.items()}, []
        for new in found:
            parts = lists.setdefault(new.authority, {})
            try:
                parts[new.part] = parts[new.part].followed_by(new) if new.part in parts else new
            except InputError as fault:
                faults.append(fault)
        self._known = _Knowledge(lists)
        return faults

    def _trusted_until(self, chain: Sequence[x509.Certificate], known: _Knowledge) -> float:
        path = self._path(chain)
        unrevoked = _unrevoked_until([*path, *self._above(path[-1])], known)
        return min(unrevoked, *(link.not_valid_after_utc.timestamp() for link in path))

    def _path(self, chain: Sequence[x509.Certificate]) -> list[x509.Certificate]:
        if not 0 < len(chain) <= MAX_CHAIN:
            raise Untrusted(f"A chain has from 1 to {MAX_CHAIN} certificates.")
        leaf, now = chain[0], datetime.now(UTC)
        if now > leaf.not_valid_after_utc:
            raise Untrusted("The certificate has expired.")
        if now < leaf.not_valid_before_utc:
            raise Untrusted("The certificate is not valid yet.")
        builder = _path_rules().store(self._store).time(now)
        try:
            return builder.build_client_verifier().verify(leaf, list(chain[1:])).chain
        except (verification.VerificationError, *MALFORMED) as error:
            raise NoPath(
                "The certificate has no valid chain to an authority that is trusted here."
            ) from error

    def _above(self, certificate: x509.Certificate) -> Iterator[x509.Certificate]:
        """Its issuer among the anchors, and so on up: a path ends at the first, but a root can revoke it."""
        rest = [anchor for anchor in self.anchors if anchor != certificate]
        while issuer := next((anchor for anchor in rest if _issued(anchor, certificate)), None):
            rest.remove(certificate := issuer)
            yield issuer


def _unrevoked_until(path: Sequence[x509.Certificate], known: _Knowledge) -> float:
    consulted = []
    for link, issuer in pairwise(path):
        for one in known.lists.get(authority_of(issuer), {}).values():
            if link.serial_number in one.serials:
                whose = "" if link is path[0] else f" of the authority {common_name(link.subject)}"
                raise Revoked(f"The certificate{whose} has been revoked.")
            consulted.append(one)
    first_due = min(consulted, key=lambda one: one.next_update, default=None)
    if first_due and first_due.next_update < datetime.now(UTC):
        raise ListOverdue(first_due)
    return first_due.next_update.timestamp() if first_due else float("inf")


def _issued(issuer: x509.Certificate, certificate: x509.Certificate) -> bool:
    with suppress(InvalidSignature, *MALFORMED):
        certificate.verify_directly_issued_by(issuer)
        return True
    return False


def _path_rules() -> verification.PolicyBuilder:
    """The web's own profile demands a host name and more, which a sound private hierarchy may lack."""
    anything, either = verification.ExtensionPolicy.permit_all(), verification.Criticality.AGNOSTIC
    for_authority = (
        anything.require_present(x509.BasicConstraints, either, _is_authority)
        .may_be_present(x509.KeyUsage, either, _signs_certificates)
        .may_be_present(x509.ExtendedKeyUsage, either, _issues_to_clients)
    )
    for_leaf = anything.may_be_present(x509.BasicConstraints, either, _is_no_authority)
    return verification.PolicyBuilder().extension_policies(ca_policy=for_authority, ee_policy=for_leaf)


def _is_authority(_policy: object, _link: object, constraints: x509.BasicConstraints) -> None:
    if not constraints.ca:
        raise ValueError("the issuer is no authority")


def _signs_certificates(_policy: object, _link: object, usage: x509.KeyUsage | None) -> None:
    if usage and not usage.key_cert_sign:
        raise ValueError("the issuer may not sign certificates")


def _issues_to_clients(_policy: object, _link: object, purposes: x509.ExtendedKeyUsage | None) -> None:
    fitting = {ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.ANY_EXTENDED_KEY_USAGE}
    if purposes is not None and fitting.isdisjoint(purposes):
        raise ValueError("the issuer is for other purposes")


def _is_no_authority(_policy: object, _leaf: object, constraints: x509.BasicConstraints | None) -> None:
    if constraints and constraints.ca:
        raise ValueError("an authority's certificate cannot be a party's")


def _certificate(pem: str) -> x509.Certificate:
    try:
        return x509.load_pem_x509_certificate(pem.encode())
    except MALFORMED:
        raise Untrusted("The certificate is not well-formed X.509.") from None


def _remember(verdicts: dict[str, float], pem: str, until: float) -> None:
    if len(verdicts) >= _REMEMBERED_CLIENTS:
        verdicts.clear()
    verdicts[pem] = until


def _stamp(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return "absent"
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _follow(reference: weakref.ref[Trust]) -> None:
    while trust := reference():
        for fault in trust.refresh():
            _operator.error("%s; the revocation list read before stays in force", fault)
        del trust
        time.sleep(LOOK_SECONDS)
