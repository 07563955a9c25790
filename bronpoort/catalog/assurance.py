"""How sure a login is, in the levels of eIDAS."""

from typing import Literal, get_args

Level = Literal["low", "substantial", "high"]
LEVELS: tuple[Level, ...] = get_args(Level)


def reaches(level: Level, needed: Level) -> bool:
    return LEVELS.index(level) >= LEVELS.index(needed)
