"""Decryption by a dienstverlener, of our values and of BSNk's own."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bronpoort.errors import InputError
from bronpoort.pseudonyms import embedding, signatures, wire
from bronpoort.pseudonyms.curve import Point, PointAtInfinity
from bronpoort.pseudonyms.keyfiles import KeyKind, RecipientKey
from bronpoort.pseudonyms.schemekeys import read_scheme_key
from bronpoort.pseudonyms.structures import Algorithm, Body, Envelope, Kind, diversifier_text

_SCHEME_KEY_NAMES = {Kind.EI: "Y (IP_P)", Kind.EP: "Z (PP_P)", Kind.DEI: "U", Kind.DEP: "U"}


@dataclass(frozen=True, slots=True)
class Pseudonym:
    """BSNk's decrypted pseudonym structure, and the uncompressed point inside it."""

    der: bytes = field(repr=False)
    point: bytes = field(repr=False)


class Decryptor:
    """`scheme_key` verifies signatures: Y for identities, Z for pseudonyms, U for the direct forms.

    No private key is used until every check has passed.
    """

    def __init__(self, keys: Sequence[RecipientKey], scheme_key: str) -> None:
        self._keys = tuple(keys)
        self._scheme_key = read_scheme_key(scheme_key)

    def identity(self, value: bytes) -> str:
        """The BSN, in nine digits, from a signed EI or DEI."""
        envelope = _read(value, Kind.EI, Kind.DEI)
        key = self._key_for(envelope.content.body, KeyKind.IDENTITY)
        self._verify(envelope, key)
        try:
            return embedding.extract(_decrypt(envelope.content.body, key))
        except PointAtInfinity:
            raise embedding.NoIdentity from None

    def pseudonym(self, value: bytes) -> Pseudonym:
        """The pseudonym from a signed EP or DEP."""
        envelope = _read(value, Kind.EP, Kind.DEP)
        body = envelope.content.body
        key, closing = self._key_for(body, KeyKind.PSEUDONYM), self._key_for(body, KeyKind.CLOSING)
        direct = self._key_for(body, KeyKind.DIRECT) if envelope.content.form.kind is Kind.DEP else None
        self._verify(envelope, key)
        point = closing.secret.times(_decrypt(body, key))
        if direct:
            point = direct.secret.times(point)
        return Pseudonym(wire.write_decrypted_pseudonym(body, closing.key_set_version, point), point.encode())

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
            candidates = [key for key in candidates if key.diversifier == diversifier_text(body.diversifier)]
            if not candidates:
                raise InputError(f"no {kind} key has the same diversifier as the value")
        if len(candidates) > 1 and len({(key.key_set_version, key.secret.public) for key in candidates}) > 1:
            raise InputError(f"several {kind} keys fit the value, each with another result; give only one")
        return candidates[0]

    def _verify(self, envelope: Envelope, key: RecipientKey) -> None:
        form = envelope.content.form
        if envelope.content.body.ciphertext.public_key != key.secret.public:
            raise InputError(f"the value was encrypted for another {key.kind} key than the one given")
        if form.algorithm is Algorithm.ECDSA:
            holds = signatures.ecdsa_holds(envelope, self._scheme_key.as_public_key())
        else:
            holds = signatures.schnorr_holds(envelope, self._scheme_key, key.secret.public)
        if not holds:
            raise InputError(
                "the value's signature is wrong: it was altered, or the scheme key is not the "
                f"{_SCHEME_KEY_NAMES[form.kind]} that {form.kind.description} needs"
            )


def _read(value: bytes, usual: Kind, direct: Kind) -> Envelope:
    envelope = wire.read(value)
    kind = envelope.content.form.kind
    if kind not in (usual, direct):
        raise InputError(f"the value is {kind.description}, not {usual.description}")
    return envelope


def _decrypt(body: Body, key: RecipientKey) -> Point:
    return body.ciphertext.masked - key.secret.times(body.ciphertext.ephemeral)
