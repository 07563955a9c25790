"""Starts the Django dienstverlener and talks to it."""

import json
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from tests.support.outside import ROOT, missing

OIN = "99999999000000000077"
ENTITY_ID = f"urn:etoegang:DV:{OIN}:entities:9001"
BASE_URL = "https://dv.example"
EHERKENNING, EIDAS = "9052", "9053"
"""The indexes of its two services."""


class Refused(Exception):
    """The client's own words."""


class DjangoDv:
    def __init__(self, process):
        self._process = process

    def __call__(self, do, **arguments):
        """See program.py for the calls."""
        print(json.dumps({"do": do, **arguments}), file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        assert line, "the Django client has ended; see its stderr"
        if "error" in (answer := json.loads(line)):
            raise Refused(answer["error"])
        return answer["result"]

    def use_key(self, key):
        private = key.held.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
        certificate = key.certificates[0].public_bytes(Encoding.PEM)
        self("configure", key=private.decode(), certificate=certificate.decode())


@contextmanager
def django_dv(folder, key, broker_oin, **fields):
    """`fields` are those of its EherkenningConfiguration."""
    home = ROOT / ".tools" / "django-dv"
    if not (home / "installed").exists():
        missing("django-digid-eherkenning is absent; scripts/setup-peers installs it")
    # It talks to loopback alone, so no proxy; and -I keeps this project's packages out of it.
    environment = {name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")}
    command = [home / "bin" / "python", "-I", Path(__file__).with_name("program.py"), folder]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
    ) as process:
        try:
            dv = DjangoDv(process)
            dv.use_key(key)
            usual = {
                "oin": OIN,
                "entity_id": ENTITY_ID,
                "base_url": BASE_URL,
                "makelaar_id": broker_oin,
                "service_name": "Terrasvergunning",
                "service_description": "Een terras aanvragen",
                "organization_name": "Gemeente Voorbeeld",
                "organization_url": BASE_URL,
                "privacy_policy": f"{BASE_URL}/privacy",
                "service_description_url": f"{BASE_URL}/terras",
                "want_assertions_signed": True,
            }
            dv("configure", **(usual | fields))
            yield dv
        finally:
            process.kill()
