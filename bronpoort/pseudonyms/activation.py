"""Activation: from a BSN to its polymorphic identity and pseudonym."""

from dataclasses import dataclass
from functools import partial

from cryptography.hazmat.primitives.asymmetric import ec

from bronpoort.errors import InputError
from bronpoort.identifiers import is_bsn
from bronpoort.pseudonyms import derivation, embedding, signatures, wire
from bronpoort.pseudonyms.audit import AuditElements
from bronpoort.pseudonyms.curve import Point
from bronpoort.pseudonyms.derivation import MasterKey, Party
from bronpoort.pseudonyms.scalars import Scalar, SecretScalar, random_number
from bronpoort.pseudonyms.schemekeys import SchemeKeys
from bronpoort.pseudonyms.structures import FROM_BSN, Body, Ciphertext, Content, Form


@dataclass(frozen=True, slots=True)
class Polymorphic:
    """A person's signed PI and PP, in DER. Only the transforming party can use them."""

    identity: bytes
    pseudonym: bytes


@dataclass(frozen=True, slots=True, kw_only=True, repr=False)
class Activator:
    """Sees BSNs, but holds no key that decrypts or that belongs to a recipient."""

    oin: str
    transformer: Party
    scheme: SchemeKeys
    inverse_adherence: SecretScalar
    person_master: MasterKey
    signing_key: ec.EllipticCurvePrivateKey
    audit: AuditElements

    def activate(self, bsn: str) -> Polymorphic:
        if not is_bsn(bsn):
            raise InputError("only a BSN can be activated: nine digits that pass the 11-test")
        person = derivation.person_point(self.person_master, FROM_BSN, embedding.identifier_of(bsn))
        return Polymorphic(
            identity=self._encrypt(Form.PI, embedding.embed(bsn), self.scheme.identity),
            pseudonym=self._encrypt(Form.PP, person, self.scheme.pseudonym),
        )

    def _encrypt(self, form: Form, message: Point, scheme_key: Point) -> bytes:
        nonce = Scalar(random_number())
        masked = self.inverse_adherence.times(message) + nonce.times(scheme_key)
        body = Body(
            scheme_key_set_version=self.scheme.version,
            creator=self.oin,
            recipient=self.transformer.oin,
            recipient_key_set_version=self.transformer.key_set_version,
            ciphertext=Ciphertext(nonce.public, masked, scheme_key),
            identifier_type=FROM_BSN if form.kind.is_pseudonym else None,
        )
        content = Content(form, body, self.audit.next(), self.scheme.signing_key_version)
        return wire.write(content, partial(signatures.sign_ecdsa, self.signing_key))
