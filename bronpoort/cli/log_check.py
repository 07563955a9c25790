"""`bronpoort log verify`, `checkpoint` and `inspect`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bronpoort.cli.log_shared import check_present, count, moment, opened, progress_bar
from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, print_json
from bronpoort.errors import InputError

if TYPE_CHECKING:
    from bronpoort.logbook.checkpoints import Checkpoint


def verify(
    context: typer.Context,
    config_file: ConfigFile = DEFAULT_CONFIG,
    checkpoints: Annotated[
        list[Path] | None,
        typer.Option("--checkpoint", metavar="FILE...", help="The logbook must still hold what these saw."),
    ] = None,
    certificates: Annotated[
        list[Path] | None,
        typer.Option("--certificate", metavar="FILE", help="An earlier signer of checkpoints. Repeats."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check that no record was altered, removed or reordered. Exits with 1 if one was."""
    from bronpoort.keys.certificates import load_certificates
    from bronpoort.logbook.checkpoints import read_checkpoint
    from bronpoort.logbook.sealing import LogKeys
    from bronpoort.logbook.verify import verify as verify_logbook

    more = [Path(word) for word in context.args]
    if more and not checkpoints:
        raise InputError("put --checkpoint before the checkpoint files")
    with opened(config_file) as (config, database, key):
        kept = []
        if checkpoints:
            own = config.logbook.signing_certificate or config.fsc.signing_certificate
            earlier = (*config.fsc.earlier_certificates, *(certificates or ()))
            signers = [one for path in (own, *earlier) for one in load_certificates(path)]
            for path in (*checkpoints, *more):
                kept.append(read_checkpoint(path, signers))
                if kept[-1].key_id != LogKeys(key).id:
                    raise InputError("this checkpoint is of a logbook with another key", path=path)
        with progress_bar("Checking the logbook") as progress:
            result = verify_logbook(database, key, progress, checkpoints=kept)
    if as_json:
        print_json({"intact": result.intact, **asdict(result)})
    elif result.fault:
        print(f"The logbook is broken: {result.fault.message}.")
    else:
        records, chains = count(result.records, "record"), count(result.chains, "chain")
        print(f"The logbook is intact: {count(result.requests, 'request')} among {records} in {chains}.")
        if result.pruned:
            print(f"Pruned: {count(result.pruned, 'record')}.")
        if kept:
            print(f"It agrees with {count(len(kept), 'checkpoint')}.")
    raise typer.Exit(0 if result.intact else 1)


def checkpoint(
    out: Annotated[Path, typer.Option(metavar="FILE", help="A file that does not exist yet.")],
    config_file: ConfigFile = DEFAULT_CONFIG,
    as_json: AsJson = False,
) -> None:
    """Sign where the logbook ends now. Keep the file where the database's administrator cannot reach it."""
    from bronpoort.keys.signing import SigningKey
    from bronpoort.logbook.checkpoints import sign, take
    from bronpoort.server.parts import record_command
    from bronpoort.textfiles import write_file

    if out.exists():
        raise InputError("this exists, and an earlier checkpoint is evidence; name a new file", path=out)
    with opened(config_file) as (config, database, key):
        signer = SigningKey.load(
            config.logbook.signing_key or config.fsc.signing_key,
            config.logbook.signing_certificate or config.fsc.signing_certificate,
        )
        check_present(database, key)
        record_command(config, "log checkpoint", {"out": str(out)})
        taken = take(database, key)
    write_file(out, sign(taken, signer) + "\n")
    _describe(taken, f"Wrote {out}", as_json)


def inspect(
    file: Annotated[Path, typer.Argument(help="A checkpoint.")],
    certificate: Annotated[Path, typer.Option(metavar="FILE", help="The certificate of its signer.")],
    as_json: AsJson = False,
) -> None:
    """Check a checkpoint's signature. This takes no installation and no secret."""
    from bronpoort.keys.certificates import load_certificates
    from bronpoort.logbook.checkpoints import read_checkpoint

    _describe(read_checkpoint(file, load_certificates(certificate)), "The signature holds", as_json)


def _describe(taken: "Checkpoint", opening: str, as_json: bool) -> None:
    time, chains = moment(taken.time_ms), len(taken.marks)
    if as_json:
        print_json({"key_id": taken.key_id, "time": time, "records": taken.records, "chains": chains})
    else:
        print(f"{opening}: {count(taken.records, 'record')} in {count(chains, 'chain')} at {time}.")
