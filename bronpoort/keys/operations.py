"""What is asked of a token, in the terms of PKCS#11: plain values in, plain values out."""

from typing import Any

from asn1crypto.core import OctetString

from bronpoort.errors import InputError
from bronpoort.keys.sessions import Absent, pkcs11
from bronpoort.keys.uri import TokenUri

Attributes = dict[str, Any]
"""By name, without `CKA_`."""

NO_KEY = "the token has no such key"

_CONSTANTS = ("CLASS", "KEY_TYPE")
_GUARDED = {"TOKEN": True, "PRIVATE": True, "SENSITIVE": True, "EXTRACTABLE": False}
_NOTE = {"CLASS": "CKO_DATA", "APPLICATION": "bronpoort"}
_KEY_CLASSES = ("CKO_PRIVATE_KEY", "CKO_SECRET_KEY")


def _template(attributes: Attributes) -> list[tuple[int, Any]]:
    p11 = pkcs11()
    return [
        (getattr(p11, f"CKA_{name}"), getattr(p11, value) if name in _CONSTANTS else value)
        for name, value in attributes.items()
        if value is not None
    ]


def _read(session: Any, handle: Any, *names: str) -> list[Any]:
    values = session.getAttributeValue(handle, [getattr(pkcs11(), f"CKA_{name}") for name in names])
    return [bytes(value) if isinstance(value, tuple) else value for value in values]


def _find(session: Any, uri: TokenUri, kind: str) -> list[Any]:
    return list(session.findObjects(_template({"CLASS": kind, "LABEL": uri.object, "ID": uri.id})))


def _one(session: Any, uri: TokenUri, *kinds: str) -> Any:
    found = [handle for kind in kinds for handle in _find(session, uri, kind)]
    if len(found) > 1:
        raise InputError(f"{uri}: {len(found)} keys fit; tell them apart with 'id'")
    if not found:
        raise Absent(NO_KEY)
    return found[0]


def public_parts(session: Any, uri: TokenUri) -> tuple[str, bytes, bytes]:
    """'RSA' with modulus and exponent, or 'EC' with the curve and the point."""
    p11, private = pkcs11(), _one(session, uri, "CKO_PRIVATE_KEY")
    [kind] = _read(session, private, "KEY_TYPE")
    if kind == p11.CKK_RSA:
        modulus, exponent = _read(session, private, "MODULUS", "PUBLIC_EXPONENT")
        return "RSA", modulus, exponent
    if kind != p11.CKK_EC:
        raise InputError(f"{uri}: this key is neither RSA nor EC")
    [identifier] = _read(session, private, "ID")
    halves = _find(session, uri, "CKO_PUBLIC_KEY") or (
        identifier and _find(session, TokenUri(id=identifier), "CKO_PUBLIC_KEY")
    )
    if not halves:
        raise InputError(f"{uri}: the token lacks this key's public half, under the same label or id")
    curve, point = _read(session, halves[0], "EC_PARAMS", "EC_POINT")
    return "EC", curve, point


