"""`python -m bronpoort.demo.lender CLIENT_FILE`: the site alone, against any installations."""

import argparse
import asyncio
from contextlib import aclosing
from pathlib import Path

import uvicorn

from bronpoort.client import ClientError
from bronpoort.demo.lender.site import LenderSite


async def serve(client_file: Path) -> None:
    async with aclosing(LenderSite(client_file)) as site:
        print(f"The lender's site is at {site.url}", flush=True)
        # No access log: the return address holds the consent token.
        config = uvicorn.Config(site.app, "127.0.0.1", site.port, log_level="warning", access_log=False)
        await uvicorn.Server(config).serve()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Serve the demo's lender on the port of its return_url.")
    parser.add_argument("client_file", type=Path)
    try:
        asyncio.run(serve(parser.parse_args().client_file))
    except ClientError as error:
        parser.exit(1, f"error: {error}\n")
    except KeyboardInterrupt:
        pass
