"""A local stand-in for BSNk: activation, transformation and key issue under one set of master keys."""

from dataclasses import dataclass
from pathlib import Path

from cryptography.hazmat.primitives.asymmetric import ec

from bronpoort.errors import InputError
from bronpoort.pseudonyms import derivation, wire
from bronpoort.pseudonyms.activation import Activator, Polymorphic
from bronpoort.pseudonyms.audit import AuditElements
from bronpoort.pseudonyms.curve import CURVE, ORDER, invert
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.keyissue import KeyIssuer
from bronpoort.pseudonyms.masterfile import KeySet, MasterFile
from bronpoort.pseudonyms.scalars import Scalar
from bronpoort.pseudonyms.schemekeys import SchemeKeys, write_scheme_key
from bronpoort.pseudonyms.structures import Envelope
from bronpoort.pseudonyms.transformation import Transformer

__all__ = ["Polymorphic", "SchemeAuthority"]

_FIRST_VERSION = 1


@dataclass(frozen=True, slots=True)
class _Roles:
    activator: Activator
    transformer: Transformer
    issuer: KeyIssuer


class SchemeAuthority:
    """Values are DER. Activation and key issue use the newest key set, transformation that of its input."""

    def __init__(self, stored: MasterFile) -> None:
        self._stored = stored
        party = Party(stored.oin, _FIRST_VERSION)
        self._roles = {key_set.version: _deal(party, key_set) for key_set in stored.key_sets}
        self._newest = self._roles[max(self._roles)]

    @classmethod
    def generate(cls, oin: str) -> "SchemeAuthority":
        return cls(MasterFile(oin, (KeySet.generate(_FIRST_VERSION),)))

    @classmethod
    def load(cls, path: Path) -> "SchemeAuthority":
        return cls(MasterFile.load(path))

    def save(self, path: Path) -> None:
        """Never replaces other keys, whose loss would be the loss of every pseudonym."""
        if path.exists() and MasterFile.load(path) != self._stored:
            raise InputError("holds another scheme authority's keys; move it away first", path=path)
        self._stored.save(path)

    @property
    def identity_scheme_key(self) -> str:
        """Y, in base64."""
        return write_scheme_key(self._newest.activator.scheme.identity)

    @property
    def pseudonym_scheme_key(self) -> str:
        """Z, in base64."""
        return write_scheme_key(self._newest.activator.scheme.pseudonym)

    def activate(self, bsn: str) -> Polymorphic:
        return self._newest.activator.activate(bsn)

    def encrypted_identity(self, pi: bytes, recipient: str, key_set_version: int = 1) -> bytes:
        envelope = wire.read(pi)
        return self._transformer(envelope).encrypted_identity(envelope, Party(recipient, key_set_version))

    def encrypted_pseudonym(self, pp: bytes, recipient: str, key_set_version: int = 1) -> bytes:
        envelope = wire.read(pp)
        return self._transformer(envelope).encrypted_pseudonym(envelope, Party(recipient, key_set_version))

    def issue_identity_key(self, recipient: str, key_set_version: int = 1) -> str:
        return self._newest.issuer.identity_key(Party(recipient, key_set_version))

    def issue_pseudonym_keys(self, recipient: str, key_set_version: int = 1) -> tuple[str, str]:
        """The decryption key and the closing key."""
        party, issuer = Party(recipient, key_set_version), self._newest.issuer
        return issuer.pseudonym_key(party), issuer.closing_key(party)

    def _transformer(self, envelope: Envelope) -> Transformer:
        version = envelope.content.body.scheme_key_set_version
        if version not in self._roles:
            raise InputError(f"the value is of scheme key set version {version}, which this authority lacks")
        return self._roles[version].transformer


def _deal(party: Party, key_set: KeySet) -> _Roles:
    """Give each role its own keys and no others."""
    signing_key = ec.derive_private_key(key_set.number("u"), CURVE)
    scheme = SchemeKeys(
        version=key_set.version,
        identity=Scalar(key_set.number("y")).public,
        pseudonym=Scalar(key_set.number("z")).public,
        verification=signing_key.public_key(),
        signing_key_version=_FIRST_VERSION,
    )
    adherence = derivation.adherence_factor(key_set.master("AA"), party)
    return _Roles(
        Activator(
            oin=party.oin,
            transformer=party,
            scheme=scheme,
            inverse_adherence=Scalar(invert(adherence, ORDER)),
            person_master=key_set.master("IW"),
            signing_key=signing_key,
            audit=AuditElements(key_set.keys["activation_audit"]),
        ),
        Transformer(
            party=party,
            scheme=scheme,
            adherence=adherence,
            identity_master=key_set.master("IE"),
            pseudonym_master=key_set.master("PE"),
            shuffle_master=key_set.master("PS"),
            audit=AuditElements(key_set.keys["transformation_audit"]),
        ),
        KeyIssuer(
            scheme_key_set_version=key_set.version,
            identity_private=key_set.number("y"),
            pseudonym_private=key_set.number("z"),
            identity_master=key_set.master("IE"),
            pseudonym_master=key_set.master("PE"),
            closing_master=key_set.master("PC"),
        ),
    )
