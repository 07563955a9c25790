"""BSNk's structures to and from DER."""

import re
from collections.abc import Callable, Iterator

from bronpoort.errors import InputError
from bronpoort.identifiers import is_oin
from bronpoort.pseudonyms import der
from bronpoort.pseudonyms.curve import Point
from bronpoort.pseudonyms.schemekeys import decode_base64
from bronpoort.pseudonyms.structures import (
    FROM_BSN,
    FROM_EIDAS,
    SCHEME_VERSION,
    Body,
    Ciphertext,
    Content,
    Diversifier,
    Envelope,
    ExtraElements,
    Form,
    Kind,
    Signature,
)

MAX_BYTES = 64 * 1024
BODIES = {kind.oid: kind for kind in Kind}

_DIVERSIFIER = 0xA0
_AUTHORIZED_PARTY = 0x81
_EXTRA_ELEMENTS = 0xA2
_AUDIT_SIZE = 16
_FORMS = {form.oid: form for form in Form}


def require_size(value: bytes) -> None:
    if len(value) > MAX_BYTES:
        raise InputError(f"the value is larger than the limit of {MAX_BYTES >> 10} KiB")


def as_der(value: bytes | str) -> bytes:
    """Text is base64."""
    if isinstance(value, str):
        if len(value) > 2 * MAX_BYTES:
            raise InputError(f"the value is larger than the limit of {MAX_BYTES >> 10} KiB")
        value = decode_base64(value, "the value")
    require_size(value)
    return value


def open_structure(value: bytes) -> tuple[bytes, der.Reader]:
    """The identifier that every structure starts with, and the fields after it."""
    require_size(value)
    outer = der.Reader(value)
    fields = outer.inside("the value's structure")
    outer.end("the value's structure")
    return fields.whole(der.OID, "the value's identifier"), fields


def read_unsigned(value: bytes) -> tuple[Kind, Body]:
    """A bare body. Anyone can make one, so it is never decrypted."""
    kind = BODIES.get(open_structure(value)[0])
    if kind is None:
        raise InputError("the value is not an unsigned BSNk body")
    return kind, _read_body(kind, der.Reader(value).inside("the body"))


def read(value: bytes) -> Envelope:
    require_size(value)
    try:
        return _read_envelope(der.Reader(value))
    except InputError as error:
        raise InputError(f"the value is not a signed BSNk structure: {error.problem}") from None


def _read_envelope(outer: der.Reader) -> Envelope:
    fields = outer.inside("the envelope")
    outer.end("the envelope")
    identifier = fields.whole(der.OID, "the envelope's identifier")
    if identifier in BODIES:
        raise InputError("it has no signature, so anyone could have altered it")
    form = _FORMS.get(identifier)
    if form is None:
        raise InputError("its identifier is not that of a signed PI, PP, PIP, EI, EP, DEI or DEP")
    signed = fields.contents(der.SEQUENCE, "the signed part")
    content = _read_content(form, der.Reader(signed))
    signature = fields.inside("the signature")
    fields.end("the signature")
    if signature.whole(der.OID, "the signature algorithm") != form.algorithm.value:
        raise InputError("the signature algorithm does not fit the envelope")
    numbers = signature.inside("the signature value")
    signature.end("the signature value")
    return Envelope(content, der.sequence(signed), read_numbers(numbers))


def read_numbers(numbers: der.Reader) -> Signature:
    r, s = numbers.integer("the signature's r"), numbers.integer("the signature's s")
    numbers.end("the signature's s")
    return Signature(r, s)


