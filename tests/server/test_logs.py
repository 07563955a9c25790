import json
import subprocess
import sys

TRACE = "0123456789abcdef0123456789abcdef"
SCRIPT = f"""
import asyncio, gc, logging, threading, warnings
import httpx
from bronpoort.errors import Unavailable
from bronpoort.server.listeners import Listener, listening, run
from bronpoort.server.telemetry.logs import log_to_standard_error
from tests.support.outside import free_port

SECRET = "Jansen 999990019"
def fail(*_):
    raise ValueError(SECRET)
async def fail_later():
    fail()
async def site(scope, receive, send):
    fail()
class Finalized:
    __del__ = fail
async def main():
    asyncio.get_running_loop().call_soon(fail, SECRET)
    asyncio.create_task(fail_later())
    async with listening([Listener(site, "127.0.0.1", port := free_port(), None)]):
        async with httpx.AsyncClient(trust_env=False, verify=False) as client:
            await client.get(f"http://127.0.0.1:{{port}}/Jansen")
    gc.collect()

log_to_standard_error()
ours = logging.getLogger("bronpoort")
ours.error("trace %s: %s", "{TRACE}", Unavailable("the source", "no row\\nfor 9999.90.019"))
ours.error("a message is refused: %s", KeyError(SECRET))
ours.error("%d", SECRET)
logging.getLogger("saml2").error(f"<Name>{{SECRET}}</Name>")
warnings.warn(SECRET)
Finalized()
(thread := threading.Thread(target=fail)).start()
thread.join()
run(main())
fail()
"""


def test_every_line_is_json_and_none_tells_of_a_person(pytestconfig):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=pytestconfig.rootpath, capture_output=True, text=True, timeout=60
    )
    lines = [json.loads(line) for line in done.stderr.splitlines()]
    assert "Jansen" not in done.stderr and "999990019" not in done.stderr
    assert lines[0]["trace_id"] == TRACE
    assert lines[0]["message"] == f"trace {TRACE}: the source is unavailable: no row\nfor *********"
    assert {line["logger"] for line in lines} == {
        "bronpoort",
        "saml2",
        "py.warnings",
        "asyncio",
        "uvicorn.error",
    }
    assert sorted(
        line["message"] for line in lines if line.get("error", "").startswith("ValueError at ")
    ) == [
        "Exception in ASGI application",
        "Exception in callback",
        "Task exception was never retrieved",
        "a fault in a thread or a finalizer",
        "a fault in a thread or a finalizer",
        "the process ends on a fault of its own",
    ]
