"""What the serving parts of a process know of its place and its life."""

import asyncio
from dataclasses import dataclass, field

from bronpoort.server.telemetry.board import Board


@dataclass
class Worker:
    board: Board = field(default_factory=lambda: Board(1))
    seat: int = 0
    alone: bool = True
    """No other worker ran when this one started, so a port that is taken is another program's."""
    draining: bool = False
    renewal_asked: asyncio.Event = field(default_factory=asyncio.Event)

    @property
    def shares_ports(self) -> bool:
        return len(self.board) > 1
