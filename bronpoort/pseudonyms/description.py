"""What a value says about itself. Nothing is verified, and no BSN is shown."""

from dataclasses import asdict
from typing import Any

from bronpoort.errors import InputError
from bronpoort.pseudonyms import decrypted, pip, wire
from bronpoort.pseudonyms.decrypted import Identity, Intermediary, Pseudonym, TextForm
from bronpoort.pseudonyms.structures import FROM_BSN, Body, Content, Diversifier, diversifier_text

_ALGORITHMS = {"ECDSA": "ECDSA", "SCHNORR": "EC-Schnorr", "SDSA": "EC-SDSA"}


def describe(value: bytes | str) -> dict[str, Any]:
    """The fields of any BSNk value, fit for JSON. Those that it does not have are left out."""
    return {name: found for name, found in _fields(value).items() if found is not None}


def _fields(value: bytes | str) -> dict[str, Any]:
    # Only DER starts with an M in base64, so all other text is a pseudonym or nothing.
    if isinstance(value, str) and not value.lstrip().startswith("M"):
        try:
            return _pseudonym(Pseudonym.parse(value))
        except InputError as error:
            raise InputError(f"this is not the base64 of a BSNk structure, and {error.problem}") from None
    encoded = wire.as_der(value)
    identifier, _ = wire.open_structure(encoded)
    if identifier == decrypted.PSEUDONYM:
        return _pseudonym(Pseudonym.parse(encoded))
    if identifier == decrypted.IDENTITY:
        identity = Identity.parse(encoded)
        return _head("identity", "a decrypted identity", "3.1") | {
            "scheme_key_set_version": identity.scheme_key_set_version,
            "recipient": identity.recipient,
            "type": FROM_BSN,
        }
    if identifier == decrypted.INTERMEDIARY:
        found = Intermediary.parse(encoded)
        return _head("intermediary", "a migration intermediary", "3.3") | asdict(found.route) | _point(found)
    if identifier in pip.IDENTIFIERS.values():
        content = pip.read(encoded).envelope.content
        return _signed(content) | _head("VPIP", "a verifiable PIP", pip.SUFFIXES[content.form])
    if identifier in wire.BODIES:
        kind, body = wire.read_unsigned(encoded)
        return _head(kind.name, f"{kind.description}, unsigned", kind.suffix) | _body(body)
    return _signed(wire.read(encoded).content)


def _head(kind: str, description: str, form: str | None) -> dict[str, Any]:
    return {"kind": kind, "description": description, "form": form}


def _signed(content: Content) -> dict[str, Any]:
    form = content.form
    kind = form.kind
    extra_elements = [
        {"key": key, "hex": value.hex()} if isinstance(value, bytes) else {"key": key, "value": _plain(value)}
        for key, value in content.extra_elements
    ]
    return {
        **_head(kind.name, kind.description, form.suffix),
        **_body(content.body),
        "signature": _ALGORITHMS[form.algorithm.name],
        "signing_key_version": content.signing_key_version,
        "issuance_date": content.issuance_date,
        "audit_element": content.audit_element.hex(),
        "extra_elements": extra_elements or None,
    }


def _plain(value: str | int) -> str | int:
    # Python refuses to print an integer of thousands of digits.
    return hex(value) if isinstance(value, int) and value.bit_length() > 1024 else value


def _body(body: Body) -> dict[str, Any]:
    return {
        "scheme_key_set_version": body.scheme_key_set_version,
        "creator": body.creator,
        "recipient": body.recipient,
        "recipient_key_set_version": body.recipient_key_set_version,
        "type": body.identifier_type,
        "diversifier": _diversifier(body.diversifier),
        "authorized_party": body.authorized_party,
    }


def _pseudonym(found: Pseudonym) -> dict[str, Any]:
    whole = found.form is TextForm.STRUCTURE
    return {
        **_head("pseudonym", "a decrypted pseudonym", "3.2" if whole else None),
        "text_form": found.form.value,
        "recipient": found.recipient,
        "closing_key_set_version": found.key_set_version,
        **_point(found),
        "type": found.identifier_type if whole else None,
    }


def _point(found: Pseudonym | Intermediary) -> dict[str, Any]:
    return {
        "scheme_key_set_version": found.scheme_key_set_version,
        "type": found.identifier_type,
        "diversifier": _diversifier(found.diversifier),
        "point": found.point.hex().upper(),
    }


def _diversifier(diversifier: Diversifier) -> str | None:
    return diversifier_text(diversifier) or None
