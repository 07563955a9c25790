"""`bronpoort keys`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, group, print_json
from bronpoort.errors import BronpoortError, InputError

if TYPE_CHECKING:
    from bronpoort.keys.uri import Location

app = group("Make, list and rotate keys, in files or in a PKCS#11 token.")

_PLACE = "FILE|URI"
NewFile = Annotated[Path | None, typer.Option(metavar="FILE", help="Write it here instead of printing it.")]


class Kind(StrEnum):
    P256 = "p256"
    P384 = "p384"
    P521 = "p521"
    RSA2048 = "rsa2048"
    RSA3072 = "rsa3072"
    RSA4096 = "rsa4096"
    SECRET = "secret"


def _place(text: str) -> "Location":
    from bronpoort.keys.uri import location

    return location(text, Path())


def _require_new(*paths: Path | None) -> None:
    for path in paths:
        if path and path.exists():
            raise InputError("this file exists; name a new one", path=path)


@app.command()
def generate(
    key: Annotated[str, typer.Argument(metavar=_PLACE, help="Where it comes. Nothing is ever replaced.")],
    kind: Annotated[
        Kind, typer.Option("--type", case_sensitive=False, help="The logbook takes a secret.")
    ] = Kind.P256,
    public: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the public key here.")] = None,
    as_json: AsJson = False,
) -> None:
    """Make a key. In a token it is made by the token, and cannot be read out."""
    from bronpoort.keys import making
    from bronpoort.textfiles import write_file

    place = _place(key)
    _require_new(public)
    if public and kind is Kind.SECRET:
        raise InputError("a secret has no public key")
    if public and isinstance(place, Path) and public.resolve() == place.resolve():
        raise InputError("the public key needs a file of its own", path=public)
    made = making.generate(place, kind.value)
    if made and public:
        write_file(public, making.public_pem(made))
    if as_json:
        print_json(
            {"key": str(place), "type": kind.value, "public": made and making.public_pem(made).decode()}
        )
    else:
        print(f"Made {place}" + (f", and wrote its public key to {public}" if public else ""))


@app.command("import")
def import_key(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A private key, a logbook key or a BSNk key.")],
    uri: Annotated[str, typer.Argument(metavar="URI", help="Its name in the token.")],
) -> None:
    """Copy a key into a token, from which it cannot be read out."""
    from bronpoort.keys import making
    from bronpoort.keys.certificates import read_pem_or_der
    from bronpoort.keys.secret import SecretKey
    from bronpoort.keys.signing import load_private_key
    from bronpoort.keys.uri import TokenUri
    from bronpoort.pseudonyms.keyfiles import store_key
    from bronpoort.textfiles import read_text

    place, content = TokenUri.parse(uri), read_pem_or_der(file).replace(b"\0", b"")
    if b"bronpoort-secret-key" in content:
        SecretKey.load(file).save(place)
    elif b"schemeversion:" in content.lower():
        store_key(read_text(file), place)
    else:
        making.import_key(load_private_key(file), place)
    print(f"Imported as {place}\n{file} still holds the key: take it off this machine once the URI works.")


@app.command("list")
def list_keys(
    uri: Annotated[
        str | None, typer.Argument(metavar="[URI]", help="A token. Without it, the installation's keys.")
    ] = None,
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Show the keys in a token, or where an installation has its keys. Exits with 1 if one is missing."""
    from bronpoort.keys.token import stored_keys
    from bronpoort.keys.uri import TokenUri
    from bronpoort.server.changes import key_places
    from bronpoort.server.config import load_config
    from bronpoort.server.scheme import master_keys_in_tokens

    if uri:
        rows = [
            {"name": key.uri.object or "", **_described(key.uri)} for key in stored_keys(TokenUri.parse(uri))
        ]
    else:
        config = load_config(config_file)
        places = [*key_places(config), *master_keys_in_tokens(config)]
        rows = [{"name": name, **_described(place)} for name, place in places]
    if as_json:
        print_json({"keys": rows})
    for row in [] if as_json else rows:
        kept = (
            "a file" if row["extractable"] is None else f"{'' if row['extractable'] else 'not '}extractable"
        )
        about = row["problem"] or ", ".join(filter(None, [row["type"], kept]))
        print(f"{row['name']}: {about}\n  {row['place']}")
    if not (rows or as_json):
        print("There are no keys.")
    raise typer.Exit(any(row["problem"] for row in rows))


def _described(place: "Location") -> dict[str, Any]:
    from cryptography.hazmat.primitives.asymmetric import rsa

    from bronpoort.keys.token import TokenKey, stored_keys

    row: dict[str, Any] = {"place": str(place), "type": None, "extractable": None, "problem": None}
    if isinstance(place, Path):
        return row | ({} if place.is_file() else {"problem": "there is no such file"})
    try:
        if not (found := stored_keys(place)):
            return row | {"problem": "the token has no such key"}
        row |= {"type": "secret", "extractable": any(one.extractable for one in found)}
        if not found[0].secret:
            public = TokenKey(place).public_key()
            row["type"] = (
                f"rsa{public.key_size}" if isinstance(public, rsa.RSAPublicKey) else public.curve.name
            )
    except BronpoortError as error:
        return row | {"type": None, "problem": str(error)}
    return row


@app.command()
def request(
    key: Annotated[str, typer.Argument(metavar=_PLACE, help="The private key, which signs the request.")],
    oin: Annotated[str, typer.Option("--oin", metavar="OIN", help="The organisation's 20 digits.")],
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The organisation's name.")],
    hosts: Annotated[
        list[str] | None, typer.Option("--host", metavar="HOST", help="A server's name. Repeats.")
    ] = None,
    out: NewFile = None,
) -> None:
    """Make a request for a certificate (CSR), for your certificate authority."""
    from bronpoort.keys.making import certificate_request
    from bronpoort.keys.signing import SigningKey, open_key
    from bronpoort.textfiles import write_file

    _require_new(out)
    made = certificate_request(SigningKey(open_key(_place(key)), []), oin=oin, name=name, hosts=hosts or ())
    if out:
        write_file(out, made)
    print(f"Wrote {out}" if out else made.decode().rstrip())


@app.command()
def rotate(
    key: Annotated[str, typer.Option(metavar=_PLACE, help="The new key, as from 'keys generate'.")],
    certificate: Annotated[Path, typer.Option(metavar="FILE", help="Its certificate; see 'keys request'.")],
    compromised: Annotated[
        bool, typer.Option("--compromised", help="Stop vouching for what the old key signed.")
    ] = False,
    config_file: ConfigFile = DEFAULT_CONFIG,
) -> None:
    """Give the installation a new signing key. What the old one signed stays verifiable.

    A logbook keeps its key: to change it, start a new logbook.
    """
    from bronpoort.server.rotation import rotate_signing_key

    kept = rotate_signing_key(config_file, _place(key), certificate, keep=not compromised)
    print(f"{config_file} now names the new key. It signs from the next start.")
    print(
        f"The old certificate stays published, from {kept}." if kept else "The old certificate is withdrawn."
    )
