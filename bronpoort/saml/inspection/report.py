"""One document in, one report out."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from urllib.parse import parse_qs

from bronpoort.catalog.reader import Catalog
from bronpoort.errors import InputError
from bronpoort.saml.artifacts import Artifact
from bronpoort.saml.catalog.names import ROOT
from bronpoort.saml.catalog.reading import shown
from bronpoort.saml.etd.orders import Instances
from bronpoort.saml.inspection import light
from bronpoort.saml.inspection.listings import METADATA, describe_catalog, describe_metadata, entities_in
from bronpoort.saml.inspection.messages import Messages
from bronpoort.saml.inspection.trust import Examiner, Keys
from bronpoort.saml.inspection.unwrapping import unwrap
from bronpoort.saml.inspection.values import Found, text_at, without_empty
from bronpoort.saml.metadata import MAX_METADATA_BYTES
from bronpoort.xmldoc.document import Element, local, parse
from bronpoort.xmldoc.files import MAX_FILE_BYTES, faults_in, read_file
from bronpoort.xmldoc.names import SOAP

_NO_TRUST = (
    "No trust is checked: no signature was verified, so anyone could have written this. "
    "Name --metadata or --certificate to verify signatures."
)
_UNCHECKED = "No trust is checked beyond that: not the certificate's chain, nor time, audience or replay."


def read_entities(paths: Sequence[Path]) -> dict[str, Element]:
    """The operator vouches for these files, as for a certificate. Their dates are not looked at."""
    entities: dict[str, Element] = {}
    for path in paths:
        with faults_in(path):
            root = parse(read_file(path), MAX_METADATA_BYTES)
            if root.tag not in METADATA or not (found := list(entities_in(root))):
                raise InputError("this is not SAML metadata with an EntityDescriptor")
        entities |= {entity.get("entityID", ""): entity for entity in found}
    entities.pop("", None)
    return entities


def inspect(given: bytes, keys: Keys, catalog: Catalog | None, now: datetime) -> Found:
    """`verified` is true only if a signature covers the whole, and none inside it fails."""
    unwrapped, examiner = unwrap(given), Examiner(keys, now)
    messages = Messages(examiner, Instances(catalog) if catalog else None)
    if isinstance(unwrapped.content, Artifact):
        found = messages.artifact(unwrapped.content)
    else:
        root = parse(unwrapped.content, MAX_FILE_BYTES)
        if root.tag == f"{SOAP}Envelope":
            unwrapped.layers.append("SOAP")
            root = _in_envelope(root)
        found = _describe(root, messages)
        if query := unwrapped.signed_query:
            algorithm = next(iter(parse_qs(query.decode()).get("SigAlg", ())), None)
            found["query_signature"] = examiner.query_signature(root, query, algorithm)
    outer = [found.get(name, {}).get("status") for name in ("signature", "query_signature")]
    verified = "verified" in outer and not examiner.tally["failed"]
    head = {
        "kind": found["kind"],
        "verified": verified,
        "trust": _trust(examiner, verified),
        "wrapped_in": unwrapped.layers,
        "relay_state": unwrapped.relay_state,
    }
    return without_empty(head) | found


def _trust(examiner: Examiner, verified: bool) -> str:
    if not examiner.verifies:
        return _NO_TRUST
    if verified:
        return f"The signature over the whole is verified with a key that you named. {_UNCHECKED}"
    if examiner.tally["failed"]:
        return "NOT VERIFIED: a signature fails with the keys that you named."
    return "NOT VERIFIED: none of the keys that you named has signed the whole of this."


def _in_envelope(envelope: Element) -> Element:
    if len(inside := envelope.findall(f"{SOAP}Body/*")) != 1:
        raise InputError("the SOAP body must hold exactly one message")
    return inside[0]


def _describe(root: Element, messages: Messages) -> Found:
    if root.tag in METADATA:
        return describe_metadata(root, messages.examiner)
    if root.tag == ROOT:
        return describe_catalog(root, messages.examiner)
    if root.tag in (light.REQUEST, light.RESPONSE):
        return light.describe_light(root)
    if root.tag == f"{SOAP}Fault":
        return {"kind": "Fault", "code": text_at(root, "faultcode"), "message": text_at(root, "faultstring")}
    if messages.knows(root):
        return {"kind": local(str(root.tag))} | messages.describe(root)
    raise InputError(
        f"{shown(str(root.tag))} is not a SAML message, metadata, a service catalog or a light message"
    )
