"""Logging in across borders, in the demo: the berichtenservice, the koppelpunt and a test member state."""

from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from bronpoort.demo import people
from bronpoort.demo.abroad.state import MemberState
from bronpoort.demo.federation import EIDAS_PORT, KOPPELPUNT_PORT, Federation
from bronpoort.server.eidas import Face, eidas_metadata
from bronpoort.server.eidas_services import write_generic_services
from bronpoort.server.koppelpunt import koppelpunt_metadata
from bronpoort.store.database import Database
from bronpoort.textfiles import read_text, write_file

_TEMPLATES = Path(__file__).parent
_ACTIVITY = "https://register.example/verwerkingen/europees-inloggen"
_METADATA: dict[Face, tuple[str, ...]] = {
    "inbound": ("etd/metadata/berichtenservice.xml", "eidas/koppelpunt-metadata/berichtenservice.xml"),
    "outbound": ("etd/metadata/berichtenservice-dv.xml",),
    "connector": ("eidas/connector.xml",),
    "proxy": ("eidas/proxy.xml",),
}


class Borders:
    """It builds on `Logins`. Its part of the folder is made on first use."""

    def __init__(self, federation: Federation) -> None:
        self._federation, self._folder = federation, federation.folder / "eidas"
        if federation.config.eidas is None:
            self._build()
        federation.open_on_loopback("eidas", federation.port + EIDAS_PORT)
        federation.open_on_loopback("koppelpunt", federation.port + KOPPELPUNT_PORT)
        write_file(self._folder / "koppelpunt.xml", koppelpunt_metadata(federation.config))
        for face, files in _METADATA.items():
            content = eidas_metadata(federation.config, face)
            for file in files if content else ():
                write_file(federation.folder / file, content or b"")

    def member_state(self, origin: str, database: Database, country: str = "XA") -> MemberState:
        dutch = [self._federation.folder / _METADATA[face][0] for face in ("connector", "proxy")]
        url, nodes = f"{origin}/{country.lower()}", self._folder / "nodes"
        return MemberState(self._folder, self._federation.test_ca(), url, database, dutch, nodes, country)

    def _build(self) -> None:
        federation, catalog = self._federation, self._federation.folder / "policy" / "catalog"
        for name, bits in (
            ("berichtenservice", 2048),
            ("koppelpunt", 2048),
            ("signing", None),
            ("encryption", None),
        ):
            federation.certify(self._folder / f"{name}.pem", federation.config.fsc.oin, bits)
        for template in (_TEMPLATES / "eidas_policy").glob("*.yaml"):
            write_file(catalog / template.name, read_text(template))
        self._register_namesakes()
        federation.add_settings(_TEMPLATES / "eidas.toml", _TEMPLATES / "koppelpunt.toml")
        write_generic_services(federation.config, catalog, "login", _ACTIVITY)

    def _register_namesakes(self) -> None:
        url = self._federation.config.source("brp").database
        assert url is not None
        with closing(Database(url, "source 'brp'")) as database, database.transaction() as connection:
            table = sa.Table("personen", sa.MetaData(), autoload_with=connection)
            connection.execute(database.insert(table).values(people.NAMESAKES).on_conflict_do_nothing())
            sa.Index("personen_geboortedatum", table.c.geboortedatum).create(connection, checkfirst=True)
