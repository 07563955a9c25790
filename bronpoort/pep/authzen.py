from starlette.routing import BaseRoute

from bronpoort.pep.gate import Gate


def routes(gate: Gate, address: str) -> list[BaseRoute]:
    return []
