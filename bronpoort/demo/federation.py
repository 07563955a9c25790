"""Building the demo's folder, or finding it again."""

import asyncio
import json
import re
import secrets
import shlex
import shutil
import time
from contextlib import closing
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from bronpoort.catalog.reader import read_catalog
from bronpoort.demo import people
from bronpoort.demo.client_files import client_file
from bronpoort.errors import InputError
from bronpoort.keys import making, softhsm
from bronpoort.keys.development import DevelopmentCA
from bronpoort.keys.token import stored_keys
from bronpoort.keys.uri import TokenUri
from bronpoort.pep.persons import Persons
from bronpoort.pseudonyms.authority import SchemeAuthority
from bronpoort.pseudonyms.keyfiles import store_key
from bronpoort.server.config import Config, load_config
from bronpoort.server.directory import party_name, read_directory
from bronpoort.server.parts import open_register
from bronpoort.store.database import Database
from bronpoort.store.migrate import migrate
from bronpoort.textfiles import read_text, write_file

CONFIG_FILE = "bronpoort.toml"
MANIFEST_FILE = "demo.json"
SERVICE = "aankoop-woning"
# Counted from the first port of the demo.
EXPLORER_PORT, LENDER_PORT, PORTAL_PORT, BROKER_PORT, OUTSIDE_PORT, OUTSIDE_BACK_PORT = range(2, 8)
EIDAS_PORT, KOPPELPUNT_PORT = 8, 9

_TEMPLATES = Path(__file__).parent
_STATE_FILE = "demo-state.json"
_STATE_VERSION = 1
_SOFTHSM = "softhsm"
_KEY_SETTING = re.compile(
    r'(?m)^(signing_key|key|identity_key|secret_key) = "(?:pki/(tokens)|keys/([\w-]+))\.\w+"'
)
_AUTHORITY_OIN = "00000099000000000200"
_WITH_PSEUDONYMS = ("hypotheekverlener", "adviseur")
_OTHER_PARTIES = ("gemeente", "integrator", "toezichthouder")
_DAY = 86_400
# What stands before each port in the configuration, with its distance from the first.
_PORTS = {
    r"^\s*port\s*=\s*": 0,
    r"^\s*public_port\s*=\s*": 1,
    r'^\s*return_urls\s*=\s*\["http://localhost:': LENDER_PORT,
    r'/terug", "http://localhost:': LENDER_PORT,
}


