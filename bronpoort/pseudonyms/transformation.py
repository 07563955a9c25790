"""Transformation: from a polymorphic value to one that a single recipient can decrypt."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache, partial

from bronpoort.errors import InputError
from bronpoort.pseudonyms import derivation, signatures, wire
from bronpoort.pseudonyms.curve import ORDER, Point, invert
from bronpoort.pseudonyms.derivation import Party
from bronpoort.pseudonyms.generations import issuance_date
from bronpoort.pseudonyms.masterkeys import MasterKeys
from bronpoort.pseudonyms.scalars import Scalar, random_number
from bronpoort.pseudonyms.schemekeys import SchemeKeys
from bronpoort.pseudonyms.structures import (
    Algorithm,
    Body,
    Ciphertext,
    Content,
    Diversifier,
    Envelope,
    ExtraElements,
    Form,
    Kind,
    diversifier_text,
)

_CACHED_ROUTES = 2048


@dataclass(frozen=True, slots=True)
class Route:
    """From whose value to whose. `scheme_key_set_version` is that of the result."""

    form: Form
    holder: Party
    recipient: Party
    scheme_key_set_version: int
    diversifier: Diversifier = ()


@dataclass(frozen=True, slots=True, repr=False)
class _Factors:
    """Re-shuffling and re-keying for one route, folded into one multiplication per point."""

    rekey: int
    base: Point
    for_ephemeral: Scalar
    for_masked: Scalar
    public_key: Point


class Transformer:
    """Holds no key that decrypts, so it never sees a BSN or a pseudonym."""

    def __init__(self, oin: str, schemes: Mapping[int, SchemeKeys], keys: Mapping[int, MasterKeys]) -> None:
        self._oin, self._schemes, self._keys = oin, schemes, keys
        self._audits = {version: one.audit("transformation_audit") for version, one in keys.items()}
        self._factors = lru_cache(_CACHED_ROUTES)(self._derive_factors)

    def transform(self, envelope: Envelope, route: Route, extra: ExtraElements) -> bytes:
        body, form = self.rekeyed(envelope, route), route.form
        factors = self._factors(envelope.content.body.scheme_key_set_version, route)
        audit_element = self._audits[route.scheme_key_set_version].next()
        content = Content(form, body, audit_element, issuance_date=issuance_date(form), extra_elements=extra)
        sign = signatures.sign_sdsa if form.algorithm is Algorithm.SDSA else signatures.sign_schnorr
        return wire.write(content, partial(sign, factors.rekey, factors.base))

    def rekeyed(self, envelope: Envelope, route: Route) -> Body:
        """The result without its signature, which for a direct form is activation's to give."""
        source, is_pseudonym = envelope.content.body, route.form.kind.is_pseudonym
        given = self._verified(envelope, Kind.PP if is_pseudonym else Kind.PI, route.holder)
        factors, nonce = self._factors(source.scheme_key_set_version, route), Scalar(random_number())
        # Re-randomise first, so that the long-lived factors never meet a point that the caller knows.
        ciphertext = Ciphertext(
            factors.for_ephemeral.times(given.ephemeral + nonce.public),
            factors.for_masked.times(given.masked + nonce.times(given.public_key)),
            factors.public_key,
        )
        return Body(
            scheme_key_set_version=route.scheme_key_set_version,
            creator=self._oin,
            recipient=route.recipient.oin,
            recipient_key_set_version=route.recipient.key_set_version,
            ciphertext=ciphertext,
            identifier_type=source.identifier_type if is_pseudonym else None,
            diversifier=route.diversifier,
        )

    def _verified(self, envelope: Envelope, kind: Kind, holder: Party) -> Ciphertext:
        content, body = envelope.content, envelope.content.body
        if content.form.kind not in (kind, Kind.PIP):
            raise InputError(f"the value is {content.form.kind.description}, not {kind.description}")
        if (body.recipient, body.recipient_key_set_version) != (holder.oin, holder.key_set_version):
            raise InputError(
                f"the value is for transforming party {body.recipient} with key set version "
                f"{body.recipient_key_set_version}, not for {holder.oin} with version "
                f"{holder.key_set_version}"
            )
        scheme = self._schemes[body.scheme_key_set_version]
        given = (body.pseudonym_ciphertext if kind is Kind.PP else None) or body.ciphertext
        if given.public_key != (scheme.pseudonym if kind is Kind.PP else scheme.identity):
            raise InputError("the value was activated under other scheme keys")
        if content.signing_key_version != scheme.signing_key_version:
            raise InputError(f"there is no version {content.signing_key_version} of the signing key")
        if not signatures.ecdsa_holds(envelope, scheme.verification):
            raise InputError("the value's signature is wrong: it was altered after its activation")
        return given

    def _derive_factors(self, source_version: int, route: Route) -> _Factors:
        version, recipient, kind = route.scheme_key_set_version, route.recipient, route.form.kind
        source, target, scheme = self._keys[source_version], self._keys[version], self._schemes[version]
        if source.origin != target.origin:
            raise InputError(
                f"a value of scheme key set version {source_version} cannot be delivered in version "
                f"{version}, since neither was made from the other by rotation"
            )
        shuffle = derivation.adherence_factor(source.master("AA"), route.holder)
        if kind.is_pseudonym:
            name, base, diversifier = "z", scheme.pseudonym, diversifier_text(route.diversifier)
            rekey = derivation.pseudonym_factor(target.master("PE"), recipient, version)
            shuffle *= derivation.shuffle_factor(target.master("PS"), recipient, diversifier)
            if kind is Kind.DEP:
                direct = derivation.direct_factor(target.master("DR"), recipient, version, diversifier)
                shuffle *= invert(direct, ORDER)
        else:
            name, base = "y", scheme.identity
            rekey = derivation.identity_factor(target.master("IE"), recipient, version)
        divisor = invert(rekey * target.rotation_factor(name), ORDER)
        for_ephemeral = Scalar(shuffle * source.rotation_factor(name) * divisor)
        return _Factors(rekey, base, for_ephemeral, Scalar(shuffle), Scalar(rekey).times(base))
