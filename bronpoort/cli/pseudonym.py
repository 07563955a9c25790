"""`bronpoort pseudonym`."""

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from bronpoort.cli.log_shared import progress_bar
from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json
from bronpoort.errors import InputError
from bronpoort.textfiles import marked_encoding, write_file

if TYPE_CHECKING:
    from bronpoort.pseudonyms import SchemeKey

app = group("Work with BSNk pseudonyms.")

_MAX_INPUT_BYTES = 1024 * 1024
_PASSWORD_VARIABLE = "BRONPOORT_DELIVERY_PASSWORD"
_KEY = "A key file, a .p7 or a PKCS#11 URI."

Value = Annotated[str, typer.Argument(metavar="VALUE", help="In base64, or - for standard input.")]
OneOfMany = Annotated[
    str | None,
    typer.Argument(metavar="[VALUE]", help="In any text form, or - for standard input. Or use --file."),
]
SchemeKeys = Annotated[
    list[str],
    typer.Option(
        "--scheme-key",
        metavar="BASE64|FILE",
        help="The scheme's Y for an EI, Z for an EP, U for the other forms. Repeat it to give several.",
    ),
]
DeliveryKey = Annotated[
    str | None,
    typer.Option(
        "--delivery-key",
        metavar="FILE|URI",
        help=f"The RSA key that opens a .p7. Its password, if it has one, is in {_PASSWORD_VARIABLE}.",
    ),
]
OutputForm = Annotated[
    Literal["structure", "bare", "2018", "digidentity", "short", "hex"] | None,
    typer.Option("--form", help="The text form to write, if the value holds its fields."),
]
IdentifierType = Annotated[
    Literal["B", "E"], typer.Option("--type", help="From a BSN or from eIDAS, for a text form that omits it.")
]
InFile = Annotated[Path | None, typer.Option("--file", metavar="FILE", help="Many values, one on each line.")]
OutFile = Annotated[Path | None, typer.Option("--out", metavar="FILE", help="The new file, for --file.")]
Column = Annotated[
    str | None,
    typer.Option("--column", metavar="NAME", help="The file is CSV, with the values in this column."),
]


@app.command()
def decrypt(
    value: Value,
    keys: Annotated[
        list[str], typer.Option("--key", metavar="KEY", help=f"{_KEY} Repeat it for each key, in any order.")
    ],
    scheme_keys: SchemeKeys,
    delivery_key: DeliveryKey = None,
    authorized_party: Annotated[
        str | None, typer.Option(metavar="OIN", help="Refuse a direct form that does not name this party.")
    ] = None,
    form: OutputForm = None,
    _as_json: Annotated[bool, typer.Option("--json", help="The output is JSON without this too.")] = False,
) -> None:
    """Verify and decrypt a signed EI, EP, DEI or DEP, and print the result as JSON."""
    from bronpoort.pseudonyms import Decryptor, Pseudonym, load_key

    loaded = [load_key(key, delivery_key, _password()) for key in keys]
    decryptor = Decryptor(loaded, _scheme_keys(scheme_keys), authorized_party=authorized_party)
    found = decryptor.decrypt(_given(value))
    if isinstance(found, Pseudonym):
        print_json({"pseudonym": found.text(form), "point": found.text("hex")})
    else:
        print_json({"bsn": found.bsn} | ({"identity": found.text()} if form == "structure" else {}))


@app.command()
def inspect(value: Value, as_json: AsJson = False) -> None:
    """Show what any BSNk value says about itself. This takes no key and verifies nothing."""
    import json

    from bronpoort.pseudonyms import describe

    fields = describe(_given(value))
    if as_json:
        print_json(fields)
        return
    for name, found in fields.items():
        # A value's own text must not steer the terminal.
        shown = found if isinstance(found, str) and found.isprintable() else json.dumps(found)
        print(f"{name.replace('_', ' ') + ':':27}{shown}")