def _read_content(form: Form, fields: der.Reader) -> Content:
    body = _read_body(form.kind, fields.inside("the body"))
    audit_element = fields.contents(der.OCTET_STRING, "auditElement")
    if len(audit_element) != _AUDIT_SIZE:
        raise InputError(f"auditElement is not {_AUDIT_SIZE} bytes long")
    key_version = fields.version("signingKeyVersion") if form.has_signing_key_version else None
    date = fields.text("issuanceDate") if form.has_issuance_date else None
    if date is not None and not re.fullmatch("[0-9]{8}", date):
        raise InputError("issuanceDate is not eight digits")
    pairs = _pairs(fields, _EXTRA_ELEMENTS, "extraElements") if form.allows_extra_elements else iter(())
    extra_elements = tuple((key, _read_extra_value(rest)) for key, rest in pairs)
    fields.end("the last signed field")
    return Content(form, body, audit_element, key_version, date, extra_elements)


def _read_body(kind: Kind, fields: der.Reader) -> Body:
    if fields.whole(der.OID, "the body's identifier") != kind.oid:
        raise InputError("the body does not fit the envelope")
    scheme_key_set = read_versions(fields)
    creator, recipient = read_oin(fields, "creator"), read_oin(fields, "recipient")
    key_set = fields.version("recipientKeySetVersion")
    identifier_type = read_type(fields) if kind.has_type else None
    ciphertext, second = _read_points(kind, fields.inside("the list of points"))
    diversifier = read_diversifier(fields) if kind in (Kind.EP, Kind.DEP) else ()
    party = None
    if kind is Kind.DEI or (kind is Kind.DEP and fields.next_tag == _AUTHORIZED_PARTY):
        party = read_oin(fields, "authorizedParty", _AUTHORIZED_PARTY)
    fields.end("the body's last field")
    return Body(
        scheme_key_set, creator, recipient, key_set, ciphertext, identifier_type, diversifier, party, second
    )


def _read_points(kind: Kind, fields: der.Reader) -> tuple[Ciphertext, Ciphertext | None]:
    count = 5 if kind is Kind.PIP else 3
    points = [Point.decode(fields.contents(der.OCTET_STRING, "a point")) for _ in range(count)]
    fields.end("the last point")
    if kind is not Kind.PIP:
        return Ciphertext(*points), None
    ephemeral, identity, pseudonym, identity_key, pseudonym_key = points
    return Ciphertext(ephemeral, identity, identity_key), Ciphertext(ephemeral, pseudonym, pseudonym_key)


def read_versions(fields: der.Reader) -> int:
    """Checks the scheme version, and gives the scheme key set version."""
    if fields.integer("schemeVersion") != SCHEME_VERSION:
        raise InputError(f"only schemeVersion {SCHEME_VERSION} is supported")
    return fields.version("schemeKeySetVersion")


def read_diversifier(fields: der.Reader) -> Diversifier:
    pairs = _pairs(fields, _DIVERSIFIER, "the diversifier")
    return tuple((key, rest.text("a diversifier's value")) for key, rest in pairs)


def read_oin(fields: der.Reader, what: str, tag: int = der.IA5_STRING) -> str:
    oin = fields.text(what, tag)
    if not is_oin(oin):
        raise InputError(f"{what} is not an OIN of 20 digits")
    return oin


def read_type(fields: der.Reader) -> str:
    code = fields.integer("type")
    if code not in (ord(FROM_BSN), ord(FROM_EIDAS)):
        raise InputError(f"type is neither {FROM_BSN} nor {FROM_EIDAS}")
    return chr(code)


def _pairs(fields: der.Reader, tag: int, what: str) -> Iterator[tuple[str, der.Reader]]:
    """Each key of an optional list, with a reader from which the caller takes its one value."""
    if fields.next_tag == tag:
        pairs = fields.inside(what, tag)
        while pairs.next_tag is not None:
            pair = pairs.inside(f"a pair in {what}")
            yield pair.text(f"a key in {what}"), pair
            pair.end(f"a value in {what}")


def _read_extra_value(pair: der.Reader) -> str | int | bytes:
    what = "a value in extraElements"
    if pair.next_tag == der.INTEGER:
        return pair.integer(what)
    if pair.next_tag == der.UTF8_STRING:
        return pair.text(what, der.UTF8_STRING)
    return pair.contents(der.OCTET_STRING, what)


