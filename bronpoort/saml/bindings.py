"""How a message travels: in a query, a form, an artifact or a SOAP envelope.

Each reader also gives the RelayState, which only the redirect binding signs.
"""

import zlib
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime
from urllib.parse import unquote_plus, urlencode

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils

from bronpoort.keys.signing import SigningKey
from bronpoort.saml.artifacts import Artifact
from bronpoort.saml.peers import Peer, PeerKey
from bronpoort.saml.signatures import Verified, allowed_method, claimed_issuer, usable_keys, verify, vouched
from bronpoort.xmldoc.algorithms import DIGESTS, Allowlist, Method
from bronpoort.xmldoc.document import (
    MAX_BYTES,
    Element,
    Rejected,
    decode,
    encode,
    local,
    one,
    optional,
    parse,
    serialise,
)
from bronpoort.xmldoc.names import SOAP
from bronpoort.xmldoc.signing import sign_bytes

MAX_QUERY_BYTES = 16 * 1024
MAX_INFLATED_BYTES = 64 * 1024
MAX_FORM_BYTES = 2 * MAX_BYTES
MAX_FIELDS = 20
MAX_RELAY_STATE_BYTES = 80


def redirect_url(
    location: str, message: Element, key: SigningKey, allowed: Allowlist, relay_state: str | None = None
) -> str:
    """The query is signed, so `message` has no signature of its own."""
    method = allowed.method_for(key.public_key)
    packed = encode(zlib.compress(serialise(message), wbits=-15))
    query = urlencode({_field(str(message.tag)): packed, **_relayed(relay_state), "SigAlg": method.uri})
    signature = urlencode({"Signature": encode(sign_bytes(query.encode(), key, method))})
    return _with_query(location, f"{query}&{signature}")


def read_redirect(
    query: bytes, tag: str, peers: Mapping[str, Peer], now: datetime
) -> tuple[Verified, str | None]:
    """`query` is as it came: the signature is over the sender's own percent-encoding."""
    fields, name = _split(query, MAX_QUERY_BYTES), _field(tag)
    if "Signature" not in fields:
        raise Rejected("the query is not signed")
    element = parse(_inflate(decode(_value(fields, name), name)))
    peer = _sender(element, tag, peers)
    method = allowed_method(_value(fields, "SigAlg"), peer.allowed)
    signed = "&".join(f"{each}={fields[each]}" for each in (name, "RelayState", "SigAlg") if each in fields)
    signature = decode(_value(fields, "Signature"), "Signature")
    keys = usable_keys(peer.signing_keys, method, peer.allowed, now)
    if not any(_holds(signature, signed.encode(), key, method) for key in keys):
        raise Rejected("the signature does not verify with a key from the sender's metadata")
    return vouched(element, peer, now), _relay_state(fields)


def post_fields(signed: Element, relay_state: str | None = None) -> dict[str, str]:
    """The hidden fields of the form, not yet escaped for HTML."""
    return {_field(str(signed.tag)): encode(serialise(signed)), **_relayed(relay_state)}


def read_post(body: bytes, tag: str, peers: Mapping[str, Peer], now: datetime) -> tuple[Verified, str | None]:
    fields, name = _split(body, MAX_FORM_BYTES), _field(tag)
    element = parse(decode(_value(fields, name), name))
    return verify(element, tag, _sender(element, tag, peers), now), _relay_state(fields)


def artifact_url(location: str, artifact: Artifact, relay_state: str | None = None) -> str:
    return _with_query(location, urlencode({"SAMLart": artifact.encoded(), **_relayed(relay_state)}))


def fields_of(method: str, query: bytes, body: bytes) -> bytes:
    if method not in ("GET", "POST"):
        raise Rejected("a SAML message comes by GET or POST")
    return body if method == "POST" else query


def field_in(query_or_body: bytes, name: str) -> str:
    return _value(_split(query_or_body, MAX_FORM_BYTES), name)


def has_artifact(query_or_body: bytes) -> bool:
    return "SAMLart" in _split(query_or_body, MAX_FORM_BYTES)


def read_artifact(query_or_body: bytes) -> tuple[Artifact, str | None]:
    fields = _split(query_or_body, MAX_QUERY_BYTES)
    return Artifact.read(_value(fields, "SAMLart")), _relay_state(fields)