@app.command()
def verify(
    value: Value,
    scheme_keys: SchemeKeys,
    proof_key: Annotated[
        str | None, typer.Option(metavar="BASE64", help="The transforming party's V, for a verifiable PIP.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check the scheme's signature on a PI, PP, PIP, DEI or DEP, and the proof of a verifiable PIP."""
    from bronpoort import pseudonyms

    text, keys = _given(value), _scheme_keys(scheme_keys)
    result: dict[str, object] = {"valid": True}
    if proof_key:
        result["bsn"] = pseudonyms.verify_pip(text, keys, proof_key)
    elif pseudonyms.describe(text)["kind"] == "VPIP":
        raise InputError("the value is a verifiable PIP; give --proof-key, and both U and Y as --scheme-key")
    else:
        pseudonyms.verify(text, keys)
    if as_json:
        print_json(result)
    else:
        print(
            f"The signature and the proof hold, for BSN {result['bsn']}."
            if proof_key
            else "The signature holds."
        )


@app.command()
def compare(
    first: Annotated[str, typer.Argument(help="A decrypted pseudonym in any text form.")],
    second: Annotated[str, typer.Argument(help="Another one.")],
    as_json: AsJson = False,
) -> None:
    """Tell whether two texts are one pseudonym. The exit status is 0 if they are, and 3 if they are not."""
    from bronpoort.pseudonyms import Pseudonym

    same = Pseudonym.parse(first) == Pseudonym.parse(second)
    if as_json:
        print_json({"same": same})
    else:
        print("The same pseudonym." if same else "Different pseudonyms.")
    raise typer.Exit(0 if same else 3)


@app.command()
def convert(
    form: OutputForm,
    value: OneOfMany = None,
    file: InFile = None,
    out: OutFile = None,
    column: Column = None,
    as_json: AsJson = False,
) -> None:
    """Write decrypted pseudonyms in another text form."""
    from bronpoort.pseudonyms import Pseudonym

    _each(lambda text: Pseudonym.parse(text).text(form), value, file, out, column, as_json)


@app.command()
def change_closing_key(
    old: Annotated[str, typer.Option(metavar="KEY", help="The closing key used so far, as a file or a .p7.")],
    new: Annotated[str, typer.Option(metavar="KEY", help=f"The new closing key. {_KEY}")],
    value: OneOfMany = None,
    file: InFile = None,
    out: OutFile = None,
    column: Column = None,
    form: OutputForm = None,
    identifier_type: IdentifierType = "B",
    delivery_key: DeliveryKey = None,
    as_json: AsJson = False,
) -> None:
    """Turn stored pseudonyms into those that a new closing key gives."""
    from bronpoort.pseudonyms import ClosingKeyChange, Pseudonym, load_key

    change = ClosingKeyChange(*(load_key(key, delivery_key, _password()) for key in (old, new)))
    _each(
        lambda text: change(Pseudonym.parse(text, identifier_type)).text(form),
        value,
        file,
        out,
        column,
        as_json,
    )


@app.command()
def migrate(
    key: Annotated[str, typer.Option("--key", metavar="KEY", help=f"Your migration key. {_KEY}")],
    value: OneOfMany = None,
    file: InFile = None,
    out: OutFile = None,
    column: Column = None,
    form: OutputForm = None,
    identifier_type: IdentifierType = "B",
    delivery_key: DeliveryKey = None,
    as_json: AsJson = False,
) -> None:
    """Hand pseudonyms over: a source key makes intermediaries, a target key makes pseudonyms of those."""
    from bronpoort import pseudonyms

    held = pseudonyms.load_migration_key(key, delivery_key, _password())
    is_source = held.kind is pseudonyms.MigrationKind.SOURCE
    if is_source and form not in (None, "structure"):
        raise InputError("an intermediary has one form; --form is for the target's half")

    def half(text: str) -> str:
        if is_source:
            return pseudonyms.export_pseudonym(pseudonyms.Pseudonym.parse(text, identifier_type), held).text()
        return pseudonyms.import_pseudonym(pseudonyms.Intermediary.parse(text), held).text(form)

    _each(half, value, file, out, column, as_json)


@app.command()
def store(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A key file or a .p7.")],
    to: Annotated[str, typer.Argument(metavar="TO", help="A PKCS#11 URI with a new object, or a new file.")],
    delivery_key: DeliveryKey = None,
    as_json: AsJson = False,
) -> None:
    """Put a key in a token, from which it cannot be read again, or save the key inside a .p7 as a file."""
    from bronpoort.keys.uri import location
    from bronpoort.pseudonyms import key_text, store_key

    place, text = location(to, Path()), key_text(file, delivery_key, _password())
    if not isinstance(place, Path):
        store_key(text, place)
    elif place.exists():
        raise InputError("a key is never overwritten", path=place)
    else:
        write_file(place, text, secret=True)
    if as_json:
        print_json({"key": str(place)})
    else:
        print(f"Stored as {place}")


@app.command()
def issue(
    party: Annotated[str, typer.Argument(metavar="PARTY", help="Its name in the configuration.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write its key files.")],
    identity: Annotated[
        bool, typer.Option("--identity", help="The key that decrypts a BSN, for a party that serves sources.")
    ] = False,
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """As the scheme authority, write a party's keys. The same party always gets the same keys."""
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import record_command
    from bronpoort.server.scheme import open_authority

    config = load_config(config_file)
    holder = config.party(party)
    if identity and not holder.sources:
        raise InputError(f"party '{party}' has no 'sources' in the configuration, so it gets no identity key")
    authority = open_authority(config)
    keys = authority.key_files(holder.oin, identity=identity)
    wanted = ("identity",) if identity else ("pseudonym", "closing")
    keys = {name: key for name, key in keys.items() if name.startswith(wanted)}
    pinned = authority.preference(holder.oin).scheme_key_set_version
    versions = [pinned] if pinned else authority.key_set_versions[::-1]
    public = [authority.scheme_keys(version)["Y" if identity else "Z"] for version in versions]
    files = {out / f"{kind}.pem": key for kind, key in keys.items()}
    if taken := [file for file in files if file.exists()]:
        raise InputError("a key is never overwritten; choose another --out", path=taken[0])
    record_command(config, "pseudonym issue", {"party": holder.oin, "keys": list(keys)})
    for file, key in files.items():
        write_file(file, key, secret=True)
    if as_json:
        print_json({"keys": [str(file) for file in files], "scheme_keys": public})
    else:
        print(*(f"Wrote {file}" for file in files), *(f"Scheme key: {key}" for key in public), sep="\n")


def _each(
    turn: Callable[[str], str],
    value: str | None,
    file: Path | None,
    out: Path | None,
    column: str | None,
    as_json: bool,
) -> None:
    from bronpoort.pseudonyms import convert_file

    if value is not None and not (file or out or column):
        result = turn(_given(value))
        report: dict[str, object] = {"value": result}
    elif value is None and file and out:
        size = file.stat().st_size if file.is_file() else None
        with progress_bar("Bytes read") as show:
            progress = (lambda done: show(done, size)) if show else None
            count = convert_file(file, out, turn, column=column, progress=progress)
        result, report = f"Wrote {out}. Values: {count}", {"file": str(out), "values": count}
    else:
        raise InputError("give either one VALUE, or --file and --out")
    if as_json:
        print_json(report)
    else:
        print(result)


def _scheme_keys(given: list[str]) -> list["SchemeKey"]:
    from bronpoort.pseudonyms import load_scheme_key, parse_scheme_key

    # Base64 has no dot, so a mistyped file name is still reported as a file.
    return [
        load_scheme_key(text) if "." in text or os.access(text, os.F_OK) else parse_scheme_key(text)
        for text in given
    ]


def _password() -> str | None:
    return os.environ.get(_PASSWORD_VARIABLE)


def _given(value: str) -> str:
    return _standard_input() if value == "-" else value


def _standard_input() -> str:
    content = sys.stdin.buffer.read(_MAX_INPUT_BYTES + 1)
    if len(content) > _MAX_INPUT_BYTES:
        raise InputError(f"standard input is larger than the limit of {_MAX_INPUT_BYTES >> 20} MiB")
    return content.decode(marked_encoding(content) or "utf-8", "replace").lstrip("\ufeff")
