"""The limits of SAML, eIDAS and BSNk's values."""

import zlib
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from bronpoort.errors import InputError
from bronpoort.keys.uri import TokenUri
from bronpoort.pseudonyms import approvals, convert_file, delivery, describe, wire
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.structures import Signature, parse_diversifier
from bronpoort.saml import bindings
from bronpoort.saml.artifacts import Artifact
from bronpoort.saml.eidas.wire import light_messages
from bronpoort.saml.eidas.wire.light_token import Tokens
from bronpoort.saml.etd.messages import issued
from bronpoort.saml.etd.questions import AUTHN_REQUEST
from bronpoort.saml.inspection.report import inspect
from bronpoort.saml.inspection.trust import Keys
from bronpoort.saml.inspection.unwrapping import unwrap
from bronpoort.saml.metadata import key_descriptor, peer_of, read_trusted
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import encode, parse, serialise
from bronpoort.xmldoc.files import read_file
from bronpoort.xmldoc.names import SAML
from bronpoort.xmldoc.signing import sign
from fuzz.parties import AUTHORITY_FILE, BANK, BSN, NOW, certified, rsa_key
from fuzz.saml_parties import DV, RETURN, SIGN_ON, etd_metadata, peer, request
from fuzz.targets import messages as fuzzed
from tests.limits.edge import KIB, MIB, each, edge, saved

PEERS = {DV: peer(DV)}
AUTHORITY = SchemeAuthority.load(AUTHORITY_FILE)
ARTIFACT = {"SAMLart": Artifact.new(DV, 1).encoded()}
METADATA = etd_metadata()


def padded(size):
    return b"<a>" + b"x" * (size - 7) + b"</a>"


@edge(256 * KIB, "larger than 262144 bytes", far=64 * MIB)
def bytes_of_a_message(size):
    parse(padded(size))


@edge(40, "deeper than 40", far=30_000)
def depth_of_a_message(depth):
    parse(b"<a>" * depth + b"</a>" * depth)


@edge(5242, "more than 5242 elements", far=60_000)
def elements_of_a_message(count):
    parse(b"<a>" + b"<b/>" * (count - 1) + b"</a>")


@edge(40, "more than 40 attributes", far=20_000)
def attributes_of_an_element(count):
    parse(("<a" + each(' a#=""', count) + "/>").encode())


@edge(40, "more than 40 attributes or namespaces", far=10_000)
def namespaces_in_force(count):
    parse(("<a" + each(' xmlns:a#="u:"', count) + "/>").encode())


def redirected(message):
    return urlsplit(bindings.redirect_url(SIGN_ON, message, certified(), ETD)).query.encode()


@edge(16 * KIB, "at most 16384 bytes", far=64 * MIB)
def bytes_of_a_query(size):
    bindings.read_redirect((redirected(request()) + b"&x=").ljust(size, b"x"), AUTHN_REQUEST, PEERS, NOW)


@edge(64 * KIB, "inflates to more than 65536 bytes", far=4 * MIB)
def inflated_bytes_of_a_redirect(size):
    message = request()
    message.text = " " * (size - len(serialise(message)))
    bindings.read_redirect(redirected(message), AUTHN_REQUEST, PEERS, NOW)


@edge(512 * KIB, "at most 524288 bytes", far=64 * MIB)
def bytes_of_a_posted_message(size):
    body = urlencode(bindings.post_fields(sign(request(), certified(), ETD))).encode()
    bindings.read_post((body + b"&x=").ljust(size, b"x"), AUTHN_REQUEST, PEERS, NOW)


@edge(20, "in 20 fields")
def fields_of_a_query(count):
    bindings.read_artifact((urlencode(ARTIFACT) + each("&a#=", count - 1)).encode())


@edge(80, "longer than 80 bytes")
def bytes_of_a_relay_state(size):
    bindings.read_artifact(urlencode(ARTIFACT | {"RelayState": "é" + "a" * (size - 2)}).encode())


@edge(8 * MIB, "larger than 8388608 bytes")
def bytes_of_metadata(size):
    read_trusted(METADATA.ljust(size), NOW)


@edge(16, "more than 16 keys")
def keys_of_a_role(count):
    entity = read_trusted(METADATA, NOW)[DV]
    entity.spsso_descriptor[0].key_descriptor = [
        key_descriptor(certified().certificates[0], "signing")
    ] * count
    assert len(peer_of(entity, "spsso", ETD, NOW).signing_keys) == count


