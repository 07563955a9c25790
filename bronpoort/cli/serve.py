"""`bronpoort serve`."""

from typing import Annotated

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, ConfigFile


def serve(
    config_file: ConfigFile = DEFAULT_CONFIG,
    workers: Annotated[
        int | None,
        typer.Option(min=1, max=256, help="Processes that answer. Default: server.workers, or 1."),
    ] = None,
) -> None:
    """Run an installation until it is interrupted."""
    from bronpoort.server.config import load_config
    from bronpoort.server.listeners import interrupted, run
    from bronpoort.server.process import serve_until
    from bronpoort.server.telemetry.logs import log_to_standard_error
    from bronpoort.server.worker import Worker

    config = load_config(config_file)
    log_to_standard_error()

    def started() -> None:
        print(f"Bronpoort answers at {config.server.address}/graphql. Stop it with Ctrl+C.", flush=True)

    if (workers := workers or config.server.workers) == 1:
        run(serve_until(interrupted, config, Worker(), started))
    else:
        from bronpoort.server.supervisor import Supervisor

        Supervisor(config, workers).run(started)
