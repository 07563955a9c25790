"""One small, fictitious register, as each kind of source holds it."""

from bronpoort.resolvers.sql.source import SqlSource
from bronpoort.schema.sdl import read_sdl
from bronpoort.store.database import Database
from bronpoort.textfiles import write_file

ANNA, BRAM, CAS, NOBODY = "012345672", "999990019", "999990020", "999990032"
DOSSIER = "6f1c2a54-0b7e-4c1d-9a3e-5d2f8b7c4e10"

SDL = """
scalar BSN
scalar Datum
scalar DatumIncompleet
scalar Decimaal
scalar JSON
scalar UUID
enum Geslacht { MAN VROUW }
type Query {
  persoon(bsn: BSN!, doel: String): Persoon
  aanslagen(input: AanslagInput!): [Aanslag!]!
  personen(where: PersoonFilter): [Persoon!]!
}
input AanslagInput { bsn: BSN!, jaren: [Int!] = [2025] }
input PersoonFilter { and: [PersoonFilter!], or: [PersoonFilter!], kantoor: TekstFilter, achternaam: TekstFilter }
input TekstFilter { eq: String, neq: String, in: [String!] }
type Persoon {
  bsn: BSN!
  achternaam: String!
  geboortedatum: DatumIncompleet
  geslacht: Geslacht
  geheim: Boolean!
  kantoor: String
  dossier: UUID
  kenmerken: JSON
  adres: Adres
  gemeente: Gemeente
  aanslagen(jaren: [Int!], limit: Int, offset: Int): [Aanslag!]!
  bezit: [Bezit!]!
  zaken: [Zaak!]!
}
type Adres { straat: String!, huisnummer: Int }
type Gemeente { code: String!, naam: String! }
type Aanslag { jaar: Int!, bedrag: Decimaal, tarief: Float, dagtekening: Datum, persoon: Persoon! }
interface Bezit { waarde: Int! }
union Zaak = Woning | Voertuig
type Woning implements Bezit { waarde: Int!, postcode: String! }
type Voertuig implements Bezit { waarde: Int!, kenteken: String! }
"""

MAPPING = """
version: 1
enums:
  Geslacht: {MAN: M, VROUW: V}
types:
  Persoon:
    table: personen
    fields:
      achternaam: geslachtsnaam
      adres: {prefix: adres_}
      gemeente: {join: {gemeente_code: code}}
      aanslagen: {join: {bsn: persoon_bsn}, arguments: {jaren: jaar}, limit: limit, offset: offset}
      bezit: {join: {bsn: eigenaar}}
      zaken: {join: {bsn: eigenaar}}
  Gemeente: {table: gemeenten}
  Aanslag:
    table: aanslagen
    fields:
      persoon: {join: {persoon_bsn: bsn}}
  Bezit: {table: bezit, discriminator: soort, members: {Woning: W, Voertuig: V}}
  Zaak: {table: bezit, discriminator: soort, members: {Woning: W, Voertuig: V}}
queries:
  persoon: {arguments: {bsn: bsn}, ignore: doel}
  aanslagen: {arguments: {input.bsn: persoon_bsn, input.jaren: jaar}}
  personen: {filter: where}
"""

