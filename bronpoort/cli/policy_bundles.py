"""`bronpoort policy`: the commands that make and move bundles."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, AuthorConfig, PolicyFolder, print_json
from bronpoort.cli.policy_workspace import find_workspace, not_checked, unchecked_sources
from bronpoort.errors import InputError
from bronpoort.textfiles import write_file

if TYPE_CHECKING:
    from bronpoort.pdp.bundle import Bundle
    from bronpoort.pdp.publisher_keys import PublicKey
    from bronpoort.pdp.remote import Remote
    from bronpoort.server.config import Config

app = typer.Typer()

_BUNDLE = Path("bundle.tar.gz")
_PASSWORD, _TOKEN = "BRONPOORT_BUNDLE_PASSWORD", "BRONPOORT_BUNDLE_TOKEN"

BundleFile = Annotated[Path, typer.Argument(metavar="FILE", help="The bundle.")]
Out = Annotated[Path, typer.Option(metavar="FILE", help="Where to write the bundle.")]
Url = Annotated[
    str | None,
    typer.Argument(
        metavar="URL", help="oci://HOST/REPOSITORY:TAG or https://HOST/PATH; else the installation's."
    ),
]
Subscriber = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE",
        envvar="BRONPOORT_CONFIG",
        help="An installation, for its bundle settings and its logbook.",
    ),
]
Keys = Annotated[
    list[Path] | None,
    typer.Option(
        "--key", metavar="FILE", help="A public key to trust, instead of the installation's. Repeatable."
    ),
]
Scope = Annotated[
    str | None, typer.Option(metavar="NAME", help="What the signature is for, such as production.")
]
Username = Annotated[
    str | None, typer.Option(metavar="NAME", help=f"With its password in {_PASSWORD}. Or set {_TOKEN}.")
]
Authority = Annotated[Path | None, typer.Option("--ca", metavar="FILE", help="The server's private CA.")]


@app.command()
def build(
    out: Out = _BUNDLE,
    edition: Annotated[
        int | None,
        typer.Option(min=0, max=(1 << 53) - 1, metavar="N", help="Higher than the last that you published."),
    ] = None,
    config_file: AuthorConfig = None,
    folder: PolicyFolder = None,
    as_json: AsJson = False,
) -> None:
    """Check the policy and write it as an OPA bundle. The same policy gives the same bytes."""
    import asyncio

    from bronpoort.pdp.archive import check_replaceable
    from bronpoort.server.updates import try_before_publishing

    check_replaceable(out)
    workspace = find_workspace(config_file, folder)
    bundle = workspace.bundle.compiled()
    bundle = replace(bundle, edition=bundle.edition if edition is None else edition, signer=None)
    if not asyncio.run(try_before_publishing(bundle, workspace.schemas)):
        print("The house rules were not tried out: they need an OPA server.", file=sys.stderr)
    if unchecked := unchecked_sources(workspace):
        print(not_checked(unchecked), file=sys.stderr)
    content = bundle.archive()
    _record(workspace.config, "build", bundle)
    write_file(out, content)
    _report(f"Wrote {out}", bundle, as_json)


@app.command()
def keygen(
    name: Annotated[Path, typer.Argument(metavar="NAME", help="Writes NAME.key and NAME.pub.")],
) -> None:
    """Make a key pair for signing bundles."""
    from bronpoort.pdp.publisher_keys import write_key_pair

    private, public = Path(f"{name}.key"), Path(f"{name}.pub")
    write_key_pair(private, public)
    print(f"Wrote {private}, which signs: keep it secret, and off the servers.")
    print(f"Wrote {public}, for [policy.bundle.trusted_keys].")


@app.command()
def sign(
    key: Annotated[str, typer.Option(metavar="FILE|URI", help="The private key.")],
    file: BundleFile = _BUNDLE,
    key_id: Annotated[
        str | None, typer.Option(metavar="ID", help="The key's id at OPA; else its file's name or its label.")
    ] = None,
    scope: Scope = None,
    config_file: Subscriber = None,
    as_json: AsJson = False,
) -> None:
    """Sign a bundle in place, in OPA's own format, if its module is what its Rego compiles to."""
    from bronpoort.keys.uri import location
    from bronpoort.pdp import signatures
    from bronpoort.pdp.archive import confirm_module, faults_in, read_packed
    from bronpoort.pdp.publisher_keys import load_signing_key

    place = location(key, Path())
    config, private = _config(config_file), load_signing_key(place)
    if not (key_id := key_id or (place.stem if isinstance(place, Path) else place.object)):
        raise InputError("this key has no label; give its id at OPA with --key-id")
    scope = _scope(scope, config)
    with faults_in(file):
        content = signatures.sign(read_packed(file), private, key_id, scope)
        bundle = signatures.verified_bundle(content, {key_id: private.public_key()}, scope)
        confirmed = confirm_module(content)
    _record(config, "sign", bundle, module_checked=confirmed)
    write_file(file, content)
    if not confirmed:
        print(
            "Not checked: whether the compiled module, which is what servers run, was made from the "
            "bundle's Rego. That needs the 'opa' program, on PATH or named in BRONPOORT_OPA.",
            file=sys.stderr,
        )
    _report(f"Signed {file}", bundle, as_json, module_checked=confirmed)


