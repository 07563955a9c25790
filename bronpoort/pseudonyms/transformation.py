"""Transformation: from a polymorphic value to one that a single recipient can decrypt."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import lru_cache, partial

from bronpoort.errors import InputError
from bronpoort.pseudonyms import derivation, signatures, wire
from bronpoort.pseudonyms.audit import AuditElements
from bronpoort.pseudonyms.curve import ORDER, Point, invert
from bronpoort.pseudonyms.derivation import MasterKey, Party
from bronpoort.pseudonyms.scalars import Scalar, random_number
from bronpoort.pseudonyms.schemekeys import SchemeKeys
from bronpoort.pseudonyms.structures import Body, Ciphertext, Content, Envelope, Form, Kind

_CACHED_RECIPIENTS = 2048


@dataclass(frozen=True, slots=True, repr=False)
class _Factors:
    """Re-shuffling and re-keying for one recipient, folded into one multiplication per point."""

    rekey: int
    for_ephemeral: Scalar
    for_masked: Scalar
    public_key: Point


class Transformer:
    """Holds no key that decrypts, so it never sees a BSN or a pseudonym."""

    def __init__(
        self,
        *,
        party: Party,
        scheme: SchemeKeys,
        adherence: int,
        identity_master: MasterKey,
        pseudonym_master: MasterKey,
        shuffle_master: MasterKey,
        audit: AuditElements,
    ) -> None:
        self._party, self._scheme, self._adherence, self._audit = party, scheme, adherence, audit
        self._identity_master, self._pseudonym_master = identity_master, pseudonym_master
        self._shuffle_master = shuffle_master
        self._factors = lru_cache(_CACHED_RECIPIENTS)(self._derive_factors)

    def encrypted_identity(self, pi: Envelope, recipient: Party) -> bytes:
        source = self._verified(pi, Kind.PI, self._scheme.identity)
        return self._transform(source, Form.EI_V2, recipient)

    def encrypted_pseudonym(self, pp: Envelope, recipient: Party) -> bytes:
        source = self._verified(pp, Kind.PP, self._scheme.pseudonym)
        return self._transform(source, Form.EP_V2, recipient)

    def _verified(self, envelope: Envelope, kind: Kind, scheme_key: Point) -> Body:
        content, body = envelope.content, envelope.content.body
        if content.form.kind is not kind:
            raise InputError(f"the value is {content.form.kind.description}, not {kind.description}")
        if (body.recipient, body.recipient_key_set_version) != (self._party.oin, self._party.key_set_version):
            raise InputError(
                f"the value is for transforming party {body.recipient} with key set version "
                f"{body.recipient_key_set_version}, not for {self._party.oin} with version "
                f"{self._party.key_set_version}"
            )
        if body.scheme_key_set_version != self._scheme.version or body.ciphertext.public_key != scheme_key:
            raise InputError("the value was activated under other scheme keys")
        if content.signing_key_version != self._scheme.signing_key_version:
            raise InputError(f"there is no version {content.signing_key_version} of the signing key")
        if not signatures.ecdsa_holds(envelope, self._scheme.verification):
            raise InputError("the value's signature is wrong: it was altered after its activation")
        return body

    def _derive_factors(self, form: Form, recipient: Party) -> _Factors:
        scheme, shuffle = self._scheme, self._adherence
        if form.kind.is_pseudonym:
            base = scheme.pseudonym
            rekey = derivation.pseudonym_factor(self._pseudonym_master, recipient, scheme.version)
            shuffle *= derivation.shuffle_factor(self._shuffle_master, recipient)
        else:
            base = scheme.identity
            rekey = derivation.identity_factor(self._identity_master, recipient, scheme.version)
        for_ephemeral = Scalar(shuffle * invert(rekey, ORDER))
        return _Factors(rekey, for_ephemeral, Scalar(shuffle), Scalar(rekey).times(base))

    def _transform(self, source: Body, form: Form, recipient: Party) -> bytes:
        factors, given = self._factors(form, recipient), source.ciphertext
        nonce = Scalar(random_number())
        # Re-randomise first, so that the long-lived factors never meet a point that the caller knows.
        ciphertext = Ciphertext(
            factors.for_ephemeral.times(given.ephemeral + nonce.public),
            factors.for_masked.times(given.masked + nonce.times(given.public_key)),
            factors.public_key,
        )
        body = Body(
            scheme_key_set_version=self._scheme.version,
            creator=self._party.oin,
            recipient=recipient.oin,
            recipient_key_set_version=recipient.key_set_version,
            ciphertext=ciphertext,
            identifier_type=source.identifier_type,
        )
        content = Content(form, body, self._audit.next(), issuance_date=f"{datetime.now(UTC):%Y%m}01")
        return wire.write(content, partial(signatures.sign_sdsa, factors.rekey, given.public_key))
