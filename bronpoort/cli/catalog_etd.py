"""`bronpoort catalog import` and `export`: eTD's service catalog."""

import sys
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, AuthorConfig, PolicyFolder, print_json
from bronpoort.errors import InputError
from bronpoort.identifiers import is_oin

if TYPE_CHECKING:
    from bronpoort.catalog.reader import Catalog
    from bronpoort.saml.catalog.plan import Plan
    from bronpoort.server.config import Config

app = typer.Typer()

_SIGNATURES = {
    "verified": "The signature is verified with the certificate that you named.",
    "unchecked": "NOT VERIFIED: the catalog is signed, but you named no --certificate to verify it with.",
    "absent": "NOT VERIFIED: the catalog's signature is empty or absent. Anyone could have written it.",
}
_NAMED = 3
"""So many services are named for one remark. --json names them all."""


def _oins(given: list[str] | None) -> list[str]:
    for text in given or ():
        if not is_oin(text):
            raise typer.BadParameter(f"'{text}' is not an OIN, which has 20 digits")
    return given or []


Providers = Annotated[
    list[str] | None,
    typer.Option("--provider", metavar="OIN", help="Only this provider; repeats.", callback=_oins),
]
Services = Annotated[
    list[str] | None,
    typer.Option("--service", metavar="ID", help="Only this ServiceID or ServiceUUID; repeats."),
]


def open_policy(config_file: Path | None, folder: Path | None) -> tuple["Config | None", Path | None]:
    """The installation, and the policy folder unless it takes a bundle."""
    if config_file is None and folder is None and Path("catalog").is_dir() and not DEFAULT_CONFIG.exists():
        folder = Path()
    if folder and config_file is None:
        return None, folder
    from bronpoort.server.config import load_config

    config = load_config(config_file or DEFAULT_CONFIG)
    return config, folder or config.policy.folder


def open_services(config_file: Path | None, folder: Path | None) -> "Catalog":
    from bronpoort.catalog.reader import read_catalog

    config, folder = open_policy(config_file, folder)
    if folder:
        return read_catalog(folder)
    from bronpoort.server.policy import current_bundle

    assert config is not None
    return current_bundle(config).catalog


@app.command("import")
def import_catalog(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A service catalog 1.13 in XML, or - for stdin.")
    ],
    config_file: AuthorConfig = None,
    folder: PolicyFolder = None,
    certificates: Annotated[
        list[Path] | None,
        typer.Option(
            "--certificate", metavar="FILE", help="Import only what this one's key signed; repeats."
        ),
    ] = None,
    providers: Providers = None,
    services: Services = None,
    bsn_for: Annotated[
        list[str] | None,
        typer.Option(
            "--allow-bsn", metavar="OIN", help="This provider may get the BSN; repeats.", callback=_oins
        ),
    ] = None,
    law: Annotated[str | None, typer.Option(metavar="NAME", help="Rest on this law, not on consent.")] = None,
    source: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The source of kind login; by default the installation's."),
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Change services that are there already.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would happen, and write nothing.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Write services' files from an eTD service catalog. Exits with 1 if a chosen service is left out."""
    from bronpoort.catalog.reader import read_catalog
    from bronpoort.saml.catalog.importing import plan_import
    from bronpoort.saml.catalog.plan import Terms
    from bronpoort.saml.catalog.reading import open_catalog
    from bronpoort.saml.catalog.selection import Selection
    from bronpoort.textfiles import write_file
    from bronpoort.xmldoc.files import read_signer

    config, folder = open_policy(config_file, folder)
    if folder is None:
        raise InputError("this installation takes a bundle; name the publisher's folder with --policy")
    present, now = read_catalog(folder), datetime.now(UTC)
    selection = Selection.of(providers or (), services or ())
    terms = Terms(_login_source(source, config, present), selection, frozenset(bsn_for or ()), law, replace)
    root, signature = open_catalog(file, [read_signer(path) for path in certificates or ()], now)
    plan = plan_import(root, folder, present, terms, now)
    for each in plan.files:
        if each.action != "unchanged" and not dry_run:
            write_file(each.path, each.text)
    if as_json:
        print_json({"signature": signature, "written": not dry_run} | _as_data(plan))
    else:
        print(_SIGNATURES[signature])
        _print_plan(plan, dry_run)
    raise typer.Exit(1 if plan.left_out else 0)


