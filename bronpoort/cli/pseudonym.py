"""`bronpoort pseudonym`."""

import base64
import sys
from pathlib import Path
from typing import Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json
from bronpoort.errors import InputError
from bronpoort.textfiles import marked_encoding, write_file

app = group("Work with BSNk pseudonyms.")

_MAX_INPUT_BYTES = 1024 * 1024


@app.command()
def decrypt(
    value: Annotated[
        str,
        typer.Argument(
            metavar="VALUE", help="A signed EI, EP, DEI or DEP in base64, or - for standard input."
        ),
    ],
    keys: Annotated[
        list[Path],
        typer.Option("--key", metavar="FILE", help="A key file. Repeat it for each key, in any order."),
    ],
    scheme_key: Annotated[
        str,
        typer.Option(
            "--scheme-key",
            metavar="BASE64",
            help="The scheme's Y for an EI, Z for an EP, U for a DEI or DEP.",
        ),
    ],
) -> None:
    """Verify and decrypt an encrypted identity or pseudonym, and print the result as JSON."""
    from bronpoort.pseudonyms import wire
    from bronpoort.pseudonyms.decryption import Decryptor
    from bronpoort.pseudonyms.keyfiles import load_key
    from bronpoort.pseudonyms.schemekeys import decode_base64

    decryptor = Decryptor([load_key(path) for path in keys], scheme_key)
    encrypted = decode_base64(_standard_input() if value == "-" else value, "the value")
    if wire.read(encrypted).content.form.kind.is_pseudonym:
        found = decryptor.pseudonym(encrypted)
        print_json({"pseudonym": base64.b64encode(found.der).decode(), "point": found.point.hex().upper()})
    else:
        print_json({"bsn": decryptor.identity(encrypted)})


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
    from bronpoort.pseudonyms.authority import SchemeAuthority
    from bronpoort.server.config import load_config
    from bronpoort.server.parts import record_command

    config = load_config(config_file)
    holder = config.party(party)
    if config.scheme is None:
        raise InputError("this installation is no scheme authority: its configuration has no [scheme]")
    if identity and not holder.sources:
        raise InputError(f"party '{party}' has no 'sources' in the configuration, so it gets no identity key")
    authority = SchemeAuthority.load(config.scheme.master_keys)
    if identity:
        keys, scheme_key = (
            {"identity": authority.issue_identity_key(holder.oin)},
            authority.identity_scheme_key,
        )
    else:
        keys = dict(zip(("pseudonym", "closing"), authority.issue_pseudonym_keys(holder.oin), strict=True))
        scheme_key = authority.pseudonym_scheme_key
    files = {out / f"{kind}.pem": key for kind, key in keys.items()}
    if taken := [file for file in files if file.exists()]:
        raise InputError("a key is never overwritten; choose another --out", path=taken[0])
    record_command(config, "pseudonym issue", {"party": holder.oin, "keys": list(keys)})
    for file, key in files.items():
        write_file(file, key, secret=True)
    if as_json:
        print_json({"keys": [str(file) for file in files], "scheme_key": scheme_key})
    else:
        print(*(f"Wrote {file}" for file in files), f"Scheme key: {scheme_key}", sep="\n")


def _standard_input() -> str:
    content = sys.stdin.buffer.read(_MAX_INPUT_BYTES + 1)
    if len(content) > _MAX_INPUT_BYTES:
        raise InputError(f"standard input is larger than the limit of {_MAX_INPUT_BYTES >> 20} MiB")
    return content.decode(marked_encoding(content) or "utf-8", "replace").lstrip("\ufeff")
