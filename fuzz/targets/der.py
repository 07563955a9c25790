"""BSNk's values, in DER and as text."""

import json
from collections.abc import Iterator
from contextlib import suppress

from bronpoort.errors import InputError
from bronpoort.pseudonyms import (
    Decryptor,
    Pseudonym,
    TextForm,
    describe,
    parse_key,
    verify,
    verify_pip,
    wire,
)
from bronpoort.pseudonyms.authority import SchemeAuthority
from fuzz import mutation
from fuzz.parties import ADVISER, AUTHORITY_FILE, BANK, BSN
from fuzz.target import Parser, Target, as_text

_AUTHORITY = SchemeAuthority.load(AUTHORITY_FILE)
_SCHEME_KEYS = list(_AUTHORITY.scheme_keys().values())
_PROOF_KEY = _AUTHORITY.proof_key()
_READER = Decryptor(list(map(parse_key, _AUTHORITY.key_files(BANK, identity=True).values())), _SCHEME_KEYS)
_EXTRA = (("note", "één"), ("count", -300), ("raw", b"\0\xff"))


def _values() -> Iterator[bytes]:
    person = _AUTHORITY.activate(BSN)
    yield from (person.identity, person.pseudonym)
    for verifiable in (False, True):
        yield _AUTHORITY.activate_combined(BSN, verifiable=verifiable)
    for value in (
        _AUTHORITY.encrypted_identity(person.identity, BANK, extra=_EXTRA),
        _AUTHORITY.encrypted_pseudonym(person.pseudonym, BANK, diversifier=(("Role", "A"),)),
        _AUTHORITY.direct_identity(BSN, BANK, authorized_party=ADVISER),
        _AUTHORITY.direct_pseudonym(BSN, BANK, authorized_party=ADVISER),
    ):
        content = wire.read(value).content
        yield from (value, _READER.decrypt(value).der, wire.write_body(content.form.kind, content.body))
    yield _AUTHORITY.encrypted_pseudonym(person.pseudonym, BANK, generation="v1")


def _read_value(value: bytes) -> None:
    json.dumps(describe(value))
    with suppress(InputError):
        _READER.decrypt(value)
    with suppress(InputError):
        verify(value, _SCHEME_KEYS)
    with suppress(InputError):
        verify_pip(value, _SCHEME_KEYS, _PROOF_KEY)
    with suppress(InputError):
        _AUTHORITY.encrypted_identity(value, BANK)


def _texts() -> Iterator[bytes]:
    found = _READER.pseudonym(_AUTHORITY.encrypted_pseudonym(_AUTHORITY.activate(BSN).pseudonym, BANK))
    return (found.text(form).encode() for form in TextForm)


def _read_text(content: bytes) -> None:
    json.dumps(describe(as_text(content)))
    found = Pseudonym.parse(as_text(content))
    assert Pseudonym.parse(found.text()) == found


TARGET = Target(
    {"value": Parser(_read_value, _values, mutation.der), "text": Parser(_read_text, _texts, mutation.words)}
)