class Federation:
    def __init__(self, folder: Path, port: int) -> None:
        self.folder, self.port = folder.absolute(), port
        self._on_loopback: dict[str, int] = {}
        self._state = _read_state(self.folder)
        self._token = TokenUri.parse(self._state["token"]) if "token" in self._state else None
        if self._state.get("own_token"):
            softhsm.use_folder(self.folder / _SOFTHSM)
        self.is_new = not self._state["built"]
        if self.is_new:
            self._save_state()
            write_file(self.folder / CONFIG_FILE, _configuration(self._token))
        (self.folder / MANIFEST_FILE).unlink(missing_ok=True)
        self._set_ports(port)
        self.config: Config = load_config(self.folder / CONFIG_FILE)
        if self.is_new:
            self._build()
            self._state["built"] = True
            self._save_state()
        self.authority = SchemeAuthority.load(self.folder / "keys" / "scheme.json")
        self._person = Persons(self.authority).with_bsn(people.BSN)

    def give_consent(self, party: str, *, days_ago: int = 0) -> str:
        """Stands in for the person saying yes to everything that the service can ask."""
        service = read_catalog(self.folder / "policy").services.get(SERVICE)
        if service is None or party not in self.config.parties:
            raise InputError(f"the demo needs its service {SERVICE} and its party {party}", path=self.folder)
        register = open_register(self.config)
        try:
            return register.give(
                party=self.config.parties[party].oin,
                service=service,
                scopes=service.scope_names(),
                party_name=party_name(self.config, party),
                person=self._person,
                now=int(time.time()) - days_ago * _DAY,
            ).id
        finally:
            register.close()

    def revoke(self, consent_id: str) -> None:
        register = open_register(self.config)
        register.revoke(consent_id, int(time.time()))
        register.close()

    async def approvals(self) -> set[str]:
        """The ids of all that the person ever approved for a wallet or a QTSP."""
        with closing(open_register(self.config)) as register:
            return {one.id for one in await register.of_person(self._person) if one.approval}

    async def manifest(self) -> dict[str, Any]:
        """What demo.json says. Consents that have merely run out since the last start are given anew."""
        consents = self._state["consents"]
        register = open_register(self.config)
        for name, party in (("valid", "hypotheekverlener"), ("other_party", "adviseur")):
            kept = await register.find(consents.get(name, ""))
            if kept is None or (kept.revoked_at is None and kept.expires_at < time.time() + _DAY):
                consents[name] = self.give_consent(party)
        register.close()
        if "revoked" not in consents:
            consents["expired"] = self.give_consent("hypotheekverlener", days_ago=400)
            consents["revoked"] = self.give_consent("hypotheekverlener")
            self.revoke(consents["revoked"])
        await asyncio.to_thread(self._save_state)
        server = self.config.server
        return {
            "ca": "pki/ca.pem",
            "token_url": f"{server.address}/v1/token",
            "graphql_url": f"{server.address}/graphql",
            "public_url": f"https://localhost:{server.public_port}",
            "person": {"bsn": people.BSN},
            "consents": {name: consents[name] for name in ("valid", "revoked", "expired", "other_party")},
            "parties": {name: self._party(name) for name in (*_WITH_PSEUDONYMS, *_OTHER_PARTIES)},
        }

    def write_client_files(self, manifest: dict[str, Any]) -> None:
        for name, party in manifest["parties"].items():
            if "client" in party:
                text = client_file(self.config, name, party, manifest["ca"], SERVICE)
                write_file(self.folder / party["client"], text)

    def open_on_loopback(self, table: str, port: int) -> str | None:
        """In memory only: the file stays fit for `bronpoort serve`. Gives the site's address."""
        if (settings := getattr(self.config, table)) is None:
            return None
        url, self._on_loopback[table] = f"http://localhost:{port}", port
        moved = settings.model_copy(update={"url": url, "loopback_port": port})
        self.config = self.config.model_copy(update={table: moved})
        return url

    def add_settings(self, *templates: Path) -> None:
        self.append_settings("".join(map(read_text, templates)))

    def append_settings(self, text: str) -> None:
        """What was opened on loopback stays so."""
        path = self.folder / CONFIG_FILE
        write_file(path, read_text(path) + text)
        self.config = load_config(path)
        for table, port in self._on_loopback.items():
            self.open_on_loopback(table, port)

    def test_ca(self) -> DevelopmentCA:
        return DevelopmentCA.load(self.folder / "pki" / "ca.pem", self.folder / "pki" / "ca.key")

    def certify(self, certificate: Path, oin: str | None, rsa_bits: int | None = 2048) -> None:
        """Unless it exists. The key comes beside it."""
        if not certificate.exists():
            key, name = certificate.with_suffix(".key"), f"Fictieve {certificate.stem}"
            self.test_ca().issue(certificate, key, name=name, oin=oin, rsa_bits=rsa_bits)

    def _party(self, name: str) -> dict[str, Any]:
        oin = self.config.parties[name].oin if name in self.config.parties else ""
        grants = read_directory(self.config).grants.values()
        party: dict[str, Any] = {"oin": oin, "cert": f"pki/{name}.pem", "key": f"pki/{name}.key"}
        if name in _WITH_PSEUDONYMS:
            party["pseudonym_keys"] = _pseudonym_key_files(name)
            party["scheme_key"] = self.authority.scheme_keys(1)["Z"]  # The set of its key files.
        held = {f"{g.source}/{g.service}": g.hash for g in grants if g.peer == oin}
        return party | {"grants": held} | ({"client": f"clients/{name}.toml"} if held else {})

    def _save_state(self) -> None:
        write_file(self.folder / _STATE_FILE, json.dumps(self._state) + "\n")

    def _set_ports(self, port: int) -> None:
        """Only the ports change, so that the user's own edits stay."""
        path = self.folder / CONFIG_FILE
        before = text = read_text(path)
        for pattern, offset in _PORTS.items():
            text = re.sub(rf"(?m)({pattern})\d+", rf"\g<1>{port + offset}", text, count=1)
        if text != before:
            write_file(path, text)

    def _build(self) -> None:
        # An earlier build may have been interrupted.
        for name in ("pki", "keys", "data", "policy"):
            shutil.rmtree(self.folder / name, ignore_errors=True)
        for template in (_TEMPLATES / "policy").rglob("*.yaml"):
            write_file(self.folder / template.relative_to(_TEMPLATES), read_text(template))
        self._make_certificates()
        self._make_keys()
        self._fill_registers()

    def _make_certificates(self) -> None:
        pki = self.folder / "pki"
        authority = DevelopmentCA.create("Bronpoort demo")
        authority.save(pki / "ca.pem", pki / "ca.key")
        holders = {name: party.oin for name, party in self.config.parties.items()}
        for name, oin in (holders | dict.fromkeys(("server", "tokens"), self.config.fsc.oin)).items():
            hosts = ("localhost", "127.0.0.1") if name == "server" else ()
            key = self.config.fsc.signing_key if name == "tokens" else pki / f"{name}.key"
            authority.issue(pki / f"{name}.pem", key, name=f"Fictieve {name}", oin=oin, hosts=hosts)

    def _make_keys(self) -> None:
        making.generate(self.config.logbook.key, "secret")
        authority = SchemeAuthority.generate(_AUTHORITY_OIN, token=self._token)
        authority.save(self.folder / "keys" / "scheme.json")
        for secret in (self.config.mandates, self.config.sources["login"]):
            assert secret is not None and secret.secret_key is not None
            making.generate(secret.secret_key, "secret")
        for number, source in enumerate(self.config.sources.values(), 1):
            if source.identity_key is None:
                continue
            key = authority.issue_identity_key(f"{self.config.fsc.oin[:-1]}{number}")
            if isinstance(source.identity_key, TokenUri):
                store_key(key, source.identity_key)
            else:
                write_file(source.identity_key, key, secret=True)
        for name in _WITH_PSEUDONYMS:
            keys = authority.issue_pseudonym_keys(self.config.parties[name].oin)
            for file, key in zip(_pseudonym_key_files(name), keys, strict=True):
                write_file(self.folder / file, key, secret=True)

    def _fill_registers(self) -> None:
        for (name, table_name), rows in people.register_rows().items():
            url = self.config.sources[name].database
            assert url is not None
            database = Database(url, f"source '{name}'", create=True)
            migrate(database, _TEMPLATES / "migrations" / name)
            with database.transaction() as connection:
                table = sa.Table(table_name, sa.MetaData(), autoload_with=connection)
                connection.execute(sa.insert(table).values(rows))
            database.close()


