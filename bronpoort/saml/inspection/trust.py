"""Checking signatures and opening ciphertext with the keys that the operator named."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from cryptography import x509

from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey
from bronpoort.saml.bindings import read_redirect
from bronpoort.saml.catalog.elements import own_certificate
from bronpoort.saml.catalog.reading import is_signed
from bronpoort.saml.encryption import Undecryptable, unverified_plaintext
from bronpoort.saml.inspection.values import Found, attribute_at, texts_at, without_empty
from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.saml.signatures import signed_content
from bronpoort.xmldoc.algorithms import EIDAS, ETD, Allowlist
from bronpoort.xmldoc.document import Element, Rejected, instant
from bronpoort.xmldoc.names import DS, MD, SAML, SAMLP, XENC
from bronpoort.xmldoc.signing import key_name

MAX_CHECKS = 200
"""Signatures and encrypted elements in one document that are put to a key."""


@dataclass
class Keys:
    certificates: Sequence[x509.Certificate] = ()
    """These count for any issuer."""
    entities: Mapping[str, Element] = field(default_factory=dict)
    """EntityDescriptors, whose keys count for that entity alone."""
    private: Sequence[SigningKey] = ()


class Examiner:
    def __init__(self, keys: Keys, now: datetime) -> None:
        self.keys, self._now = keys, now
        self.tally: Counter[str] = Counter()
        self._checks = 0

    @property
    def verifies(self) -> bool:
        return bool(self.keys.certificates or self.keys.entities)

    def signature(self, element: Element) -> Found:
        signature = element.find(f"{DS}Signature")
        if signature is None or not is_signed(element):
            return {"status": "absent" if signature is None else "empty"}
        algorithm = attribute_at(signature, f"{DS}SignedInfo/{DS}SignatureMethod", "Algorithm")
        allowed = _allowlist_of(algorithm)
        whole = element.getparent() is None and not str(element.tag).startswith((SAML, SAMLP))

        def verify(key: PeerKey, moment: datetime) -> object:
            return signed_content(element, [key], allowed, moment, whole=whole)

        told = {
            "algorithm": algorithm,
            "key_names": texts_at(signature, f"{DS}KeyInfo/{DS}KeyName"),
            "enclosed_certificate": describe_certificate(own_certificate(signature)),
        }
        return self._outcome(element, allowed, verify) | without_empty(told)

    def query_signature(self, message: Element, query: bytes, algorithm: str | None) -> Found:
        allowed, issuer = _allowlist_of(algorithm), _issuer(message)

        def verify(key: PeerKey, moment: datetime) -> object:
            return read_redirect(query, str(message.tag), {issuer: Peer(issuer, allowed, [key])}, moment)

        return self._outcome(message, allowed, verify) | {"algorithm": algorithm}

    def _outcome(
        self, element: Element, allowed: Allowlist, verify: Callable[[PeerKey, datetime], object]
    ) -> Found:
        of_issuer = self._signing_keys(_issuer(element))
        keys = [*of_issuer, *map(PeerKey, self.keys.certificates)]
        problems = []
        for key in keys:
            self._count()
            # At a moment when the certificate held, so that an old message can still be examined.
            certificate = key.certificate
            try:
                verify(key, certificate.not_valid_before_utc)
            except Rejected as why:
                problems.append(why.problem.replace("the sender's metadata", "what you named"))
                continue
            self.tally["verified"] += 1
            return {
                "status": "verified",
                "rules": allowed.name,
                "certificate": describe_certificate(certificate),
                "certificate_valid_now": key.is_usable(allowed, self._now),
            }
        # Advice is another party's, for whom a certificate on the command line was hardly meant.
        if not keys or (not of_issuer and next(element.iterancestors(f"{SAML}Advice"), None) is not None):
            self.tally["not checked"] += 1
            return {"status": "not checked", "why": "you named no key of its issuer"}
        self.tally["failed"] += 1
        return {"status": "failed", "why": "; ".join(dict.fromkeys(problems))}

    def _signing_keys(self, issuer: str) -> list[PeerKey]:
        if (entity := self.keys.entities.get(issuer)) is None:
            return []
        return [
            PeerKey(certificate, tuple(texts_at(descriptor, f"{DS}KeyInfo/{DS}KeyName")))
            for descriptor in entity.iterfind(f"*/{MD}KeyDescriptor")
            if descriptor.get("use") != "encryption" and (certificate := own_certificate(descriptor))
        ]

    def opened(self, container: Element) -> tuple[Found, Element | None]:
        """What is seen from outside, and the plaintext if one of the keys fits."""
        wrapped = list(container.iter(f"{XENC}EncryptedKey"))
        cipher = attribute_at(container, f"{XENC}EncryptedData/{XENC}EncryptionMethod", "Algorithm")
        recipients = list(dict.fromkeys(key.get("Recipient", "") for key in wrapped))
        told = without_empty(
            {
                "cipher": cipher,
                "key_transport": attribute_at(
                    container, f".//{XENC}EncryptedKey/{XENC}EncryptionMethod", "Algorithm"
                ),
                "key_agreement": attribute_at(container, f".//{XENC}AgreementMethod", "Algorithm"),
                "recipients": [name for name in recipients if name],
            }
        )
        allowed = EIDAS if any(each.uri == cipher for each in EIDAS.ciphers) else ETD
        why = "you named no --key"
        for recipient in (recipients or [""]) if self.keys.private else ():
            self._count()
            try:
                plain = unverified_plaintext(container, recipient, self.keys.private, allowed)
            except Rejected as fault:
                why = "no key that you named fits" if isinstance(fault, Undecryptable) else fault.problem
                continue
            self.tally["decrypted"] += 1
            return {"status": "decrypted"} | told, plain
        self.tally["not decrypted"] += 1
        return {"status": "not decrypted", "why": why} | told, None

    def _count(self) -> None:
        self._checks += 1
        if self._checks > MAX_CHECKS:
            raise InputError(f"this takes more than the limit of {MAX_CHECKS} verifications and decryptions")


def _allowlist_of(algorithm: str | None) -> Allowlist:
    return ETD if any(method.uri == algorithm for method in ETD.methods) else EIDAS


def _issuer(element: Element) -> str:
    return element.get("entityID") or element.findtext(f"{SAML}Issuer", "").strip()


def describe_certificate(certificate: x509.Certificate | None) -> Found | None:
    if certificate is None:
        return None
    return {
        "subject": certificate.subject.rfc4514_string(),
        "sha256": key_name(certificate),
        "not_after": instant(certificate.not_valid_after_utc),
    }
