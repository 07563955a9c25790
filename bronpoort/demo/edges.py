"""Switching on the demo's wallet provider and its verification for QTSPs."""

import json
import tomllib
from pathlib import Path

from bronpoort.demo import qtsp
from bronpoort.demo.federation import Federation
from bronpoort.documents import Model
from bronpoort.keys.uri import Location, TokenUri
from bronpoort.server.verification_settings import VerificationSettings
from bronpoort.server.wallet_settings import WalletSettings
from bronpoort.textfiles import read_text

WALLET_PROVIDER = "pki/walletmaker.pem"

_TABLES: dict[str, type[Model]] = {"wallet": WalletSettings, "verification": VerificationSettings}


def open_edges(federation: Federation, *, lasting: bool) -> None:
    """Only if `lasting` do the tables go into the file. One that is there already stays as it is."""
    folder, seal_key = federation.folder, _seal_key(federation)
    if not (seal := folder / "pki" / "zegel.pem").exists():
        oin = federation.config.fsc.oin
        federation.test_ca().issue(seal, seal_key, name="Fictieve uitgever", oin=oin, country="NL")
    if not (folder / qtsp.CERTIFICATE).exists():
        qtsp.enrol(folder, federation.test_ca())
    federation.certify(folder / WALLET_PROVIDER, None, rsa_bits=None)
    for table, model in _TABLES.items():
        if getattr(federation.config, table):
            continue
        text = read_text(Path(__file__).with_name(f"{table}.toml"))
        if isinstance(seal_key, TokenUri):
            text = text.replace('"pki/zegel.key"', json.dumps(str(seal_key)))
        if lasting:
            federation.append_settings(text)
        else:
            settings = model.model_validate(tomllib.loads(text)[table], context={"base": folder})
            federation.config = federation.config.model_copy(update={table: settings})


def _seal_key(federation: Federation) -> Location:
    """Where the installation's other keys are."""
    place = federation.config.fsc.signing_key
    if isinstance(place, TokenUri):
        return place.without_object.named(f"{place.object}-zegel")
    return federation.folder / "pki" / "zegel.key"
