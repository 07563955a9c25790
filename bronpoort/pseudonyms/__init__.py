"""BSNk's identities and pseudonyms, for their recipient. docs/reference/pseudonyms.md has each name."""

from bronpoort.errors import InputError, Unavailable
from bronpoort.pseudonyms.bulk import convert_file
from bronpoort.pseudonyms.conversion import ClosingKeyChange, export_pseudonym, import_pseudonym
from bronpoort.pseudonyms.decrypted import Identity, Intermediary, Pseudonym, TextForm
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.description import describe
from bronpoort.pseudonyms.keyfiles import (
    KeyKind,
    MigrationKey,
    MigrationKind,
    RecipientKey,
    key_text,
    load_key,
    load_migration_key,
    parse_key,
    parse_migration_key,
    store_key,
)
from bronpoort.pseudonyms.schemekeys import SchemeKey, SchemeKeyKind, load_scheme_key, parse_scheme_key
from bronpoort.pseudonyms.verification import verify, verify_pip

__all__ = [
    "ClosingKeyChange",
    "Decryptor",
    "Identity",
    "InputError",
    "Intermediary",
    "KeyKind",
    "MigrationKey",
    "MigrationKind",
    "Pseudonym",
    "RecipientKey",
    "SchemeKey",
    "SchemeKeyKind",
    "TextForm",
    "Unavailable",
    "convert_file",
    "describe",
    "export_pseudonym",
    "import_pseudonym",
    "key_text",
    "load_key",
    "load_migration_key",
    "load_scheme_key",
    "parse_key",
    "parse_migration_key",
    "parse_scheme_key",
    "store_key",
    "verify",
    "verify_pip",
]
