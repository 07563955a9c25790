"""What anyone can send: XML, its signature, the bindings, metadata, and what `saml inspect` is given."""

import json
import zlib
from collections.abc import Iterator
from urllib.parse import urlencode, urlsplit

from bronpoort.saml import bindings
from bronpoort.saml.artifacts import Artifact
from bronpoort.saml.etd.listings import read_party
from bronpoort.saml.etd.questions import AUTHN_REQUEST
from bronpoort.saml.inspection.report import inspect
from bronpoort.saml.inspection.trust import Keys
from bronpoort.saml.metadata import read_signed, read_trusted
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import encode, parse, serialise
from bronpoort.xmldoc.files import as_utf8
from bronpoort.xmldoc.signing import sign
from fuzz import mutation
from fuzz.parties import NOW, certified
from fuzz.saml_parties import DV, SIGN_ON, etd_metadata, peer, request, sealed, unsigned
from fuzz.target import Parser, Target
from fuzz.targets.messages import eidas_answers, etd_answers

_PEERS = {DV: peer(DV)}
_KEYS = Keys(certified().certificates, {}, [certified()])
_SIGNED = sign(request(), certified(), ETD, with_certificate=True)
_URL = bindings.redirect_url(SIGN_ON, request(), certified(), ETD, "a b")
_ARTIFACT = urlencode({"SAMLart": Artifact.new(DV, 1).encoded(), "RelayState": "é"}).encode()


def _read_post(document: bytes) -> None:
    bindings.read_post(urlencode({"SAMLRequest": encode(document)}).encode(), AUTHN_REQUEST, _PEERS, NOW)


def _read_metadata(content: bytes) -> None:
    for entity in read_trusted(content, NOW).values():
        read_party(entity)


def _metadata() -> Iterator[bytes]:
    yield (entity := unsigned(parse(etd_metadata())))
    group = (
        b'<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" validUntil="2100-01-01T00:00:00Z">'
    )
    yield group + entity + b"</EntitiesDescriptor>"


def _inspect(content: bytes) -> None:
    json.dumps(inspect(as_utf8(content), _KEYS, None, NOW), ensure_ascii=False).encode()


def _pasted() -> Iterator[bytes]:
    yield from (_URL.encode(), _ARTIFACT, serialise(_SIGNED), etd_metadata())
    yield encode(zlib.compress(serialise(_SIGNED), wbits=-15)).encode()
    yield from map(sealed, etd_answers())
    yield from eidas_answers()


TARGET = Target(
    {
        "post": Parser(_read_post, lambda: [serialise(_SIGNED)], mutation.xml),
        "soap": Parser(
            lambda body: bindings.read_soap(body, AUTHN_REQUEST, _PEERS, NOW),
            lambda: [bindings.soap_envelope(_SIGNED)],
            mutation.xml,
        ),
        "redirect": Parser(
            lambda query: bindings.read_redirect(query, AUTHN_REQUEST, _PEERS, NOW),
            lambda: [urlsplit(_URL).query.encode()],
            mutation.words,
        ),
        "artifact": Parser(bindings.read_artifact, lambda: [_ARTIFACT], mutation.words),
        "metadata": Parser(_read_metadata, _metadata, mutation.xml),
        "signed-metadata": Parser(
            lambda content: read_signed(content, _PEERS[DV].signing_keys, ETD, NOW),
            lambda: [etd_metadata()],
            mutation.xml,
        ),
        "inspect": Parser(_inspect, _pasted, mutation.xml),
    }
)
