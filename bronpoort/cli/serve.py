"""`bronpoort serve`."""

from bronpoort.cli.options import DEFAULT_CONFIG, ConfigFile


def serve(config_file: ConfigFile = DEFAULT_CONFIG) -> None:
    """Run an installation until it is interrupted."""
    from bronpoort.server.config import load_config
    from bronpoort.server.installation import serving
    from bronpoort.server.listeners import interrupted, run

    config = load_config(config_file)

    async def until_interrupted() -> None:
        async with serving(config):
            print(f"Bronpoort answers at {config.server.address}/graphql. Stop it with Ctrl+C.", flush=True)
            await interrupted()

    run(until_interrupted())
