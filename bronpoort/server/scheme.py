"""Opening an installation's scheme authority."""

import weakref
from collections.abc import Iterator
from pathlib import Path

from bronpoort.errors import InputError
from bronpoort.keys.uri import TokenUri
from bronpoort.pep.consents import Reader
from bronpoort.pseudonyms.authority import Role, SchemeAuthority, load_files
from bronpoort.pseudonyms.generations import Preference
from bronpoort.pseudonyms.keyfiles import load_key
from bronpoort.pseudonyms.tracestore import TraceStore
from bronpoort.server.config import Config
from bronpoort.server.scheme_settings import Scheme


def scheme_of(config: Config) -> Scheme:
    if config.scheme is None:
        raise InputError("this installation has no scheme authority: its configuration has no [scheme]")
    return config.scheme


def open_authority(config: Config) -> SchemeAuthority:
    """With the recipients' preferences, and keeping rows for tracing if `[scheme]` has a database."""
    settings = scheme_of(config)
    stored, pinned = load_files(settings.master_keys, *settings.other_roles), settings.scheme_key_set_version
    preferences = {
        oin: Preference(
            one.generation, one.key_set_version, one.closing_key_version, one.scheme_key_set_version or pinned
        )
        for oin, one in settings.recipients.items()
    }
    keeps = settings.database and Role.ACTIVATION in stored.roles
    store = TraceStore(settings.database, create=True) if settings.database and keeps else None
    authority = SchemeAuthority(
        stored,
        preferences=preferences,
        usual=Preference(scheme_key_set_version=pinned),
        keep_trace=store.keep if store else None,
    )
    if store:
        weakref.finalize(authority, store.close)
    return authority


def master_keys_in_tokens(config: Config) -> Iterator[tuple[str, TokenUri]]:
    """Those for which the scheme's files hold a URI. An absent file is for the caller to report."""
    files = (config.scheme.master_keys, *config.scheme.other_roles) if config.scheme else ()
    for key_set in load_files(*files).key_sets if files and all(map(Path.is_file, files)) else ():
        for name, key in key_set.keys.items():
            if isinstance(key, str):
                yield f"scheme.{key_set.version}.{name}", TokenUri.parse(key)


def identity_readers(config: Config) -> dict[str, Reader]:
    """By source, here and at other installations."""
    readers = {source: Reader(party.oin) for party in config.parties.values() for source in party.sources}
    for name, source in config.sources.items():
        if source.identity_key:
            key = load_key(source.identity_key)
            readers[name] = Reader(key.recipient, key.key_set_version, key.scheme_key_set_version)
    return readers