def choose_token(folder: Path, uri: str | None) -> str:
    """Before the build: notes which token gets the keys. Gives what the user should know of it."""
    folder = folder.absolute()
    state, given = _read_state(folder), TokenUri.parse(uri).without_object if uri else None
    if given and given.pin_value is not None:
        raise InputError("a PIN is not written to the demo's files; name its file with pin-source")
    if state["built"]:
        if "token" not in state or (given and str(given) != state["token"]):
            raise InputError("this demo has its keys elsewhere; name another --dir", path=folder)
    else:
        token = given or softhsm.create_token(folder / _SOFTHSM, f"demo-{secrets.token_hex(4)}")
        stored_keys(token)  # A token that cannot be used is better found before anything is built.
        state |= {"token": str(token), "own_token": given is None}
        write_file(folder / _STATE_FILE, json.dumps(state) + "\n")
    told = f"The installation's keys are in {state['token']}"
    if state["own_token"]:
        settings = shlex.quote(str(folder / _SOFTHSM / "softhsm2.conf"))
        told += f"\nOther commands find that token after: export SOFTHSM2_CONF={settings}"
    return told


def _configuration(token: TokenUri | None) -> str:
    text, prefix = read_text(_TEMPLATES / CONFIG_FILE), f"demo-{secrets.token_hex(4)}"
    if token is None:
        return text

    def in_token(setting: re.Match[str]) -> str:
        """The prefix lets demos share a token, which never replaces a key."""
        uri = token.named(f"{prefix}-{setting[2] or setting[3]}")
        return f'{setting[1]} = "{uri}"'

    return _KEY_SETTING.sub(in_token, text)


def _read_state(folder: Path) -> dict[str, Any]:
    path = folder / _STATE_FILE
    if not path.exists():
        ours = (CONFIG_FILE, MANIFEST_FILE, "clients", "pki", "keys", "data", "policy", "etd", "eidas")
        if taken := [name for name in ours if (folder / name).exists()]:
            raise InputError(
                f"the demo would overwrite '{taken[0]}' in this folder; name another --dir", path=folder
            )
        return {"version": _STATE_VERSION, "built": False, "consents": {}}
    try:
        state = json.loads(read_text(path))
        if state["version"] == _STATE_VERSION and {"built", "consents"} <= state.keys():
            return dict(state)
    except (ValueError, KeyError, TypeError):
        pass
    raise InputError("this file is damaged or from a newer Bronpoort; name another --dir", path=path)


def _pseudonym_key_files(party: str) -> list[str]:
    return [f"keys/{party}-pseudonym.pem", f"keys/{party}-closing.pem"]
