"""Whether a site takes connections. A browser that is sent to a dead one never comes back."""

import asyncio
from urllib.parse import urlsplit

PROBE_SECONDS = 2


async def takes_connections(url: str) -> bool:
    try:
        address = urlsplit(url)
        port = address.port or (443 if address.scheme == "https" else 80)
        _, writer = await asyncio.wait_for(asyncio.open_connection(address.hostname, port), PROBE_SECONDS)
    except (OSError, ValueError):
        return False
    writer.close()
    return True
