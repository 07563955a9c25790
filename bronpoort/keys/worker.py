"""The process that calls a token's library.

PyKCS11 keeps the GIL during a call, so in our own process a slow token would stop every thread.
"""

import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from bronpoort.errors import InputError, Unavailable, without_values
from bronpoort.keys import operations
from bronpoort.keys.sessions import in_session
from bronpoort.keys.uri import TokenUri


def _outcome(name: str, uri: TokenUri, values: tuple[Any, ...], repeatable: bool) -> tuple[str, Any]:
    operation = getattr(operations, name)
    try:
        return "done", in_session(
            uri, lambda session: operation(session, uri, *values), repeatable=repeatable
        )
    except InputError as error:
        return "mistake", str(error)
    except Unavailable as error:
        return "unavailable", error.detail
    except Exception as error:
        return "unavailable", f"{uri}: {without_values(error)}"


if __name__ == "__main__":
    with Connection(int(sys.argv[1])) as parent, suppress(EOFError, OSError):
        while True:
            parent.send(_outcome(*parent.recv()))