def soap_envelope(signed: Element) -> bytes:
    # As bytes: moving an element between trees can change its prefixes, and so break its signature.
    start = f'<soap:Envelope xmlns:soap="{SOAP[1:-1]}"><soap:Body>'.encode()
    return start + serialise(signed) + b"</soap:Body></soap:Envelope>"


def read_soap(body: bytes, tag: str, peers: Mapping[str, Peer], now: datetime) -> Verified:
    envelope = parse(body)
    if envelope.tag != f"{SOAP}Envelope":
        raise Rejected("this is not a SOAP 1.1 envelope")
    header, content = optional(envelope, f"{SOAP}Header"), one(envelope, f"{SOAP}Body")
    if header is not None and any(entry.get(f"{SOAP}mustUnderstand") in ("1", "true") for entry in header):
        raise Rejected("a SOAP header that must be understood is not supported")
    if len(content) != 1:
        raise Rejected("the SOAP body must hold exactly one message")
    if content[0].tag == f"{SOAP}Fault":
        raise Rejected("the other party answered with a SOAP fault")
    return verify(content[0], tag, _sender(content[0], tag, peers), now)


def _sender(element: Element, tag: str, peers: Mapping[str, Peer]) -> Peer:
    if element.tag != tag:
        raise Rejected(f"the message is not the expected {local(tag)}")
    if (peer := peers.get(claimed_issuer(element))) is None:
        raise Rejected("the Issuer is not a known party")
    return peer


def _field(tag: str) -> str:
    return "SAMLResponse" if tag.endswith("Response") else "SAMLRequest"


def _with_query(location: str, query: str) -> str:
    return f"{location}{'&' if '?' in location else '?'}{query}"


def _split(content: bytes, max_bytes: int) -> dict[str, str]:
    """The values stay percent-encoded."""
    if len(content) > max_bytes or content.count(b"&") >= MAX_FIELDS or not content.isascii():
        raise Rejected(f"a query or form has at most {max_bytes} bytes of ASCII, in {MAX_FIELDS} fields")
    pairs = [pair.partition("=") for pair in content.decode().split("&") if pair]
    fields = {unquote_plus(name): value for name, _, value in pairs}
    if len(fields) != len(pairs):
        raise Rejected("a field is given twice")
    return fields


def _value(fields: Mapping[str, str], name: str) -> str:
    try:
        return unquote_plus(fields[name], errors="strict")
    except (KeyError, UnicodeDecodeError):
        raise Rejected(f"{name} is missing or is not UTF-8") from None


def _relay_state(fields: Mapping[str, str]) -> str | None:
    return _relayed(_value(fields, "RelayState") if "RelayState" in fields else None).get("RelayState")


def _relayed(relay_state: str | None) -> dict[str, str]:
    if relay_state and len(relay_state.encode()) > MAX_RELAY_STATE_BYTES:
        raise Rejected(f"RelayState is longer than {MAX_RELAY_STATE_BYTES} bytes")
    return {} if relay_state is None else {"RelayState": relay_state}


def _inflate(packed: bytes) -> bytes:
    inflater = zlib.decompressobj(wbits=-15)
    try:
        content = inflater.decompress(packed, MAX_INFLATED_BYTES + 1)
    except zlib.error:
        raise Rejected("the message is not deflated") from None
    if len(content) > MAX_INFLATED_BYTES:
        raise Rejected(f"the message inflates to more than {MAX_INFLATED_BYTES} bytes")
    if not inflater.eof or inflater.unused_data:
        raise Rejected("the deflated message is cut short, or has something after it")
    return content


def _holds(signature: bytes, content: bytes, key: PeerKey, method: Method) -> bool:
    public, digest = key.certificate.public_key(), DIGESTS[method.digest]
    with suppress(InvalidSignature):
        if isinstance(public, rsa.RSAPublicKey):
            pss = padding.PSS(padding.MGF1(digest), digest.digest_size)
            public.verify(signature, content, pss if method.kind == "pss" else padding.PKCS1v15(), digest)
            return True
        if isinstance(public, ec.EllipticCurvePublicKey):
            # Two numbers side by side, as in XML; anything of another length is tried as DER.
            if len(signature) == 2 * (size := (public.key_size + 7) // 8):
                numbers = int.from_bytes(signature[:size]), int.from_bytes(signature[size:])
                signature = utils.encode_dss_signature(*numbers)
            public.verify(signature, content, ec.ECDSA(digest))
            return True
    return False
