"""The smallest installation: a Manager without sources, for a dienstverlener or an integrator."""

import json
import re
from pathlib import Path
from urllib.parse import urlsplit

from bronpoort.errors import InputError
from bronpoort.fsc.errors import FscError
from bronpoort.fsc.peers import Peer
from bronpoort.keys.certificates import load_certificates
from bronpoort.keys.secret import SecretKey
from bronpoort.keys.signing import SigningKey
from bronpoort.keys.trust import Trust, Untrusted
from bronpoort.manager.calls import ADDRESS_FORM, manager_address
from bronpoort.textfiles import write_file

_CONFIG = """\
version = 1

[server]
host = "127.0.0.1"  # Change this to let other machines in.
port = {port}
url = "{url}"
certificate = {certificate}
key = {key}
client_ca = {ca}

[fsc]
oin = "{oin}"
group = "{group}"
signing_certificate = {certificate}
signing_key = {key}

[policy]
folder = "policy"

[logbook]
database = "data/logbook.db"
key = "keys/logbook.json"

[manager]
database = "data/contracts.db"
"""


def write_installation(folder: Path, *, certificate: Path, key: Path, ca: Path, group: str, url: str) -> Path:
    config, secret = folder / "bronpoort.toml", folder / "keys" / "logbook.json"
    if taken := next((path for path in (config, secret) if path.exists()), None):
        raise InputError("this file exists already; name another folder", path=taken)
    if not (address := manager_address(url)):
        raise InputError(f"--url takes {ADDRESS_FORM}")
    if not re.fullmatch(r"[A-Za-z0-9./_-]{1,100}", group):
        raise InputError("--group takes 1 to 100 letters, digits and . / _ -")
    chain = SigningKey.load(key, certificate).certificates
    try:
        Trust(load_certificates(ca)).verify(chain)
        oin = Peer.from_certificate(chain[0]).oin
    except (Untrusted, FscError) as error:
        raise InputError(str(error), path=certificate) from None
    files = {
        name: json.dumps(str(path.absolute()), ensure_ascii=False)
        for name, path in (("certificate", certificate), ("key", key), ("ca", ca))
    }
    write_file(folder / "policy" / "catalog" / "README", "Empty: this installation offers no services.\n")
    SecretKey.generate().save(secret)
    write_file(
        config, _CONFIG.format(port=urlsplit(address).port, url=address, oin=oin, group=group, **files)
    )
    return config
