from starlette.routing import BaseRoute

from bronpoort.pep.gate import Gate
from bronpoort.server.config import Config


def routes(config: Config, gate: Gate) -> list[BaseRoute]:
    return []
