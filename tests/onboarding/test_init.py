import json
import stat

import pytest
import sqlalchemy as sa
import yaml
from typer.testing import CliRunner

from bronpoort.cli.main import app
from bronpoort.errors import BronpoortError, InputError
from bronpoort.onboarding.inference import DataFile
from bronpoort.onboarding.scaffold import Plan, create
from bronpoort.resolvers.importing.load import import_file
from bronpoort.schema.draft import Draft
from bronpoort.schema.queryfile import read_query_file
from bronpoort.schema.sdl import read_sdl
from bronpoort.server.config import load_config
from bronpoort.server.sources import open_for_import
from tests.support.outside import shared_data
from tests.support.running import running

LAW = 'Wet "proef" art. 1: één'
BSN = "012345672"


def plan(folder, **options):
    return Plan(folder, "register", "voorbeeld", 8443, LAW, **options)


def text_of(url):
    return url.render_as_string(hide_password=False)


def execute(url, script):
    with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
        for statement in script.split(";"):
            connection.exec_driver_sql(statement)


def tables(url):
    return sa.inspect(sa.create_engine(url, poolclass=sa.NullPool)).get_table_names()


def ask(folder, query, *, allowed=True):
    if allowed:
        (folder / "q.graphql").write_text(query)
        marks = load_config(folder / "bronpoort.toml").sources["register"].bsn
        read = read_query_file(folder / "q.graphql", read_sdl(folder / "register.graphql"), None, marks)
        draft = Draft("voorbeeld", "register", LAW, "Proef", ("testpartijen",))
        (folder / "policy/catalog/voorbeeld.yaml").write_text(draft.write(read))
    with running(folder) as installation:
        return installation.party("testpartij").ask(query).json()


@pytest.fixture
def data(tmp_path):
    (tmp_path / "mensen.csv").write_text(f"BSN;Naam\n{BSN};Proef\n")
    return DataFile(tmp_path / "mensen.csv")


def test_a_new_installation_allows_nothing_and_keeps_its_secrets(tmp_path, data):
    folder = tmp_path / "new"
    create(plan(folder, data=data))
    for path in [*folder.glob("pki/*.key"), *folder.glob("keys/*.[jp]*"), *folder.glob("data/*")]:
        assert stat.S_IMODE(path.stat().st_mode) == 0o600, path
    assert {"/keys/", "/pki/", "/data/"} <= set((folder / ".gitignore").read_text().split())
    answer = ask(
        folder, '{ mensen(consentId: "00000000-0000-4000-8000-000000000000") { naam } }', allowed=False
    )
    assert "data" not in answer and answer["errors"]


def test_json_lines_keep_their_values(tmp_path, database_url):
    row = {
        "bsn": int(BSN),
        "Code": "007",
        "groot getal": 2**40,
        "actief": True,
        "bedrag": 1.125,
        "op": "2024-01-02T10:30:00",
    }
    (tmp_path / "order.jsonl").write_text(json.dumps(row))
    create(plan(tmp_path / "new", data=DataFile(tmp_path / "order.jsonl"), database=text_of(database_url)))
    answer = ask(tmp_path / "new", f'{{ order(bsn: "{BSN}") {{ bsn code grootGetal actief bedrag op }} }}')
    assert answer["data"]["order"] == {
        "bsn": BSN,
        "code": "007",
        "grootGetal": 2**40,
        "actief": True,
        "bedrag": "1.125",
        "op": row["op"],
    }


def test_tables_become_types_and_foreign_keys_relations(tmp_path, database_url):
    execute(
        database_url,
        """CREATE TABLE "Query" (id INTEGER PRIMARY KEY, "1e naam" TEXT, "Privé" TEXT, prive TEXT);
        CREATE TABLE personen (bsn INTEGER PRIMARY KEY, plaats INTEGER REFERENCES "Query" (id));
        CREATE TABLE zaken (id INTEGER PRIMARY KEY, eigenaar INTEGER REFERENCES personen (bsn), dag DATE);
        CREATE TABLE los (tekst TEXT);
        INSERT INTO "Query" VALUES (1, 'a', 'b', 'c');
        INSERT INTO personen VALUES (12345672, 1), (999990019, NULL);
        INSERT INTO zaken VALUES (1, 12345672, '2024-01-02'), (2, 999990019, '2025-01-02')""",
    )
    register = create(plan(tmp_path / "new", database=text_of(database_url)))
    assert any("no root field for los" in note for note in register.description.notes)
    assert "eigenaar: BSN" in register.description.sdl
    query = f'{{ personen(bsn: "{BSN}") {{ bsn query {{ veld1ENaam prive prive_2 }} zaken {{ dag }} }} }}'
    assert ask(tmp_path / "new", query)["data"]["personen"] == {
        "bsn": BSN,
        "query": {"veld1ENaam": "a", "prive": "b", "prive_2": "c"},
        "zaken": [{"dag": "2024-01-02"}],
    }