@edge(64, "more than 64 encrypted elements")
def encrypted_elements_of_an_assertion(count):
    root = parse(list(fuzzed.etd_answers())[2])
    first = next(root.iter(f"{SAML}EncryptedAttribute"))
    for _ in range(count - 2):
        first.addnext(parse(serialise(first)))
    fuzzed.TARGET.parsers["etd-answer"].read(serialise(root))


@edge(64 * MIB, "limit of 64 MiB", slow=True, mebibytes=512)
def bytes_of_an_xml_file(size):
    head = b"<EntitiesDescriptor xmlns='urn:oasis:names:tc:SAML:2.0:metadata'>"
    content = head + (b"<a>" + b"x" * MIB + b"</a>") * 63
    inspect(read_file(saved("a.xml", content.ljust(size - 21) + b"</EntitiesDescriptor>")), Keys(), None, NOW)


@edge(MIB, "at most 1048576 bytes")
def bytes_of_a_pasted_value(size):
    unwrap(encode(padded(100)).encode().ljust(size))


@edge(256 * KIB, "inflates to more than 262144 bytes", far=32 * MIB)
def inflated_bytes_of_a_pasted_value(size):
    unwrap(encode(zlib.compress(padded(size), wbits=-15)).encode())


@edge(200, "limit of 200 verifications", slow=True)
def verifications_of_one_inspection(count):
    signed = (serialise(sign(issued(f"{SAML}Assertion", DV, NOW), certified(), ETD)) for _ in range(count))
    head = b"<p:Response xmlns:p='urn:oasis:names:tc:SAML:2.0:protocol'>"
    inspect(head + b"".join(signed) + b"</p:Response>", Keys(certified().certificates), None, NOW)


@edge(1024, "longer than 1024 characters")
def bytes_of_a_light_token(size):
    tokens = Tokens("issuer", "secret")
    tokens.read(tokens.write("key", NOW).ljust(size), NOW)


def read_light_answer(old, new):
    content = next(iter(fuzzed.TARGET.parsers["light-answer"].seeds())).replace(old, new)
    light_messages.read_response(content, "XA", "_asked", 0)


@edge(4096, "longer than 4096 characters")
def characters_of_an_eidas_value(count):
    read_light_answer(b"Eleni", "é".encode() * count)


@edge(256, "at most 256 characters")
def characters_of_an_eidas_identifier(count):
    read_light_answer(b"XA/NL/1", b"XA/NL/".ljust(count, b"1"))


def read_light_request(old, new):
    content = next(iter(fuzzed.TARGET.parsers["light-request"].seeds())).replace(old.encode(), new.encode())
    if failure := light_messages.read_request(content, "XA", RETURN)[1]:
        raise InputError(failure.message)


@edge(1024, "at most 1024 characters")
def characters_of_a_providers_name(count):
    read_light_request("Zoë", "é" * count)


@edge(1024, "at most 1024 characters")
def characters_of_a_requester_id(count):
    read_light_request("urn:example:gemeente", "a" * count)


@edge(64 * KIB, "limit of 64 KiB", far=64 * MIB)
def bytes_of_a_pseudonym_value(size):
    content = wire.read(AUTHORITY.encrypted_identity(AUTHORITY.activate(BSN).identity, BANK)).content

    def filled(count):
        return wire.write(replace(content, extra_elements=(("a", bytes(count)),)), lambda _: Signature(1, 1))

    describe(filled(60_000 + 64 * KIB - len(filled(60_000))).ljust(size, b"\0"))


@edge(64 * KIB, "limit of 64 KiB", far=16 * MIB)
def bytes_of_a_delivery(size):
    sealed = encode(delivery.seal("key", certified().certificates[0])).encode()
    assert delivery.unseal(sealed.ljust(size), delivery.unwrapper(rsa_key())) == "key"


@edge(128 * KIB, "limit of 128 KiB")
def characters_of_a_line_to_convert(count):
    convert_file(saved("in", "a" * (count - 1) + "\n"), Path("out"), str.upper)


@edge(1024, "at most 1024 characters")
def characters_of_a_diversifier(count):
    parse_diversifier("Role=".ljust(count, "a"))


@edge(200, "1 to 200 printable")
def characters_of_a_case_reference(count):
    approvals.checked_case("a" * count)


@edge(4096, "at most 4096 characters")
def characters_of_a_token_uri(count):
    TokenUri.parse("pkcs11:object=".ljust(count, "a"))
