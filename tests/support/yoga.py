"""graphql-yoga as an upstream API, over mutual TLS."""

import json
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bronpoort.keys.development import DevelopmentCA
from bronpoort.resolvers.upstream import UpstreamSource, client_context
from bronpoort.schema.sdl import read_sdl
from tests.support.outside import node_modules


@dataclass
class Yoga:
    """`ca`, `certificate` and `key` are what a client needs."""

    url: str
    sdl: Path
    ca: Path
    certificate: Path
    key: Path
    record: Path

    @property
    def requests(self):
        """Each request's body so far, parsed."""
        return [json.loads(json.loads(line)) for line in self.record.read_bytes().splitlines()]

    def source(self):
        context = client_context(self.ca, self.certificate, self.key)
        settings = {"headers": {}, "timeout": 30, "max_bytes": 8 << 20}
        return UpstreamSource(read_sdl(self.sdl), self.url, part="the API", context=context, **settings)


@contextmanager
def yoga(sdl, data, folder, *, field_of=None, ignore=()):
    """Serves the SDL file with `data` as root value, and keeps its own files in `folder`.

    A list in the data is filtered by its field's arguments, bare or inside `input` or `where`: a value, a
    list or `{eq, neq, in, nin, gt, gte, lt, lte}` is held against the item's member of the same name, or of
    the name in `field_of`. `and`, `or`, `limit` and `offset` work. A field that is no list takes the first
    match. An item of an interface or union needs `__typename`.
    """
    script, folder = node_modules().parent / "yoga.js", folder / "yoga"
    authority = DevelopmentCA.create("Test")
    authority.save(folder / "ca.pem", folder / "ca.key")
    for name in ("api", "gate"):
        authority.issue(
            folder / f"{name}.pem", folder / f"{name}.key", name=name, oin=None, hosts=["127.0.0.1"]
        )
    record = folder / "requests.jsonl"
    record.write_text("")
    files = {"sdl": sdl, "ca": folder / "ca.pem", "cert": folder / "api.pem", "key": folder / "api.key"}
    settings = files | {"record": record, "data": data, "fieldOf": field_of or {}, "ignore": list(ignore)}
    (folder / "settings.json").write_text(json.dumps(settings, default=str))
    command = ["node", script, folder / "settings.json"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            port = process.stdout.readline().strip()
            assert port, "graphql-yoga did not start"
            url = f"https://127.0.0.1:{port}/graphql"
            yield Yoga(url, sdl, folder / "ca.pem", folder / "gate.pem", folder / "gate.key", record)
        finally:
            process.kill()
