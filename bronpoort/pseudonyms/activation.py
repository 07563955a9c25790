"""Activation: from a BSN, or another identifier, to its polymorphic forms."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from bronpoort.errors import InputError
from bronpoort.identifiers import is_bsn
from bronpoort.pseudonyms import derivation, embedding, pip, traces, wire
from bronpoort.pseudonyms.curve import ORDER, Point, invert
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.generations import issuance_date
from bronpoort.pseudonyms.keyfiles import KeyKind, RecipientKey
from bronpoort.pseudonyms.masterkeys import MasterKeys
from bronpoort.pseudonyms.scalars import Scalar, random_number
from bronpoort.pseudonyms.schemekeys import SchemeKeys, write_scheme_key
from bronpoort.pseudonyms.structures import (
    FROM_BSN,
    FROM_EIDAS,
    Body,
    Ciphertext,
    Content,
    ExtraElements,
    Form,
    Kind,
)

OtherKind = Literal["eidas", "stamsleutel", "legal"]

MAX_IDENTIFIER_LENGTH = 1024

_LETTERS = {"eidas": FROM_EIDAS, "stamsleutel": "S", "legal": "L"}
_CACHED_HOLDERS = 256


@dataclass(frozen=True, slots=True)
class Polymorphic:
    """A person's signed PI and PP, in DER. Only their holder can have them transformed."""

    identity: bytes
    pseudonym: bytes


class Activator:
    """Sees BSNs, but holds no key of a dienstverlener and none that opens a PI or PP."""

    def __init__(
        self,
        own: Party,
        scheme: SchemeKeys,
        keys: MasterKeys,
        derived: Mapping[str, bytes],
        keep: Callable[[traces.TraceRow], None] | None,
    ) -> None:
        self._own, self._scheme, self._keys, self._keep = own, scheme, keys, keep
        self._sign, self._audit = keys.signer(), keys.audit("activation_audit")
        self._tracing_key = derived["T"]
        self._own_key, self._register_factor = (
            Scalar(
                int.from_bytes(derived[name])
                * derivation.blinding_factor(keys.master("IW"), name, keys.version)
            )
            for name in ("own", "register")
        )
        self._adherence = lru_cache(_CACHED_HOLDERS)(self._derive_adherence)

    def activate(self, bsn: str, holder: Party) -> Polymorphic:
        return Polymorphic(self.identity(bsn, holder), self.pseudonym(bsn, holder))

    def identity(self, bsn: str, holder: Party) -> bytes:
        ciphertext = self._encrypt(_embed(bsn), self._scheme.identity, holder, random_number())
        return self.sign(Form.PI, self._body(holder, ciphertext))

    def pseudonym(self, bsn: str, holder: Party) -> bytes:
        ciphertext = self._encrypt(self._kept_person(bsn), self._scheme.pseudonym, holder, random_number())
        return self.sign(Form.PP, self._body(holder, ciphertext, FROM_BSN))

    def activate_other(self, kind: OtherKind, identifier: str, holder: Party) -> bytes:
        if kind not in _LETTERS:
            raise InputError(f"an identifier's kind is one of: {', '.join(_LETTERS)}")
        if not (identifier.strip() and len(identifier) <= MAX_IDENTIFIER_LENGTH and identifier.isprintable()):
            raise InputError(f"an identifier is 1 to {MAX_IDENTIFIER_LENGTH} printable characters")
        person = derivation.person_point(self._keys.master("IW"), _LETTERS[kind], identifier)
        self._leave_trace(person, kind, identifier)
        ciphertext = self._encrypt(person, self._scheme.pseudonym, holder, random_number())
        # The wire format knows two types only, so all that is not a BSN travels as the second.
        return self.sign(Form.PP, self._body(holder, ciphertext, FROM_EIDAS))

    def combined(self, bsn: str, holder: Party, *, verifiable: bool) -> bytes:
        identity, nonce = _embed(bsn), random_number()
        body = replace(
            self._body(holder, self._encrypt(identity, self._scheme.identity, holder, nonce), FROM_BSN),
            pseudonym_ciphertext=self._encrypt(self._kept_person(bsn), self._scheme.pseudonym, holder, nonce),
        )
        signed = self.sign(Form.PIP, body)
        if not verifiable:
            return signed
        inverse = invert(self._adherence(holder), ORDER)
        return pip.prove(
            signed,
            identity=identity,
            nonce=nonce,
            inverse_adherence=inverse,
            proof_key=self.proof_key(holder),
        )

    def proof_key(self, holder: Party) -> Point:
        return Scalar(self._adherence(holder)).times(self._scheme.identity)

    def register_reference(self, bsn: str) -> str:
        return hashlib.sha256(self._register_factor.times(self._person(bsn)).encode()).hexdigest()

    def for_authority(self, bsn: str) -> bytes:
        nonce, key = Scalar(random_number()), self._own_key.public
        body = self._body(self._own, Ciphertext(nonce.public, _embed(bsn) + nonce.times(key), key))
        return self.sign(Form.DEI_V2, replace(body, authorized_party=self._own.oin))

    def own_identity(self, value: bytes) -> str:
        own, scheme = self._own, self._scheme
        direct = wire.read(value).content.form.kind is Kind.DEI
        key = RecipientKey(KeyKind.IDENTITY, own.oin, own.key_set_version, scheme.version, self._own_key)
        verifying = Point.of(scheme.verification) if direct else scheme.identity
        return Decryptor([key], write_scheme_key(verifying)).identity(value)

    def sign(self, form: Form, body: Body, extra: ExtraElements = ()) -> bytes:
        version = self._scheme.signing_key_version
        return wire.write(
            Content(form, body, self._audit.next(), version, issuance_date(form), extra), self._sign
        )

    def _person(self, bsn: str) -> Point:
        identifier = embedding.identifier_of(_checked(bsn))
        return derivation.person_point(self._keys.master("IW"), FROM_BSN, identifier)

    def _kept_person(self, bsn: str) -> Point:
        person = self._person(bsn)
        self._leave_trace(person, "bsn", bsn)
        return person

    def _leave_trace(self, person: Point, kind: str, identifier: str) -> None:
        if self._keep:
            self._keep(traces.seal(self._tracing_key, person, traces.Traced(kind, identifier)))

    def _derive_adherence(self, holder: Party) -> int:
        return derivation.adherence_factor(self._keys.master("AA"), holder)

    def _encrypt(self, message: Point, scheme_key: Point, holder: Party, number: int) -> Ciphertext:
        nonce, inverse = Scalar(number), Scalar(invert(self._adherence(holder), ORDER))
        return Ciphertext(nonce.public, inverse.times(message) + nonce.times(scheme_key), scheme_key)

    def _body(self, holder: Party, ciphertext: Ciphertext, identifier_type: str | None = None) -> Body:
        return Body(
            self._scheme.version,
            self._own.oin,
            holder.oin,
            holder.key_set_version,
            ciphertext,
            identifier_type,
        )


def _checked(bsn: str) -> str:
    if not is_bsn(bsn):
        raise InputError("only a BSN can be activated: nine digits that pass the 11-test")
    return bsn


def _embed(bsn: str) -> Point:
    return embedding.embed(_checked(bsn))