TABLES = f"""
CREATE TABLE gemeenten (code char(4) PRIMARY KEY, naam text);
CREATE TABLE personen (bsn integer PRIMARY KEY, geslachtsnaam text, geboorte_datum text, geslacht char(1), geheim boolean,
  kantoor text, dossier uuid, kenmerken json, adres_straat text, adres_huisnummer integer, gemeente_code char(4));
CREATE INDEX per_kantoor ON personen (kantoor);
CREATE TABLE aanslagen (persoon_bsn varchar(9), jaar integer, bedrag numeric(12, 2), tarief double precision, dagtekening date,
  PRIMARY KEY (persoon_bsn, jaar));
CREATE TABLE bezit (id integer PRIMARY KEY, eigenaar bigint, soort text, waarde integer, postcode text, kenteken text);
CREATE INDEX per_eigenaar ON bezit (eigenaar);
INSERT INTO gemeenten VALUES ('0001', 'Proefdam');
INSERT INTO personen VALUES
  ({BRAM}, 'd''Oefen', '1990-05-17', 'M', TRUE, '5501', NULL, NULL, NULL, NULL, '0001'),
  ({ANNA}, 'Proëf', '1950-00-00', 'V', FALSE, '5501', '{DOSSIER}', '{{"talen": ["nl", "fy"]}}', 'Teststraat', 1, '0001'),
  ({CAS}, 'Voorbeeld', NULL, NULL, FALSE, NULL, NULL, NULL, 'Dorpsweg', NULL, NULL);
INSERT INTO aanslagen VALUES ('{ANNA}', 2025, 1200.5, 0.37, '2026-05-01'), ('{ANNA}', 2023, 900, NULL, NULL),
  ('{BRAM}', 2025, 10, NULL, NULL), ('{ANNA}', 2024, NULL, NULL, NULL), ('{BRAM}', 2024, 0.1, NULL, NULL);
INSERT INTO bezit VALUES (1, {ANNA}, 'W', 300000, '1234AB', NULL), (2, {ANNA}, 'V', 9000, NULL, 'XX-00-XX')
"""


def sql_source(url, folder, *, sdl=SDL, mapping=MAPPING, tables=TABLES, timeout=30, **options):
    """Runs the statements in `tables`, and opens a source on the result."""
    writer = Database(url, "the register", create=True)
    with writer.transaction() as connection:
        for statement in filter(str.strip, tables.split(";")):
            connection.exec_driver_sql(statement if writer.is_sqlite else statement.replace("%", "%%"))
    writer.close()
    write_file(folder / "schema.graphql", sdl)
    write_file(folder / "mapping.yaml", mapping)
    database = Database(url, "the register", read_only=options.pop("read_only", True))
    try:
        return SqlSource(
            read_sdl(folder / "schema.graphql"), folder / "mapping.yaml", database, timeout=timeout, **options
        )
    except Exception:
        database.close()
        raise


def _data():
    gemeente = {"code": "0001", "naam": "Proefdam"}
    bezit = [
        {"__typename": "Woning", "waarde": 300000, "postcode": "1234AB"},
        {"__typename": "Voertuig", "waarde": 9000, "kenteken": "XX-00-XX"},
    ]
    names = (
        "bsn",
        "achternaam",
        "geboortedatum",
        "geslacht",
        "geheim",
        "kantoor",
        "adres",
        "gemeente",
        "bezit",
    )
    personen = {
        row[0]: dict(zip(names, row, strict=True)) | {"zaken": row[-1]}
        for row in [
            (
                ANNA,
                "Proëf",
                "1950-00-00",
                "VROUW",
                False,
                "5501",
                {"straat": "Teststraat", "huisnummer": 1},
                gemeente,
                bezit,
            ),
            (BRAM, "d'Oefen", "1990-05-17", "MAN", True, "5501", None, gemeente, []),
            (CAS, "Voorbeeld", None, None, False, None, {"straat": "Dorpsweg"}, None, []),
        ]
    }
    personen[ANNA] |= {"dossier": DOSSIER, "kenmerken": {"talen": ["nl", "fy"]}}
    aanslagen = [
        {"bsn": ANNA, "jaar": 2023, "bedrag": "900.00"},
        {"bsn": ANNA, "jaar": 2024},
        {"bsn": ANNA, "jaar": 2025, "bedrag": "1200.50", "tarief": 0.37, "dagtekening": "2026-05-01"},
        {"bsn": BRAM, "jaar": 2024, "bedrag": "0.10"},
        {"bsn": BRAM, "jaar": 2025, "bedrag": "10.00"},
    ]
    aanslagen = [aanslag | {"persoon": personen[aanslag["bsn"]]} for aanslag in aanslagen]
    whole = [
        persoon | {"aanslagen": [one for one in aanslagen if one["bsn"] == bsn]}
        for bsn, persoon in personen.items()
    ]
    return {"persoon": whole, "personen": whole, "aanslagen": aanslagen}


DATA = _data()
