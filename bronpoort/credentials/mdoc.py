"""The mdoc of ISO/IEC 18013-5, as OpenID4VCI issues it and OpenID4VP presents it."""

import hashlib
import secrets
import time
from collections.abc import Mapping
from datetime import datetime
from typing import Any

import cbor2

from bronpoort import base64url
from bronpoort.clock import utc_text
from bronpoort.credentials import cose, signed
from bronpoort.credentials.model import (
    MAX_BYTES,
    MAX_DEPTH,
    MAX_DISCLOSURES,
    Credential,
    Rejected,
    StatusReference,
    require_current,
)
from bronpoort.credentials.trusted import TrustedList
from bronpoort.errors import InputError
from bronpoort.keys.signing import SigningKey

_HASHES = {"SHA-256": hashlib.sha256, "SHA-384": hashlib.sha384, "SHA-512": hashlib.sha512}


def issue(
    key: SigningKey,
    *,
    doctype: str,
    claims: Mapping[str, Mapping[str, Any]],
    holder_key: Mapping[str, Any],
    issued: datetime,
    expires: datetime,
    status: StatusReference | None = None,
) -> str:
    """IssuerSigned in base64url. `claims` are by namespace; an element is disclosed whole or not at all.

    `holder_key` is a public JWK. With a key in a token this blocks: go through `key.use`.
    """
    if not 0 < sum(map(len, claims.values())) <= MAX_DISCLOSURES:
        raise InputError(f"an mdoc has from 1 to {MAX_DISCLOSURES} elements")
    items = {namespace: _items(elements) for namespace, elements in claims.items() if elements}
    # A verifier refuses a signature that is dated before its certificate.
    start = _time(max(issued, key.certificates[0].not_valid_before_utc))
    security_object = {
        "version": "1.0",
        "digestAlgorithm": "SHA-256",
        "valueDigests": {
            namespace: {number: hashlib.sha256(cbor2.dumps(own[number])).digest() for number in sorted(own)}
            for namespace, own in items.items()
        },
        "deviceKeyInfo": {"deviceKey": cose.key_of(holder_key)},
        "docType": doctype,
        "validityInfo": {"signed": start, "validFrom": start, "validUntil": _time(expires)},
        **({"status": status.claim()} if status else {}),
    }
    issuer_signed = {
        "nameSpaces": {namespace: list(own.values()) for namespace, own in items.items()},
        "issuerAuth": cose.sign(key, cbor2.dumps(cose.wrap(security_object))),
    }
    credential = base64url.encode(cbor2.dumps(issuer_signed))
    if len(credential) > MAX_BYTES:
        raise InputError(f"a credential can be at most {MAX_BYTES >> 20} MiB")
    return credential


def _items(elements: Mapping[str, Any]) -> dict[int, cbor2.CBORTag]:
    # Shuffled, so that a number says nothing of the elements that were left out.
    numbers = secrets.SystemRandom().sample(range(len(elements)), len(elements))
    items = {}
    for number, (name, value) in zip(numbers, elements.items(), strict=True):
        item = {"digestID": number, "random": secrets.token_bytes(16), "elementIdentifier": name}
        try:
            items[number] = cose.wrap({**item, "elementValue": value})
            cose.unwrap(items[number], name)
        except (cbor2.CBORError, ValueError, RecursionError, Rejected):
            limits = f"{MAX_BYTES >> 20} MiB and {MAX_DEPTH} levels"
            raise InputError(f"the element {name!r} must be plain data of at most {limits}") from None
    return items


def _time(moment: datetime) -> cbor2.CBORTag:
    return cbor2.CBORTag(0, utc_text(moment.timestamp()))


def session_transcript(client_id: str, nonce: str, thumbprint: bytes | None, response_uri: str) -> list[Any]:
    """What ties a presentation to one request (OpenID4VP, B.2.6.1). `thumbprint` is the encryption key's."""
    handover = cbor2.dumps([client_id, nonce, thumbprint, response_uri])
    return [None, None, ["OpenID4VPHandover", hashlib.sha256(handover).digest()]]


def device_authentication(transcript: list[Any], doctype: str, namespaces: cbor2.CBORTag) -> bytes:
    return cbor2.dumps(cose.wrap(["DeviceAuthentication", transcript, doctype, namespaces]))


def read(text: object) -> Any:
    if isinstance(text, str) and len(text) > MAX_BYTES:
        raise Rejected("malformed", f"the mdoc is larger than {MAX_BYTES >> 20} MiB")
    return cose.read(
        signed.decode(text.rstrip("=") if isinstance(text, str) else text, "the mdoc"), "the mdoc"
    )