@app.command()
def verify(
    file: BundleFile = _BUNDLE,
    keys: Keys = None,
    scope: Scope = None,
    config_file: Subscriber = None,
    as_json: AsJson = False,
) -> None:
    """Check that a trusted key signed a bundle and that nothing in it changed. Exits with 1 if not."""
    from bronpoort.pdp.archive import faults_in, read_packed
    from bronpoort.pdp.signatures import verified_bundle

    config = _config(config_file, needed=not keys)
    trusted = _trusted(keys, config)
    with faults_in(file):
        bundle = verified_bundle(read_packed(file), trusted, _scope(scope, config))
    _record(config, "verify", bundle)
    _report(f"Verified {file}", bundle, as_json)


@app.command()
def push(
    file: BundleFile,
    url: Url = None,
    username: Username = None,
    ca: Authority = None,
    config_file: Subscriber = None,
    as_json: AsJson = False,
) -> None:
    """Publish a signed bundle in an OCI registry, or PUT it on a bundle server."""
    import asyncio

    from bronpoort.pdp import distribution
    from bronpoort.pdp.archive import faults_in, read_files, read_packed
    from bronpoort.pdp.packing import unpack
    from bronpoort.pdp.signatures import SIGNATURES

    config = _config(config_file, needed=not url)
    remote, content = _remote(url, username, ca, config), read_packed(file)
    with faults_in(file):
        files = unpack(content)
        bundle = read_files(files, file)
        if SIGNATURES not in files:
            raise InputError("the bundle is not signed; sign it with `bronpoort policy sign`")
    _record(config, "push", bundle, url=remote.address.name)
    asyncio.run(distribution.push(remote, content))
    _report(f"Pushed {file} to {remote.address.name}", bundle, as_json)


@app.command()
def pull(
    url: Url = None,
    out: Out = _BUNDLE,
    keys: Keys = None,
    scope: Scope = None,
    username: Username = None,
    ca: Authority = None,
    config_file: Subscriber = None,
    as_json: AsJson = False,
) -> None:
    """Fetch a published bundle, and write it if its signature is good."""
    import asyncio

    from bronpoort.pdp import distribution
    from bronpoort.pdp.archive import check_replaceable
    from bronpoort.pdp.signatures import verified_bundle

    check_replaceable(out)
    config = _config(config_file, needed=not (url and keys))
    remote, trusted = _remote(url, username, ca, config), _trusted(keys, config)
    download = asyncio.run(distribution.pull(remote))
    assert download is not None
    bundle = verified_bundle(download.content, trusted, _scope(scope, config))
    _record(config, "pull", bundle, url=remote.address.name)
    write_file(out, download.content)
    _report(f"Wrote {out}", bundle, as_json)


def _config(file: Path | None, *, needed: bool = False) -> "Config | None":
    if file is None and not (needed and DEFAULT_CONFIG.exists()):
        return None
    from bronpoort.server.config import load_config

    return load_config(file or DEFAULT_CONFIG)


def _scope(scope: str | None, config: "Config | None") -> str:
    if scope is not None:
        return scope
    return config.policy.bundle.scope if config and config.policy.bundle else ""


def _trusted(keys: list[Path] | None, config: "Config | None") -> "dict[str, PublicKey]":
    from bronpoort.pdp.publisher_keys import load_public_key

    if keys:
        stems = [path.stem for path in keys]
        files = {path.stem if stems.count(path.stem) == 1 else str(path): path for path in keys}
    elif config and config.policy.bundle:
        files = config.policy.bundle.trusted_keys
    else:
        raise InputError(
            "name a public key with --key, or an installation with [policy.bundle] with --config"
        )
    return {key_id: load_public_key(path) for key_id, path in files.items()}


def _remote(url: str | None, username: str | None, ca: Path | None, config: "Config | None") -> "Remote":
    """An installation's credentials go to its own URL only."""
    from bronpoort.pdp.address import Address
    from bronpoort.pdp.remote import Remote
    from bronpoort.resolvers.upstream import client_context
    from bronpoort.server.subscription import Subscription

    if config and (settings := config.policy.bundle) and url in (None, settings.url):
        remote = Subscription(config).remote
        if ca:
            remote = replace(remote, tls=client_context(ca, settings.certificate, settings.key))
    elif url:
        remote = Remote(Address.parse(url), client_context(ca, None, None))
    else:
        raise InputError("give a URL, or an installation with [policy.bundle] with --config")
    if username:
        if not os.environ.get(_PASSWORD):
            raise InputError(f"--username needs its password in {_PASSWORD}")
        return replace(remote, username=username, password=os.environ[_PASSWORD], token=None)
    return replace(remote, token=os.environ.get(_TOKEN) or remote.token)


def _facts(bundle: "Bundle") -> dict[str, Any]:
    return {"revision": bundle.revision, "edition": bundle.edition, "signer": bundle.signer}


def _record(config: "Config | None", command: str, bundle: "Bundle", **details: str | bool) -> None:
    if config:
        from bronpoort.server.parts import record_command

        record_command(config, f"policy {command}", _facts(bundle) | details)


def _report(done: str, bundle: "Bundle", as_json: bool, **details: bool) -> None:
    if as_json:
        print_json(_facts(bundle) | details)
        return
    signed = f", signed by {bundle.signer}" if bundle.signer else ""
    print(f"{done}, revision {bundle.revision}, edition {bundle.edition}{signed}.")