SDL = """
type Query { persoon(bsn: String!): Persoon }
type Persoon { naam: String, woonadres: Adres, postadres: Adres, aanslagen: [Aanslag!]! }
type Adres { straat: String }
type Aanslag { jaar: Int }
"""


def test_a_schema_alone_gets_tables_that_an_import_fills(tmp_path):
    (tmp_path / "register.graphql").write_text(SDL)
    (tmp_path / ".gitignore").write_text("mine\n")
    assert create(plan(tmp_path, schema=tmp_path / "register.graphql")).description.to_add == []
    assert (tmp_path / ".gitignore").read_text() == "mine\n"
    assert (tmp_path / "keys/.gitignore").read_text() == "*\n"
    for table, text in {
        "adres": "id;straat\n1;Dorpsstraat\n2;Postbus",
        "persoon": f"bsn;naam;woonadres_id;postadres_id\n{BSN};Proef;1;2",
        "aanslag": "id;jaar;persoon_bsn\n1;2024;12345672\n2;2025;999990019",
    }.items():
        (tmp_path / "rows.csv").write_text(text)
        database, hints = open_for_import(load_config(tmp_path / "bronpoort.toml"), "register", table)
        import_file(database, table, tmp_path / "rows.csv", hints)
        database.close()
    answer = ask(
        tmp_path,
        f'{{ persoon(bsn: "{BSN}") {{ woonadres {{ straat }} postadres {{ straat }} aanslagen {{ jaar }} }} }}',
    )
    assert answer["data"]["persoon"] == {
        "woonadres": {"straat": "Dorpsstraat"},
        "postadres": {"straat": "Postbus"},
        "aanslagen": [{"jaar": 2024}],
    }


def test_a_doubtful_join_is_left_to_the_user(tmp_path):
    (tmp_path / "s.graphql").write_text(SDL)
    url = f"sqlite:///{tmp_path}/old.db"
    execute(
        url,
        """CREATE TABLE adressen (id INTEGER PRIMARY KEY, straat TEXT);
        CREATE TABLE personen (burgerservicenummer TEXT PRIMARY KEY, naam TEXT, adres INTEGER REFERENCES adressen (id));
        CREATE TABLE aanslagen (jaar INTEGER, van TEXT REFERENCES personen (burgerservicenummer))""",
    )
    description = create(plan(tmp_path / "new", schema=tmp_path / "s.graphql", database=url)).description
    assert description.queries == {"persoon": {"arguments": {"bsn": "burgerservicenummer"}}}
    assert description.types["Persoon"]["fields"] == {
        "naam": "naam",
        "aanslagen": {"join": {"burgerservicenummer": "van"}},
    }
    assert description.to_add == [
        f"types.Persoon.fields.{name}: name its join" for name in ("woonadres", "postadres")
    ]


def test_every_published_schema_gives_an_installation(tmp_path):
    schemas = [
        path
        for path in shared_data("gbo/graphql-schemas").rglob("*.graphql")
        if "type Query" in path.read_text()
    ]
    assert schemas
    for number, schema in enumerate(schemas):
        description = create(plan(tmp_path / str(number), schema=schema)).description
        assert description.queries or description.to_add
        assert load_config(tmp_path / str(number) / "bronpoort.toml").sources["register"].kind == "sql"


def test_a_failure_leaves_no_file_and_no_table(tmp_path, database_url, data):
    data.path.write_text(f"BSN;Naam\n{BSN};Proef\n123456789;Fout\n")
    with pytest.raises(BronpoortError, match="line 3: column bsn"):
        create(plan(tmp_path / "a/b", data=data, database=text_of(database_url)))
    assert not (tmp_path / "a").exists()
    assert tables(database_url) == []


def test_nothing_is_overwritten(tmp_path, database_url, data):
    create(plan(tmp_path / "one", data=data, database=text_of(database_url)))
    key = (tmp_path / "one/keys/scheme.json").read_bytes()
    with pytest.raises(InputError, match="nothing is overwritten"):
        create(plan(tmp_path / "one", data=data))
    with pytest.raises(InputError, match="has a table mensen already"):
        create(plan(tmp_path / "two", data=data, database=text_of(database_url)))
    assert (tmp_path / "one/keys/scheme.json").read_bytes() == key
    assert tables(database_url) == ["mensen"]


