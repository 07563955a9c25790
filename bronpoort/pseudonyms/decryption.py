"""Decryption by a dienstverlener, of our values and of BSNk's own."""

from collections.abc import Sequence

from bronpoort.errors import InputError
from bronpoort.identifiers import is_oin
from bronpoort.pseudonyms import embedding, verification, wire
from bronpoort.pseudonyms.curve import Point, PointAtInfinity
from bronpoort.pseudonyms.decrypted import Identity, Pseudonym
from bronpoort.pseudonyms.keyfiles import KeyKind, RecipientKey
from bronpoort.pseudonyms.schemekeys import GivenKeys, scheme_keys
from bronpoort.pseudonyms.structures import FROM_BSN, Body, Envelope, Kind, diversifier_text

__all__ = ["Decryptor", "Pseudonym"]


class Decryptor:
    """`scheme_key`, one or several, verifies signatures: Y for an EI, Z for an EP, U for the direct forms.

    With `authorized_party`, a direct form must name that OIN. A value is DER, or its base64 as text.
    No private key is used until every check has passed. Threads may share a decryptor.
    """

    def __init__(
        self, keys: Sequence[RecipientKey], scheme_key: GivenKeys, *, authorized_party: str | None = None
    ) -> None:
        if authorized_party is not None and not is_oin(authorized_party):
            raise InputError("the authorized party is not an OIN of 20 digits")
        self._keys = tuple(keys)
        self._scheme_keys = scheme_keys(scheme_key)
        self._authorized_party = authorized_party

    def identity(self, value: bytes | str) -> str:
        """The BSN, in nine digits, from a signed EI or DEI."""
        return self._identity(_read(value, Kind.EI, Kind.DEI)).bsn

    def pseudonym(self, value: bytes | str) -> Pseudonym:
        """The pseudonym from a signed EP or DEP."""
        return self._pseudonym(_read(value, Kind.EP, Kind.DEP))

    def decrypt(self, value: bytes | str) -> Identity | Pseudonym:
        """Whichever the value holds."""
        envelope = wire.read(wire.as_der(value))
        kind = envelope.content.form.kind
        if kind.is_polymorphic:
            raise InputError(f"the value is {kind.description}, which must be transformed for you first")
        return self._pseudonym(envelope) if kind.is_pseudonym else self._identity(envelope)

    def _identity(self, envelope: Envelope) -> Identity:
        body = envelope.content.body
        key = self._key_for(body, KeyKind.IDENTITY)
        self._verify(envelope, key)
        try:
            bsn = embedding.extract(_decrypt(body, key))
        except PointAtInfinity:
            raise embedding.NoIdentity from None
        return Identity(bsn, body.recipient, body.scheme_key_set_version)

    def _pseudonym(self, envelope: Envelope) -> Pseudonym:
        body = envelope.content.body
        key, closing = self._key_for(body, KeyKind.PSEUDONYM), self._key_for(body, KeyKind.CLOSING)
        direct = self._key_for(body, KeyKind.DIRECT) if envelope.content.form.kind is Kind.DEP else None
        self._verify(envelope, key)
        point = closing.secret.times(_decrypt(body, key))
        if direct:
            point = direct.secret.times(point)
        return Pseudonym(
            point.encode(),
            closing.key_set_version,
            body.recipient,
            body.scheme_key_set_version,
            body.identifier_type or FROM_BSN,
            body.diversifier,
        )

    def _key_for(self, body: Body, kind: KeyKind) -> RecipientKey:
        candidates = [key for key in self._keys if key.kind is kind]
        if not candidates:
            raise InputError(f"the value needs a key of type {kind}, and none was given")
        wanted: list[tuple[str, str, str | int]] = [
            ("recipient", "recipient", body.recipient),
            ("scheme key set version", "scheme_key_set_version", body.scheme_key_set_version),
        ]
        # A closing key outlives the other keys: that is how a recipient keeps its pseudonyms.
        if kind is not KeyKind.CLOSING:
            wanted.append(("key set version", "key_set_version", body.recipient_key_set_version))
        for label, attribute, value in wanted:
            given = sorted({str(getattr(key, attribute)) for key in candidates})
            candidates = [key for key in candidates if getattr(key, attribute) == value]
            if not candidates:
                raise InputError(
                    f"the value is for {label} {value}, but the {kind} key is for {' or '.join(given)}"
                )
        if kind is KeyKind.DIRECT:
            diversifier = diversifier_text(tuple(sorted(body.diversifier)))
            candidates = [key for key in candidates if key.diversifier == diversifier]
            if not candidates:
                raise InputError(f"no {kind} key has the same diversifier as the value")
        if len(candidates) > 1 and len({(key.key_set_version, key.secret.public) for key in candidates}) > 1:
            raise InputError(f"several {kind} keys fit the value, each with another result; give only one")
        return candidates[0]

    def _verify(self, envelope: Envelope, key: RecipientKey) -> None:
        body, wanted = envelope.content.body, self._authorized_party
        if body.ciphertext.public_key != key.secret.public:
            raise InputError(f"the value was encrypted for another {key.kind} key than the one given")
        verification.require_signature(envelope, self._scheme_keys)
        if wanted and envelope.content.form.kind in (Kind.DEI, Kind.DEP) and body.authorized_party != wanted:
            raise InputError(
                f"the value's authorized party is {body.authorized_party or 'absent'}, not {wanted}"
            )


def _read(value: bytes | str, usual: Kind, direct: Kind) -> Envelope:
    envelope = wire.read(wire.as_der(value))
    kind = envelope.content.form.kind
    if kind not in (usual, direct):
        raise InputError(f"the value is {kind.description}, not {usual.description}")
    return envelope


def _decrypt(body: Body, key: RecipientKey) -> Point:
    return body.ciphertext.masked - key.secret.times(body.ciphertext.ephemeral)
