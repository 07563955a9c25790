"""Singular JSONPath queries (RFC 9535, section 2.3.5.1): names and indexes, so at most one place.

A filter is left out on purpose. It compares values, and so would be a guess that nobody counts.
"""

import json
import re

Step = str | int

MAX_LENGTH = 500

_BLANK = r"[ \t\r\n]*"
_LETTER = r"A-Za-z_\x80-\ud7ff\ue000-\U0010ffff"
_ESCAPE = r"\\(?:[bfnrt/\\]|u[0-9A-Fa-f]{4})"
_STEP = re.compile(
    rf"""{_BLANK}(?:
        \.(?P<plain>[{_LETTER}][0-9{_LETTER}]*)
        | \[{_BLANK}(?:
            (?P<index>0|-?[1-9][0-9]{{0,14}})
            | "(?P<double>(?:[^"\\\x00-\x1f]|\\"|{_ESCAPE})*)"
            | '(?P<single>(?:[^'\\\x00-\x1f]|\\'|{_ESCAPE})*)'
        ){_BLANK}\]
    )""",
    re.VERBOSE,
)
_REQUOTED = {"\\'": "'", '"': '\\"'}


def read_location(text: str) -> tuple[Step, ...]:
    """Raises ValueError, with words that do not repeat the text."""
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a location has at most {MAX_LENGTH} characters")
    if not text.startswith("$"):
        raise ValueError("a location starts with $")
    steps: list[Step] = []
    at = 1
    while at < len(text):
        if not (found := _STEP.match(text, at)):
            raise ValueError(
                f"character {at + 1} starts no .name, ['name'] or [index]; "
                "wildcards, slices, filters and descendants are not supported"
            )
        steps.append(_step(found))
        at = found.end()
    return tuple(steps)


def _step(found: re.Match[str]) -> Step:
    if found["plain"]:
        return found["plain"]
    if found["index"]:
        return int(found["index"])
    quoted = found["double"]
    if quoted is None:
        quoted = re.sub(r'\\.|"', lambda part: _REQUOTED.get(part[0], part[0]), found["single"])
    return str(json.loads(f'"{quoted}"'))