def sign(session: Any, uri: TokenUri, mechanism: str, data: bytes) -> bytes:
    p11 = pkcs11()
    key = _one(session, uri, "CKO_SECRET_KEY" if mechanism.endswith("HMAC") else "CKO_PRIVATE_KEY")
    number = getattr(p11, f"CKM_{mechanism}")
    if mechanism.endswith("PSS"):
        name = mechanism.partition("_")[0]
        how = p11.RSA_PSS_Mechanism(number, *_hash_and_mask(name, name), int(name[3:]) // 8)
    else:
        how = p11.Mechanism(number)
    return bytes(session.sign(key, data, how))


def _hash_and_mask(name: str, mask: str) -> tuple[int, int]:
    p11 = pkcs11()
    return getattr(p11, "CKM_SHA_1" if name == "SHA1" else f"CKM_{name}"), getattr(p11, f"CKG_MGF1_{mask}")


def unwrap(session: Any, uri: TokenUri, wrapped: bytes, name: str, mask: str) -> bytes | None:
    """RSA-OAEP. None if it was not made for this key."""
    p11, key = pkcs11(), _one(session, uri, "CKO_PRIVATE_KEY")
    how = p11.RSAOAEPMechanism(*_hash_and_mask(name, mask))
    try:
        return bytes(session.decrypt(key, wrapped, how))
    except p11.PyKCS11Error as error:
        if error.value in (p11.CKR_ARGUMENTS_BAD, p11.CKR_MECHANISM_INVALID, p11.CKR_MECHANISM_PARAM_INVALID):
            raise InputError(f"{uri}: this token cannot do RSA-OAEP with {name} and MGF1-{mask}") from None
        # SoftHSM has only a general error for bad padding.
        wrong = (p11.CKR_ENCRYPTED_DATA_INVALID, p11.CKR_ENCRYPTED_DATA_LEN_RANGE, p11.CKR_GENERAL_ERROR)
        if error.value in wrong:
            return None
        raise


def exchange(session: Any, uri: TokenUri, point: bytes) -> bytes:
    p11, key = pkcs11(), _one(session, uri, "CKO_PRIVATE_KEY")
    shared = {"CLASS": "CKO_SECRET_KEY", "KEY_TYPE": "CKK_GENERIC_SECRET", "VALUE_LEN": len(point) // 2}
    template = _template(shared | {"TOKEN": False, "SENSITIVE": False, "EXTRACTABLE": True})
    try:
        # Wrapped first: SoftHSM takes some bare points for DER.
        derived = session.deriveKey(key, template, p11.ECDH1_DERIVE_Mechanism(OctetString(point).dump()))
    except p11.PyKCS11Error:
        derived = session.deriveKey(key, template, p11.ECDH1_DERIVE_Mechanism(point))
    try:
        return bytes(_read(session, derived, "VALUE")[0])
    finally:
        session.destroyObject(derived)


def presence(session: Any, uri: TokenUri) -> None:
    _one(session, uri, *_KEY_CLASSES)


def note(session: Any, uri: TokenUri) -> str:
    [label] = _read(session, _one(session, uri, *_KEY_CLASSES), "LABEL")
    notes = session.findObjects(_template(_NOTE | {"LABEL": label}))
    return str(_read(session, notes[0], "VALUE")[0].decode(errors="replace")) if notes else ""


def create(
    session: Any, uri: TokenUri, text: str, secret: Attributes, public: Attributes | None, how: str | None
) -> None:
    """Generated by the mechanism `how`, or else made of the given values."""
    if any(_find(session, uri.named(uri.object or ""), kind) for kind in (*_KEY_CLASSES, "CKO_PUBLIC_KEY")):
        raise InputError(f"{uri}: the token has a key of this name already, and it is never replaced")
    # The note comes first, so that no key is ever without it.
    for left_over in session.findObjects(_template(_NOTE | {"LABEL": uri.object})):
        session.destroyObject(left_over)
    if text:
        stored = {"LABEL": uri.object, "TOKEN": True, "PRIVATE": False, "VALUE": text.encode()}
        session.createObject(_template(_NOTE | stored))
    name = {"LABEL": uri.object, "ID": uri.id or (uri.object or "").encode()}
    guarded = _template(secret | name | _GUARDED)
    shown = public and _template(public | name | {"CLASS": "CKO_PUBLIC_KEY", "TOKEN": True, "PRIVATE": False})
    mechanism = how and pkcs11().Mechanism(getattr(pkcs11(), f"CKM_{how}"))
    if mechanism and shown:
        session.generateKeyPair(shown, guarded, mechanism)
    elif mechanism:
        session.generateKey(guarded, mechanism)
    else:
        session.createObject(guarded)
        if shown:
            session.createObject(shown)


def listing(session: Any, uri: TokenUri) -> list[tuple[str, bytes, bool, bool, bool]]:
    """Label, id, whether it is a secret key, whether it can be read out, and whether it was made here."""
    found = []
    for kind in _KEY_CLASSES:
        for handle in _find(session, uri, kind):
            label, identifier, sensitive, extractable, local = _read(
                session, handle, "LABEL", "ID", "SENSITIVE", "EXTRACTABLE", "LOCAL"
            )
            secret = kind == "CKO_SECRET_KEY"
            found.append((label or "", identifier or b"", secret, extractable or not sensitive, bool(local)))
    return sorted(found)
