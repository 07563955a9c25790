"""`scripts/bench`. Each command imports its own module, so that it starts quickly."""

import json
import signal
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from benchmarks.harness.rounds import Method, table
from benchmarks.persons import MAX_PERSONS
from bronpoort.errors import BronpoortError

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
Connections = Annotated[int, typer.Option(min=1, max=256, help="Requests under way at once.")]
Rounds = Annotated[int, typer.Option(min=1, max=25, help="Turns that each server gets.")]
Requests = Annotated[int, typer.Option(min=1, max=10_000, help="Most requests in one turn.")]
Seconds = Annotated[float, typer.Option(min=0.1, max=15, help="When a turn ends at the latest.")]
Persons = Annotated[
    int, typer.Option(min=1, max=100_000, help="Persons whose consents are used again and again.")
]
Report = dict[str, Any]

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.callback(invoke_without_command=True)
def bench(
    context: typer.Context,
    as_json: AsJson = False,
    connections: Connections = 16,
    rounds: Rounds = 5,
    requests: Requests = 2500,
    seconds: Seconds = 1.5,
    persons: Persons = 2000,
    only: Annotated[
        str, typer.Option(metavar="NAMES", help="Contenders, with commas between. By default all.")
    ] = "",
) -> None:
    """Without a command, measure the CPU time that a request costs Bronpoort and its baselines."""
    if context.invoked_subcommand is None:
        from benchmarks import income_query

        method, names = _method(connections, rounds, requests, seconds), _chosen(only, income_query.NAMES)
        _report(lambda folder: income_query.run(folder, method, persons, names), income_query.table, as_json)
    elif sys.argv[1] != context.invoked_subcommand:
        raise typer.BadParameter(f"put the options after '{context.invoked_subcommand}'")


@app.command("soak")
def bench_soak(
    as_json: AsJson = False,
    requests: Annotated[int, typer.Option(min=1, max=10_000_000, help="In all.")] = 1_000_000,
    minutes: Annotated[float, typer.Option(min=0.01, max=600, help="After this, no more load starts.")] = 60,
    connections: Connections = 16,
    persons: Persons = 2000,
) -> None:
    """Measure whether one worker's resident memory stays low and flat."""
    from benchmarks import soak

    _report(lambda folder: soak.run(folder, requests, minutes, connections, persons), soak.table, as_json)


@app.command("postgres")
def bench_postgres(
    as_json: AsJson = False,
    connections: Connections = 16,
    rounds: Rounds = 5,
    requests: Requests = 2500,
    seconds: Seconds = 3,
    persons: Persons = 2000,
    samples: Annotated[
        int, typer.Option(min=1, max=10_000, help="Tokens, handshakes and consents, each.")
    ] = 500,
) -> None:
    """Measure CPU time and storage on a private PostgreSQL, to size an installation."""
    from benchmarks import postgres_costs

    method = _method(connections, rounds, requests, seconds)
    _report(
        lambda folder: postgres_costs.run(folder, method, persons, samples), postgres_costs.table, as_json
    )


@app.command("import")
def bench_import(
    as_json: AsJson = False,
    rows: Annotated[int, typer.Option(min=20, max=MAX_PERSONS, help="Rows of the longer file.")] = 1_000_000,
) -> None:
    """Measure CPU time and memory for importing a file, and one a tenth as long."""
    from benchmarks import import_rows

    _report(lambda folder: import_rows.run(folder, rows), import_rows.table, as_json)


@app.command("register")
def bench_register(
    as_json: AsJson = False,
    persons: Annotated[
        int, typer.Option(min=100, max=MAX_PERSONS, help="Persons in the larger register.")
    ] = 1_000_000,
    connections: Connections = 16,
    rounds: Rounds = 9,
    requests: Requests = 2500,
    seconds: Seconds = 1.5,
) -> None:
    """Measure the CPU time of a request to an SQL register, and to one a hundredth as large."""
    method = _method(connections, rounds, requests, seconds)
    from benchmarks import register_size

    _report(lambda folder: register_size.run(folder, method, persons), table, as_json)


@app.command("policy")
def bench_policy(
    as_json: AsJson = False,
    services: Annotated[int, typer.Option(min=10, max=100_000, help="In the larger catalog.")] = 10_000,
    decisions: Annotated[int, typer.Option(min=1, max=10_000, help="In one turn.")] = 500,
) -> None:
    """Measure a decision with many services and with ten, and `policy check` and `policy diff`."""
    from benchmarks import policy_size

    _report(lambda folder: policy_size.run(folder, services, decisions), policy_size.table, as_json)


@app.command("logbook")
def bench_logbook(
    as_json: AsJson = False,
    records: Annotated[
        int, typer.Option(min=200, max=10_000_000, help="Requests in the longer logbook.")
    ] = 1_000_000,
) -> None:
    """Measure time and memory of `log verify` and `review`, for a logbook and one a tenth as long."""
    from benchmarks import logbook_size

    _report(lambda folder: logbook_size.run(folder, records), logbook_size.table, as_json)


@app.command("pseudonyms")
def bench_pseudonyms(
    as_json: AsJson = False,
    values: Annotated[int, typer.Option(min=1, max=1000, help="Different values in one turn.")] = 50,
    rounds: Rounds = 15,
) -> None:
    """Measure verifying and decrypting, in units of one OpenSSL multiplication on the same curve."""
    from benchmarks import pseudonyms

    _report(lambda _: pseudonyms.run(values, rounds), pseudonyms.table, as_json)


@app.command("saml")
def bench_saml(
    as_json: AsJson = False,
    answers: Annotated[int, typer.Option(min=1, max=100, help="Answers in one turn.")] = 5,
    rounds: Rounds = 7,
) -> None:
    """Measure making and reading a signed, encrypted SAML answer, beside stock pysaml2."""
    from benchmarks import saml_answer

    _report(lambda folder: saml_answer.run(folder, answers, rounds), saml_answer.table, as_json)


@app.command("matching")
def bench_matching(
    folder: Annotated[Path, typer.Argument(help="Holds RvIG's test persons and Tabel 33, as CSV.")],
    as_json: AsJson = False,
) -> None:
    """Measure the share of RvIG's test persons that the koppelpunt matches, leaves pending or mistakes."""
    from benchmarks import matching

    _report(lambda scratch: matching.run(scratch, folder), matching.table, as_json)


def _chosen(only: str, known: Sequence[str]) -> Sequence[str]:
    names = only.replace(",", " ").split()
    for name in names:
        if name not in known:
            raise typer.BadParameter(f"'{name}' is not one of {', '.join(known)}", param_hint="--only")
    return names or known


def _method(connections: int, rounds: int, requests: int, seconds: float) -> Method:
    if requests < connections:
        raise typer.BadParameter(f"{requests} cannot fill {connections} connections", param_hint="--requests")
    return Method(connections, rounds, requests, seconds)


def _report(measure: Callable[[Path], Report], describe: Callable[[Report], str], as_json: bool) -> None:
    # Leave as on Ctrl+C, so that the servers are stopped.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with tempfile.TemporaryDirectory(prefix="bronpoort-bench-") as folder:
            report = measure(Path(folder))
    except BronpoortError as error:
        sys.exit(f"Nothing was measured: {error}")
    print(json.dumps(report, indent=2) if as_json else describe(report))


if __name__ == "__main__":
    app(prog_name="scripts/bench")
