"""`bronpoort scheme`."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json
from bronpoort.errors import InputError

if TYPE_CHECKING:
    from bronpoort.pseudonyms.authority import SchemeAuthority

app = group("Run the scheme authority: its keys, its roles, migration and tracing.")

Folder = Annotated[Path, typer.Option("--out", metavar="DIR", help="Where the files go.")]
Case = Annotated[str, typer.Option(metavar="TEXT", help="The reference of the fraud case.")]
PseudonymText = Annotated[
    str, typer.Argument(metavar="PSEUDONYM", help="A recipient's decrypted pseudonym, in any text form.")
]
DiversifierText = Annotated[str, typer.Option(metavar="KEY=VALUE,...", help="The personage, if any.")]


@app.command()
def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file for [scheme] master_keys.")],
    oin: Annotated[str, typer.Option("--oin", metavar="OIN", help="The authority's own OIN.")],
    token: Annotated[
        str | None, typer.Option(metavar="URI", help="Make the keys inside this PKCS#11 token.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Make the master keys of a new scheme authority."""
    from bronpoort.keys.uri import TokenUri
    from bronpoort.pseudonyms.authority import SchemeAuthority

    _require_new([file])
    authority = SchemeAuthority.generate(oin, TokenUri.parse(token) if token else None)
    authority.save(file)
    _show(authority, as_json)
    if not as_json:
        print(f"Back up {file}{' and the token' if token else ''}: no pseudonym can be made again without.")


@app.command()
def show(config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Print the roles that this installation holds, and the public keys of each key set."""
    from bronpoort.server.config import load_config
    from bronpoort.server.scheme import open_authority

    _show(open_authority(load_config(config_file)), as_json)


@app.command()
def rotate(config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Add a key set version. Old values stay usable, and pseudonyms stay the same."""
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import record_command
    from bronpoort.server.scheme import open_authority, scheme_of

    config = load_config(config_file)
    settings, before = scheme_of(config), open_authority(config)
    if settings.other_roles or len(before.roles) == 1:
        raise InputError("rotate where master_keys is the file with all roles, then split that file again")
    old = before.key_set_versions[-1]
    record_command(config, "scheme rotate", {"scheme_key_set_version": old + 1})
    after = before.rotated()
    after.save(settings.master_keys)
    _show(after, as_json)
    if not as_json:
        print(f"Back up {settings.master_keys}, and restart the servers to use key set {old + 1}.")
        if settings.scheme_key_set_version is None:
            print(f"Until recipients have new keys, set scheme_key_set_version = {old} in [scheme].")


@app.command()
def split(out: Folder, config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Write one file per role, each with that role's keys only."""
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import record_command
    from bronpoort.server.scheme import open_authority

    config = load_config(config_file)
    authority = open_authority(config)
    paths = {role: out / f"{role}.json" for role in sorted(authority.roles)}
    record_command(config, "scheme split", {"roles": list(paths)})
    for role, path in paths.items():
        authority.only(role).save(path)
    _print_paths({str(role): path for role, path in paths.items()}, as_json)


@app.command("migration-keys")
def migration_keys(
    source: Annotated[str, typer.Argument(metavar="FROM", help="A party's name, or an OIN.")],
    target: Annotated[str, typer.Argument(metavar="TO", help="The party that takes its people over.")],
    migration_id: Annotated[str, typer.Option("--id", metavar="TEXT", help="A name for this migration.")],
    out: Folder,
    diversifier: DiversifierText = "",
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Write the two keys that turn one recipient's pseudonyms into another's. Each party gets one."""
    from bronpoort.identifiers import is_oin, redact
    from bronpoort.pseudonyms.structures import parse_diversifier
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import record_command
    from bronpoort.server.scheme import open_authority
    from bronpoort.textfiles import write_file

    config = load_config(config_file)
    authority = open_authority(config)
    giver, taker = (
        authority.closing_party(name if is_oin(name) else config.party(name).oin) for name in (source, target)
    )
    keys = authority.issue_migration_keys(
        giver, taker, migration_id, diversifier=parse_diversifier(diversifier)
    )
    paths = {side: out / f"migration-{side}.pem" for side in ("source", "target")}
    _require_new(paths.values())
    details = {"from": giver.oin, "to": taker.oin, "migration": redact(migration_id)}
    record_command(config, "scheme migration-keys", details)
    for path, key in zip(paths.values(), keys, strict=True):
        write_file(path, key, secret=True)
    _print_paths(paths, as_json)


@app.command()
def approve(
    pseudonym: PseudonymText,
    case: Case,
    authority: Annotated[str, typer.Option(metavar="OIN", help="The scheme authority that may trace.")],
    key: Annotated[str, typer.Option("--key", metavar="KEY", help="Your own key: a file or a PKCS#11 URI.")],
    certificate: Annotated[Path, typer.Option(metavar="FILE", help="Your certificate.")],
    hours: Annotated[int, typer.Option(min=1, max=168, help="How long the approval holds.")] = 24,
) -> None:
    """As an officer, print your signed approval of one trace. This needs no installation."""
    from bronpoort.identifiers import is_oin
    from bronpoort.keys.signing import SigningKey
    from bronpoort.keys.uri import location
    from bronpoort.pseudonyms import approvals
    from bronpoort.pseudonyms.decrypted import Pseudonym

    if not is_oin(authority):
        raise InputError("--authority is an OIN of 20 digits, as `bronpoort scheme show` prints it")
    own, point = SigningKey.load(location(key, Path()), certificate), Pseudonym.parse(pseudonym).point
    now = int(time.time())
    print(approvals.approve(own, authority=authority, case=case, point=point, now=now, seconds=hours * 3600))


@app.command()
def trace(
    pseudonym: PseudonymText,
    case: Case,
    approval: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="An officer's approval. Give two.")
    ] = None,
    recipient: Annotated[
        str | None, typer.Option(metavar="OIN", help="Whose pseudonym it is, if its text form does not say.")
    ] = None,
    diversifier: DiversifierText = "",
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Print the identifier behind a pseudonym. Every attempt goes into the logbook."""
    from bronpoort.server import scheme_tracing
    from bronpoort.server.config import load_config

    request = scheme_tracing.TraceRequest(pseudonym, case, approval or (), recipient, diversifier)
    traced = scheme_tracing.trace(load_config(config_file), request)
    if as_json:
        print_json({"kind": traced.kind, "identifier": traced.identifier})
    else:
        print(f"{traced.kind}: {traced.identifier}")


def _show(authority: "SchemeAuthority", as_json: bool) -> None:
    key_sets = {version: authority.scheme_keys(version) for version in authority.key_set_versions}
    if as_json:
        listed = [{"version": version, **keys} for version, keys in key_sets.items()]
        print_json({"oin": authority.oin, "roles": sorted(authority.roles), "key_sets": listed})
        return
    print(f"Scheme authority {authority.oin}, with the roles {', '.join(sorted(authority.roles))}")
    for version, keys in key_sets.items():
        print(f"Key set {version}", *(f"  {name}  {key}" for name, key in keys.items()), sep="\n")


def _require_new(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.exists():
            raise InputError("exists already, and keys are never replaced; move it away first", path=path)


def _print_paths(paths: dict[str, Path], as_json: bool) -> None:
    if as_json:
        print_json({name: str(path) for name, path in paths.items()})
    else:
        print(*paths.values(), sep="\n")
