"""Key files, their .p7 deliveries, the scheme's keys and PKCS#11 URIs."""

from collections.abc import Iterator

from bronpoort.keys.uri import TokenUri
from bronpoort.pseudonyms import SchemeKey, SchemeKeyKind, delivery, key_text, load_scheme_key
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.curve import GENERATOR
from bronpoort.pseudonyms.derivation import Party
from fuzz import mutation
from fuzz.parties import ADVISER, AUTHORITY_FILE, BANK, certified, rsa_key
from fuzz.target import Parser, Target, as_file, as_text, scratch

_AUTHORITY = SchemeAuthority.load(AUTHORITY_FILE)
_URI = b"pkcs11:token=t%20a;object=key;id=%01;slot-id=3;type=private?module-path=lib.so&pin-source=file:pin"


def _key_files() -> Iterator[bytes]:
    role = (("Role", "A"),)
    texts = [
        *_AUTHORITY.key_files(BANK, identity=True).values(),
        _AUTHORITY.issue_direct_key(BANK, diversifier=role),
        *_AUTHORITY.issue_migration_keys(Party(BANK, 1), Party(ADVISER, 1), "move", diversifier=role),
    ]
    yield from (text.encode() for text in texts)
    yield texts[0].encode("utf-16")


def _scheme_keys() -> Iterator[bytes]:
    yield _AUTHORITY.identity_scheme_key.encode()
    yield SchemeKey(GENERATOR, SchemeKeyKind.IDENTITY, 1, 1).pem().encode()


def _deliveries() -> Iterator[bytes]:
    yield delivery.seal(_AUTHORITY.issue_identity_key(BANK), certified().certificates[0])


def _authority_files() -> Iterator[bytes]:
    yield AUTHORITY_FILE.read_bytes()
    (path := scratch() / "rotated.json").unlink(missing_ok=True)
    _AUTHORITY.rotated().save(path)
    yield path.read_bytes()


TARGET = Target(
    {
        "key": Parser(lambda content: key_text(as_file("key.pem", content)), _key_files, mutation.pem),
        "scheme-key": Parser(
            lambda content: load_scheme_key(as_file("key.pem", content)), _scheme_keys, mutation.pem
        ),
        "p7": Parser(
            lambda content: delivery.unseal(content, delivery.unwrapper(rsa_key())), _deliveries, mutation.der
        ),
        "authority": Parser(
            lambda content: SchemeAuthority.load(as_file("authority.json", content)).scheme_keys(),
            _authority_files,
            mutation.json_text,
        ),
        "uri": Parser(
            lambda content: str(TokenUri.parse(as_text(content), scratch())), lambda: [_URI], mutation.words
        ),
    }
)