def _login_source(named: str | None, config: "Config | None", present: "Catalog") -> str:
    from pydantic import TypeAdapter, ValidationError

    from bronpoort.catalog.model import Name

    in_use = (found[1].source for each in present.services.values() if (found := each.login_scope))
    sources = config.sources if config else {}
    own = (name for name, source in sources.items() if source.kind == "login")
    name = named or next(own, None) or next(in_use, None) or (None if config else "login")
    if name is None:
        raise InputError("this installation has no source of kind 'login'; add one, or name it with --source")
    if name in sources and sources[name].kind != "login":
        raise InputError(f"source '{name}' is not of kind 'login'")
    try:
        return str(TypeAdapter(Name).validate_python(name))
    except ValidationError:
        raise InputError("a source's name is up to 49 of a-z, 0-9, '-' and '_'") from None


def _as_data(plan: "Plan") -> dict[str, Any]:
    return {
        "services": [
            {
                "service": file.service.service,
                "file": str(file.path),
                "action": file.action,
                "instances": [one.id for one in file.service.etd.instances] if file.service.etd else [],
                "bsn": file.service.bsn,
                "law": file.service.basis.law,
            }
            for file in plan.files
        ],
        "left_out": _remarks(plan.left_out),
        "notes": _remarks(plan.notes),
    }


def _remarks(remarks: Sequence[tuple[str, str]]) -> list[dict[str, str]]:
    return [{"id": about, "text": text} for about, text in remarks]


def _print_plan(plan: "Plan", dry_run: bool) -> None:
    verbs = {"new": "Wrote", "replaced": "Replaced"}
    verbs = {"new": "Would write", "replaced": "Would replace"} if dry_run else verbs
    for file in plan.files:
        rights = ", with the BSN" if file.service.bsn == "allowed" else ""
        rights += f", on the law '{law}'" if (law := file.service.basis.law) else ""
        print(f"{verbs.get(file.action, 'Unchanged:')} {file.path}{rights}")
    _print_remarks("Note", plan.notes)
    _print_remarks("LEFT OUT", plan.left_out)
    print(f"Services: {len(plan.files)}. Instances left out: {len(plan.left_out)}.")
    if not dry_run and any(file.action == "new" for file in plan.files):
        print("Next: set processing_activity in each new file to your register's URI, and run policy check.")


def _print_remarks(kind: str, remarks: Sequence[tuple[str, str]]) -> None:
    from bronpoort.saml.catalog.reading import shown

    by_text: dict[str, list[str]] = {}
    for about, text in remarks:
        by_text.setdefault(text, []).append(about)
    for text, ids in by_text.items():
        more = f" and {len(ids) - _NAMED} more" if len(ids) > _NAMED else ""
        print(f"{kind}: {', '.join(map(shown, ids[:_NAMED]))}{more}: {text}")


@app.command()
def export(
    out: Annotated[Path, typer.Argument(metavar="FILE", help="The XML file to write, or - for stdout.")],
    key: Annotated[str, typer.Option(metavar="FILE|URI", help="The RSA key that signs.")],
    certificate: Annotated[Path, typer.Option(metavar="FILE", help="That key's certificate.")],
    config_file: AuthorConfig = None,
    folder: PolicyFolder = None,
    providers: Providers = None,
    services: Services = None,
    broker: Annotated[
        str | None, typer.Option(metavar="OIN", help="The broker of instances that name none.")
    ] = None,
    production: Annotated[
        bool, typer.Option("--production", help="Mark it for production, not test.")
    ] = False,
    sequence: Annotated[int, typer.Option(min=1, metavar="N", help="Its number, in its Version.")] = 1,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite FILE if it is there.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write the services that have 'etd' as a signed eTD service catalog."""
    from bronpoort.keys.signing import SigningKey
    from bronpoort.keys.uri import location
    from bronpoort.saml.catalog.exporting import export_catalog
    from bronpoort.saml.catalog.selection import Selection
    from bronpoort.textfiles import write_file

    _oins([broker] if broker else [])
    if (piped := str(out) == "-") and as_json:
        raise typer.BadParameter("--json needs a FILE for the XML")
    if not piped and out.exists() and not replace:
        raise InputError("this file exists; name a new one, or pass --replace", path=out)
    catalog, signer = open_services(config_file, folder), SigningKey.load(location(key, Path()), certificate)
    version = f"urn:etoegang:1.13:service-catalogue:{'P' if production else 'T'}:{sequence}"
    selection = Selection.of(providers or (), services or ())
    made = export_catalog(catalog, selection, signer, version, broker, datetime.now(UTC))
    if piped:
        sys.stdout.buffer.write(made.content)
    else:
        write_file(out, made.content)
    if as_json:
        left_out = _remarks(made.left_out)
        print_json({"file": str(out), "version": version, "instances": made.instances, "left_out": left_out})
        return
    for about, why in made.left_out:
        print(f"LEFT OUT: {about}: {why}", file=sys.stderr)
    if not piped:
        print(f"Wrote {out}, signed, as {version}. Instances: {len(made.instances)}.")
