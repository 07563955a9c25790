import json

import pytest

from bronpoort.keys.certificates import certificate_thumbprint, load_certificates
from bronpoort.keys.development import DevelopmentCA
from bronpoort.logbook.reader import last_change
from bronpoort.server.changes import record_changes
from bronpoort.server.config import load_config
from bronpoort.server.installation import open_gate
from bronpoort.server.parts import open_logbook_store
from tests.support.running import edit

pytestmark = pytest.mark.anyio


async def start(folder):
    config = load_config(folder / "bronpoort.toml", {})
    async with open_gate(config) as (gate, _):
        await record_changes(config, gate)
    database, key = open_logbook_store(config)
    try:
        return last_change(database, key)
    finally:
        database.close()


async def test_a_start_records_what_differs_and_no_secret(demo_folder):
    first = await start(demo_folder)
    assert "gemeente/brp/adresonderzoek" in first.details["state"]["grants"]
    folder = demo_folder.rename(demo_folder.with_name("moved"))
    assert await start(folder) == first

    edit(folder / "bronpoort.toml", "[fsc]", "[fsc]\ntoken_seconds = 60")
    edit(
        folder / "bronpoort.toml", 'service = "adresonderzoek"', 'service = "adresonderzoek"\nrevoked = true'
    )
    edit(folder / "policy/catalog/aankoop-woning.yaml", "retention_days: 365", "retention_days: 30")
    DevelopmentCA.create("Other").issue(
        folder / "pki/tokens.pem", folder / "pki/tokens.key", name="New", oin=None
    )
    second = await start(folder)
    assert second.details["changes"] == {
        "configuration": {"changed": ["fsc.token_seconds"]},
        "catalog": {"changed": ["aankoop-woning"]},
        "grants": {"changed": ["gemeente/brp/adresonderzoek"]},
        "keys": {"changed": ["fsc.signing_certificate", "fsc.signing_key"]},
    }
    thumbprint = certificate_thumbprint(load_certificates(folder / "pki/tokens.pem")[0])
    assert second.details["state"]["keys"]["fsc.signing_certificate"] == f"x5t#S256:{thumbprint}"
    written = json.dumps(second.details)
    assert json.loads((folder / "keys/logbook.json").read_text())["secret"] not in written
    assert (folder / "pki/tokens.key").read_text().splitlines()[1] not in written
