"""A real OPA server for the length of a test."""

import subprocess
import tempfile
import time
from contextlib import contextmanager

import httpx

from tests.support.outside import free_port, opa_program

_START_SECONDS = 60


@contextmanager
def opa_server(*paths, port=None):
    """Yields the URL of an OPA on loopback that has loaded these bundle archives, if any."""
    with opa_process(*paths, port=port) as (url, _):
        yield url


@contextmanager
def opa_process(*paths, port=None):
    """The URL and the process, for a test that suspends it."""
    address = f"127.0.0.1:{port or free_port()}"
    command = [opa_program(), "run", "--server", "--skip-version-check", "--log-level=error"]
    command += [f"--addr={address}", *(["--bundle"] if paths else []), *map(str, paths)]
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        try:
            if not _becomes_healthy(process, f"http://{address}"):
                output.seek(0)
                raise RuntimeError(f"OPA did not start: {output.read().decode(errors='replace')}")
            yield f"http://{address}", process
        finally:
            # A graceful stop would wait for the clients' open connections.
            process.kill()
            process.wait()


def _becomes_healthy(process, url):
    deadline = time.monotonic() + _START_SECONDS
    with httpx.Client(trust_env=False, timeout=1) as client:
        while process.poll() is None and time.monotonic() < deadline:
            try:
                if client.get(f"{url}/health?bundles").status_code == 200:
                    return True
            except httpx.TransportError:
                pass
            time.sleep(0.02)
    return False
