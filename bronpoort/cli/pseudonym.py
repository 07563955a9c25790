"""`bronpoort pseudonym`."""

import base64
import sys
from pathlib import Path
from typing import Annotated

import typer

from bronpoort.cli.options import group, print_json
from bronpoort.errors import InputError
from bronpoort.textfiles import marked_encoding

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


def _standard_input() -> str:
    content = sys.stdin.buffer.read(_MAX_INPUT_BYTES + 1)
    if len(content) > _MAX_INPUT_BYTES:
        raise InputError(f"standard input is larger than the limit of {_MAX_INPUT_BYTES >> 20} MiB")
    return content.decode(marked_encoding(content) or "utf-8", "replace").lstrip("\ufeff")