def verify_presentation(text: object, trusted: TrustedList, *, transcript: list[Any]) -> Credential:
    """A DeviceResponse of one document, which the holder has bound to this request."""
    match read(text):
        case {"status": 0, "documents": [{"docType": doctype, "issuerSigned": issuer_signed} as document]}:
            credential = verify_issuer_signed(issuer_signed, trusted, None)
        case _:
            raise Rejected("malformed", "the mdoc is not a successful DeviceResponse with one document")
    if doctype != credential.type:
        raise Rejected("bad_signature", "the mdoc is presented as another docType than its issuer signed")
    match document.get("deviceSigned"):
        case {"nameSpaces": namespaces, "deviceAuth": {"deviceSignature": signature}}:
            # What a device says of itself is signed by no issuer, so it is checked and then left out.
            cose.unwrap(namespaces, "the device's nameSpaces")
            key = signed.public_key_of(credential.holder_key, "the holder's key")
            proof = cose.Sign1.of(signature, "the device's signature")
        case _:
            raise Rejected("not_bound", "the presentation has no deviceSignature")
    try:
        proof.verify_with(key, device_authentication(transcript, doctype, namespaces))
    except Rejected:
        problem = "the device's signature is by another key, or for another nonce or audience"
        raise Rejected("not_bound", problem) from None
    return credential


def verify_issuer_signed(issuer_signed: object, trusted: TrustedList, now: float | None) -> Credential:
    """A credential as it was issued. This says nothing of who holds it, nor of its status."""
    if not isinstance(issuer_signed, Mapping):
        raise Rejected("malformed", "the mdoc's IssuerSigned is not a map")
    seal = cose.Sign1.of(issuer_signed.get("issuerAuth"), "the credential")
    chain = trusted.verify(seal.certificates, "the credential", now)
    seal.verify_with(chain[0].public_key())
    what = "the mobile security object"
    match security_object := cose.unwrap(cose.read(seal.payload, what), what):
        case {
            "version": "1.0",
            "digestAlgorithm": str(algorithm),
            "valueDigests": Mapping() as digests,
            "deviceKeyInfo": {"deviceKey": device_key},
            "docType": str(doctype),
            "validityInfo": {
                "signed": datetime() as dated,
                "validFrom": datetime() as start,
                "validUntil": datetime() as end,
            },
        } if algorithm in _HASHES and dated.tzinfo and start.tzinfo and end.tzinfo:
            pass
        case _:
            raise Rejected("malformed", f"{what} lacks a part, or has an unknown version or digest")
    require_current("the credential", time.time() if now is None else now, start.timestamp(), end.timestamp())
    if not chain[0].not_valid_before_utc <= dated <= chain[0].not_valid_after_utc:
        raise Rejected("untrusted", "the credential was signed outside the validity of its certificate")
    claims = _claims(issuer_signed.get("nameSpaces", {}), digests, algorithm)
    status = StatusReference.of(security_object.get("status"))
    return Credential("mso_mdoc", doctype, claims, chain, cose.jwk_of(device_key), end, status)


def _claims(namespaces: object, digests: Mapping[Any, Any], algorithm: str) -> dict[str, Any]:
    if not isinstance(namespaces, Mapping) or not all(
        isinstance(name, str) and isinstance(items, list | tuple) for name, items in namespaces.items()
    ):
        raise Rejected("malformed", "the mdoc's nameSpaces are not lists by name")
    if sum(map(len, namespaces.values())) > MAX_DISCLOSURES:
        raise Rejected("malformed", f"the mdoc has more than {MAX_DISCLOSURES} elements")
    claims: dict[str, Any] = {}
    for namespace, items in namespaces.items():
        elements, own = claims.setdefault(namespace, {}), digests.get(namespace)
        for item in items:
            match cose.unwrap(item, "an element of the mdoc"):
                case {"digestID": int(number), "elementIdentifier": str(name), "elementValue": value}:
                    found = _HASHES[algorithm](cbor2.dumps(item)).digest()
                case _:
                    raise Rejected("malformed", "an element of the mdoc lacks its number, name or value")
            if not isinstance(own, Mapping) or own.get(number) != found:
                raise Rejected("bad_signature", "the mdoc has an element that its issuer did not sign")
            if name in elements:
                raise Rejected("malformed", "the mdoc has an element twice")
            elements[name] = value
    return claims