def write(content: Content, sign: Callable[[bytes], Signature]) -> bytes:
    """The signing key version and the date are written only in the forms that have them."""
    form = content.form
    _require_fit(content)
    version, date = content.signing_key_version, content.issuance_date
    signed = der.sequence(
        write_body(form.kind, content.body),
        der.element(der.OCTET_STRING, content.audit_element),
        der.integer(version) if form.has_signing_key_version and version is not None else b"",
        der.text(date) if form.has_issuance_date and date else b"",
        _write_extra_elements(content.extra_elements),
    )
    signature = sign(signed)
    numbers = der.sequence(der.integer(signature.r), der.integer(signature.s))
    value = der.sequence(form.oid, signed, der.sequence(form.algorithm.value, numbers))
    if len(value) > MAX_BYTES:
        raise InputError(f"the value would be larger than the limit of {MAX_BYTES >> 10} KiB")
    return value


def _require_fit(content: Content) -> None:
    """Never sign what no reader would take."""
    form, body, kind = content.form, content.body, content.form.kind
    second = body.pseudonym_ciphertext
    faults = {
        "needs a signing key version": form.has_signing_key_version and content.signing_key_version is None,
        "needs an issuance date": form.has_issuance_date and not content.issuance_date,
        "has no extra elements": content.extra_elements and not form.allows_extra_elements,
        "has ASCII keys in its extra elements": not all(key.isascii() for key, _ in content.extra_elements),
        "needs a type": kind.has_type and not body.identifier_type,
        "has no diversifier": body.diversifier and kind not in (Kind.EP, Kind.DEP),
        "needs an authorized party": kind is Kind.DEI and not body.authorized_party,
        "has no authorized party": body.authorized_party and kind not in (Kind.DEI, Kind.DEP),
        "has one ciphertext": second and kind is not Kind.PIP,
        "needs two ciphertexts with one first point": kind is Kind.PIP
        and not (second and second.ephemeral == body.ciphertext.ephemeral),
    }
    for problem, found in faults.items():
        if found:
            raise InputError(f"{kind.description} in form {form.suffix} {problem}")


def write_body(kind: Kind, body: Body) -> bytes:
    first, second = body.ciphertext, body.pseudonym_ciphertext
    points = [first.ephemeral, first.masked, first.public_key]
    if second:
        points = [first.ephemeral, first.masked, second.masked, first.public_key, second.public_key]
    return der.sequence(
        kind.oid,
        der.integer(SCHEME_VERSION),
        der.integer(body.scheme_key_set_version),
        der.text(body.creator),
        der.text(body.recipient),
        der.integer(body.recipient_key_set_version),
        _write_type(body) if kind.has_type else b"",
        der.sequence(*(der.element(der.OCTET_STRING, point.encode()) for point in points)),
        write_diversifier(body.diversifier),
        der.element(_AUTHORIZED_PARTY, body.authorized_party.encode()) if body.authorized_party else b"",
    )


def _write_extra_elements(elements: ExtraElements) -> bytes:
    pairs = [der.sequence(der.text(key), _write_extra_value(value)) for key, value in elements]
    return der.element(_EXTRA_ELEMENTS, *pairs) if pairs else b""


def _write_extra_value(value: str | int | bytes) -> bytes:
    if isinstance(value, str):
        return der.element(der.UTF8_STRING, value.encode())
    return der.integer(value) if isinstance(value, int) else der.element(der.OCTET_STRING, value)


def _write_type(body: Body) -> bytes:
    return der.integer(ord(body.identifier_type)) if body.identifier_type else b""


def write_diversifier(diversifier: Diversifier) -> bytes:
    pairs = [der.sequence(der.text(key), der.text(value)) for key, value in diversifier]
    return der.element(_DIVERSIFIER, *pairs) if pairs else b""
