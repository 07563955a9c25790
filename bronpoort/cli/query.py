"""`bronpoort query`."""

import json
import os
import sys
from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bronpoort.cli.options import AsJson, print_json
from bronpoort.errors import InputError
from bronpoort.textfiles import marked_encoding, read_text

if TYPE_CHECKING:
    from bronpoort.client import Answer, DryRun, Refused

REFUSED, TRY_LATER, BAD_SEAL = 3, 4, 5
MAX_STDIN_BYTES = 1 << 20


class Seal(StrEnum):
    sign = "sign"
    encrypt = "encrypt"
    none = "none"


def query(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help="A source in the client's file.")],
    document: Annotated[
        str | None, typer.Argument(metavar="[QUERY]", help="GraphQL. Without it or --file, from stdin.")
    ] = None,
    client_file: Annotated[
        Path, typer.Option("--client", metavar="FILE", envvar="BRONPOORT_CLIENT", help="The client's file.")
    ] = Path("client.toml"),
    file: Annotated[Path | None, typer.Option("--file", metavar="FILE", help="Read the query here.")] = None,
    variable: Annotated[
        list[str] | None,
        typer.Option("--var", metavar="NAME=TEXT", help="A variable as text, or as NAME:=JSON. Repeatable."),
    ] = None,
    variables_file: Annotated[
        Path | None, typer.Option("--variables", metavar="FILE", help="Variables, as one JSON object.")
    ] = None,
    service: Annotated[
        str | None, typer.Option(metavar="NAME", help="The service to ask for, instead of the file's.")
    ] = None,
    operation: Annotated[
        str | None, typer.Option(metavar="NAME", help="The operation to run, if the query has several.")
    ] = None,
    seal: Annotated[
        Seal | None, typer.Option(help="How the answer is sealed, instead of the file's choice.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would happen; fetch nothing.")] = False,
    as_json: AsJson = False,
) -> None:
    """Query a source as a dienstverlener, and check the answer's seal.

    Exit status: 0 data, 1 bad input, 2 bad usage, 3 refused, 4 try again later, 5 the seal does not hold.
    """
    from bronpoort import client

    if "{" in source:
        raise InputError("name the source before the query: bronpoort query SOURCE QUERY")
    if not os.path.exists(client_file):  # noqa: PTH110 (pathlib raises on a name that is too long)
        problem = "there is no such client's file; name yours with --client or BRONPOORT_CLIENT"
        raise InputError(problem, path=client_file)
    variables = _variables(variables_file, variable or [])
    with client.Client.from_file(client_file, **({"seal": seal.value} if seal else {})) as party:
        asked = source, _document(document, file), variables
        try:
            if dry_run:
                verdict = party.dry_run(*asked, service=service, operation=operation)
                _show_verdict(verdict, as_json)
                raise typer.Exit(0 if verdict.allowed else REFUSED)
            _show_answer(party.query(*asked, service=service, operation=operation), as_json)
        except client.Refused as refusal:
            _show_fault(refusal.code, str(refusal), as_json, refusal)
            passing = refusal.status == 429 or (refusal.status or 0) >= 500
            raise typer.Exit(TRY_LATER if passing else REFUSED) from None
        except client.Unreachable as error:
            _show_fault("UNREACHABLE", str(error), as_json)
            raise typer.Exit(TRY_LATER) from None
        except client.BadSeal as error:
            _show_fault("BAD_SEAL", str(error), as_json)
            raise typer.Exit(BAD_SEAL) from None


def _document(given: str | None, file: Path | None) -> str:
    if file and given is not None:
        raise InputError("give the query as an argument or with --file, not both")
    if given and "{" not in given and os.path.isfile(given):  # noqa: PTH113
        raise InputError("to read the query from this file, put --file before it", path=Path(given))
    text = read_text(file) if file else _from_stdin() if given in (None, "-") else given
    if not text or not text.strip():
        raise InputError("the query is empty", path=file)
    return text


def _from_stdin() -> str:
    if sys.stdin.isatty():
        raise InputError("give a query: as an argument, with --file, or through a pipe")
    content = sys.stdin.buffer.read(MAX_STDIN_BYTES + 1)
    if len(content) > MAX_STDIN_BYTES:
        raise InputError(f"the query is larger than the limit of {MAX_STDIN_BYTES} bytes")
    try:
        return content.decode(marked_encoding(content[:4]) or "utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError:
        raise InputError("the query on stdin is not UTF-8") from None


def _variables(file: Path | None, pairs: list[str]) -> dict[str, Any]:
    variables = _json(read_text(file), "this", file) if file else {}
    if not isinstance(variables, dict):
        raise InputError('the variables must be one JSON object, such as {"jaar": 2025}', path=file)
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals or not name.removesuffix(":").isidentifier():
            raise InputError("write --var as NAME=TEXT or NAME:=JSON")
        variables[name.removesuffix(":")] = _json(value, f"--var {name}=") if name.endswith(":") else value
    return variables


def _json(text: str, what: str, path: Path | None = None) -> Any:
    from decimal import Decimal

    try:
        return json.loads(text, parse_float=Decimal, parse_constant=Decimal)
    except json.JSONDecodeError as error:
        line = error.lineno if path else None
        raise InputError(f"{what} is not valid JSON: {error.msg}", path=path, line=line) from None
    except (ValueError, RecursionError):
        raise InputError(f"{what} nests too deep or has too long a number", path=path) from None


def _show_answer(answer: "Answer", as_json: bool) -> None:
    import orjson

    # Amounts keep every digit that the source wrote.
    data = json.loads(answer.text, parse_float=orjson.Fragment, parse_int=orjson.Fragment)["data"]
    about = {key: getattr(answer, key) for key in ("transaction_id", "trace_id", "signed_at")}
    shown = (
        orjson.dumps({"data": data, **about}) if as_json else orjson.dumps(data, option=orjson.OPT_INDENT_2)
    )
    print(shown.decode())


def _show_verdict(verdict: "DryRun", as_json: bool) -> None:
    if as_json:
        print_json(asdict(verdict))
        return
    print("It would be allowed." if verdict.allowed else f"It would be refused with {verdict.code}.")
    for concern in verdict.concerns:
        print(f"  {concern['status']:<10}  {concern['question']}")
        for reason in concern["reasons"]:
            print(f"{'':<14}{reason['message']}")


def _show_fault(code: str, message: str, as_json: bool, refusal: "Refused | None" = None) -> None:
    if as_json:
        names = ("status", "fields", "arguments", "trace_id", "retry_after") if refusal else ()
        print_json({"error": {"code": code, "message": message} | {n: getattr(refusal, n) for n in names}})
        return
    print(f"error: {code}: {message}", file=sys.stderr)
    if refusal and refusal.retry_after is not None:
        print(f"Try again in {refusal.retry_after} seconds.", file=sys.stderr)
    if refusal and refusal.trace_id:
        print(f"Trace id: {refusal.trace_id}", file=sys.stderr)
