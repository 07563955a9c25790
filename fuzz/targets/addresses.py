"""A person's address from eIDAS, and the address of a bundle. Both are only parsed."""

from collections.abc import Iterator

from bronpoort.catalog.attributes import ADDRESS_PARTS
from bronpoort.pdp.address import Address
from bronpoort.saml.eidas.addresses import read_address, write_address
from bronpoort.xmldoc.document import decode, encode
from fuzz import mutation
from fuzz.target import Parser, Target, as_text

_BUNDLES = (
    b"oci://registry.example/team/policy:v1",
    b"oci+http://[::1]:5000/a_b/c@sha256:" + b"0" * 64,
    b"https://bundles.example/a.tar.gz?key=1",
)


def _fragments() -> Iterator[bytes]:
    fragment = decode(write_address(dict.fromkeys(ADDRESS_PARTS, "Rue de l'Été <1> & 2")), "the seed")
    yield fragment
    yield b'<?xml version="1.0"?><a xmlns:eidas="urn:example">' + fragment + b"</a>"


def _read_fragment(fragment: bytes) -> None:
    parts = read_address(encode(fragment))
    assert read_address(write_address(parts)) == parts
    read_address(as_text(fragment))


TARGET = Target(
    {
        "eidas": Parser(_read_fragment, _fragments, mutation.xml),
        "bundle": Parser(lambda content: Address.parse(as_text(content)), lambda: _BUNDLES, mutation.words),
    }
)