def test_a_password_goes_into_a_private_file_that_libpq_reads(tmp_path, postgres_url, data):
    folder, password = tmp_path / "new", "ge:heim\\woord"
    create(plan(folder, data=data, database=text_of(postgres_url.set(password=password))))
    [holder] = [path for path in folder.rglob("*") if path.is_file() and b"heim" in path.read_bytes()]
    assert stat.S_IMODE(holder.stat().st_mode) == 0o600
    url = load_config(folder / "bronpoort.toml").sources["register"].database
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        assert connection.connection.driver_connection.info.password == password


def init(tmp_path, tables, sdl=None):
    """The command's output, and the mapping that it wrote."""
    execute(f"sqlite:///{tmp_path}/old.db", tables)
    arguments = ["init", tmp_path / "new", "--database", tmp_path / "old.db", "--law", LAW]
    if sdl:
        (tmp_path / "s.graphql").write_text(sdl)
        arguments += ["--schema", tmp_path / "s.graphql"]
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output, yaml.safe_load((tmp_path / "new/register.mapping.yaml").read_text())


def test_filters_and_marks_are_written(tmp_path):
    output, mapping = init(
        tmp_path,
        f"""CREATE TABLE persoon (nummer TEXT PRIMARY KEY, partner_bsn TEXT, naam TEXT);
        CREATE TABLE zaak (id INTEGER PRIMARY KEY, eigenaar TEXT REFERENCES persoon (nummer));
        INSERT INTO persoon VALUES ('{BSN}', NULL, 'Proef'), ('999990019', NULL, 'Ander');
        INSERT INTO zaak VALUES (1, '{BSN}'), (2, '{BSN}')""",
        """scalar BSN type Query { personen(where: P): [Persoon!]! }
        input P { or: [P!], nummer: S, naam: S } input Z { id: I } input S { eq: String } input I { eq: Int, gt: Int }
        type Persoon { nummer: BSN, partnerBsn: String, naam: String, los: Int, zaken(where: Z): [Zaak!]! }
        type Zaak { id: Int, eigenaar: String }""",
    )
    assert mapping["queries"] == {"personen": {"filter": "where"}}
    marks = load_config(tmp_path / "new/bronpoort.toml").sources["register"].bsn
    assert marks == ("P.nummer", "Persoon.partnerBsn", "Zaak.eigenaar")
    assert f"{tmp_path}/new/register.mapping.yaml, line" in output and ".init-" not in output
    assert "catalog fields --config bronpoort.toml --source register" in output  # Only that sees the marks.
    assert "Persoon.fields.los: name its column" in output and "does not start" not in output
    query = f'{{ personen(where: {{nummer: {{eq: "{BSN}"}}}}) {{ naam zaken(where: {{id: {{gt: 1}}}}) {{ id }} }} }}'
    assert ask(tmp_path / "new", query)["data"] == {"personen": [{"naam": "Proef", "zaken": [{"id": 2}]}]}


@pytest.mark.parametrize(
    ("columns", "argument", "chosen", "said"),
    [
        ("partner_bsn TEXT, bsn TEXT", "bsn", "bsn", "Wrote"),
        ("partner_bsn TEXT, bsn TEXT", "bsnPartner", None, "such as bsn or partner_bsn"),
        ("partner_bsn TEXT, eigen_bsn TEXT", "bsn", None, "The gate does not start"),
        ("eigen_bsn TEXT", "bsn", "eigen_bsn", "arguments.bsn is taken to be the column eigen_bsn"),
    ],
)
def test_no_bsn_column_is_chosen_by_a_guess_or_in_silence(tmp_path, columns, argument, chosen, said):
    sdl = f"scalar BSN type Query {{ p({argument}: BSN!): P }} type P {{ naam: String }}"
    output, mapping = init(tmp_path, f"CREATE TABLE p ({columns}, naam TEXT)", sdl)
    assert mapping["queries"]["p"].get("arguments", {}).get(argument) == chosen
    assert said in output


def test_reflection_does_not_choose_among_bsn_columns(tmp_path):
    output, mapping = init(
        tmp_path,
        "CREATE TABLE a (id INTEGER PRIMARY KEY, partner_bsn TEXT, eigen_bsn TEXT); CREATE TABLE b (kind_bsn TEXT)",
    )
    assert mapping["queries"] == {"a": {"arguments": {"id": "id"}}, "b": {"arguments": {"bsn": "kind_bsn"}}}
    assert "(eigen_bsn, partner_bsn), and none was chosen" in output
    assert "b is asked by kind_bsn" in output


def test_an_amount_keeps_its_decimals(tmp_path, data):
    data.path.write_text(f"BSN;Bedrag\n{BSN};1.234,50\n")
    create(plan(tmp_path / "new", data=data))
    answer = ask(tmp_path / "new", f'{{ mensen(bsn: "{BSN}") {{ bedrag }} }}')
    assert answer["data"] == {"mensen": {"bedrag": "1234.50"}}
