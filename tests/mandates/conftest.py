import shutil
import tomllib

import pytest

from bronpoort.keys.secret import SecretKey
from tests.mandates.support import add_login_service
from tests.support.outside import free_port
from tests.support.running import running

_SOURCE = '\n[sources.inloggen]\nkind = "login"\nstate = "data/logins.db"\nsecret_key = "mandates.key"\n'
_REGISTER = '\n[mandates]\ndatabase = "data/mandates.db"\nsecret_key = "mandates.key"\n'


@pytest.fixture(scope="module")
def installation(built_demo, tmp_path_factory):
    """The demo with a mandate register, and four services that people log in to."""
    folder = shutil.copytree(built_demo, tmp_path_factory.mktemp("mandates") / "demo")
    SecretKey.generate().save(folder / "mandates.key")
    text = (folder / "bronpoort.toml").read_text()
    given = tomllib.loads(text)
    source = next((name for name, one in given["sources"].items() if one["kind"] == "login"), None)
    (folder / "bronpoort.toml").write_text(
        text + _SOURCE * (not source) + _REGISTER * ("mandates" not in given)
    )
    source = source or "inloggen"
    add_login_service(folder, source, "afval", 7001, level="loa2plus")
    add_login_service(folder, source, "belasting", 7002)
    add_login_service(folder, source, "zorg", 7003, level="loa4")
    add_login_service(folder, source, "stemmen", 7004, mandates="never")
    with (folder / "bronpoort.toml").open("a") as file:
        file.write(f'\n[[grants]]\nparty = "hypotheekverlener"\nsource = "{source}"\nservice = "afval"\n')
    port = free_port(10)
    with running(folder, port, PORTAL__URL=f"https://localhost:{port + 1}") as started:
        yield started
