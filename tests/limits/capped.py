"""Tries an edge in a child process under caps. Reads a name and an amount on each line, and answers in JSON.

The caps are guards: a limit that is checked only after the work runs into them.
"""

import json
import os
import resource
import signal
import sys
import tempfile
import traceback
from pathlib import Path

import psutil

from bronpoort.errors import BronpoortError
from tests.limits import files, messages, requests  # noqa: F401
from tests.limits.edge import EDGES


def attempt(edge, amount, folder):
    room = psutil.Process().memory_info().vms + (edge.mebibytes << 20)
    resource.setrlimit(resource.RLIMIT_AS, (room, room))
    resource.setrlimit(resource.RLIMIT_CPU, (edge.seconds, edge.seconds + 1))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.alarm(10 * edge.seconds)
    os.chdir(folder)
    try:
        edge.attempt(amount)
    except BronpoortError as refusal:
        return ["refused", str(refusal)]
    except Exception:
        return ["crashed", traceback.format_exc()[-2000:]]
    return ["accepted", ""]


def main():
    for line in sys.stdin:
        name, amount = json.loads(line)
        with tempfile.TemporaryDirectory() as folder:
            answer = Path(folder, ".answer")
            if not (child := os.fork()):
                try:
                    answer.write_text(json.dumps(attempt(EDGES[name], amount, folder)))
                finally:
                    os._exit(0)
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
            print(answer.read_text() if answer.exists() else json.dumps(["ended", str(status)]), flush=True)


if __name__ == "__main__":
    main()
