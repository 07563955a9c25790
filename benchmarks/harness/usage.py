"""Runs a command, then prints its CPU time and peak memory as a last line of JSON.

A child's peak starts at that of its parent, so this must be a small program of its own.
"""

import json
import resource
import signal
import subprocess
import sys

if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = subprocess.call(sys.argv[2:], timeout=float(sys.argv[1]))
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = used.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps({"cpu_seconds": used.ru_utime + used.ru_stime, "peak_bytes": peak}))
    sys.exit(status)
