"""Seeing, and changing, what passes between a client and a real gate."""

from bronpoort.client import AsyncClient

TAX = "belastingdienst"
INCOME = "query ($c: UUID!) { inkomensgegevens(input: {consentId: $c, belastingjaren: [2025]}) { verzamelinkomen } }"
DATA = {"inkomensgegevens": [{"verzamelinkomen": 56240}]}


def watch(client, change=lambda step, reply: reply):
    """Gives the list of paths that the client asks. `change` stands where a proxy would."""
    paths, send = [], client._send

    def passed(step):
        paths.append("/" + step.url.split("/", 3)[3])
        return change(step, send(step))

    async def passed_later(step):
        paths.append("/" + step.url.split("/", 3)[3])
        return change(step, await send(step))

    client._send = passed_later if isinstance(client, AsyncClient) else passed
    return paths
