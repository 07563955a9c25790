import os
import re
import shutil

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.errors import InputError, InputErrors, Unavailable
from bronpoort.pep.sector_list import SectorList
from bronpoort.server.config import load_config
from bronpoort.server.trust import open_sector_registers
from bronpoort.textfiles import write_file
from tests.support.outside import free_port
from tests.support.running import running
from tests.trust.support import (
    address_query,
    calling,
    configure,
    demo_authority,
    documented,
    findings,
    issue,
    mock_register,
)

A, B, OTHER = "00000003012345670000", "00000003900000020000", "00000003900000030000"
pytestmark = pytest.mark.anyio


@pytest.fixture
def register():
    with mock_register() as server:
        yield server


@pytest.fixture
def opened(built_demo, tmp_path):
    def open_registers(settings, **environment):
        shutil.copy(built_demo / "bronpoort.toml", tmp_path)
        configure(tmp_path, settings)
        return open_sector_registers(load_config(tmp_path / "bronpoort.toml", environment))

    return open_registers


def api(url, name="s", more=""):
    return f'[sectors.{name}]\nurl = "{url}/{{oin}}"\npath = "lid"\nvalues = true\n{more}'


@pytest.mark.parametrize(
    "content",
    [
        f"{A}\n{B}".encode(),
        f"# leden\r\n\r\n {A} \r\n'{B}\r\n".encode("utf-8-sig"),
        f"Ledenlijst, mei\n\nNaam;OIN\nCafé, de;{A}\nZonder;\nB;{B}\n".encode("cp1252"),
        f"oin\tnaam\n{A}\ta\n{B}\tb\n".encode("utf-16"),
        f'sep=,\nnaam,Oin-nummer\n"a; b",="{A}"\nb,{int(B)}\n'.encode(),
        f"#;Oud;OIN\n1;{OTHER};{A}\n#;;{OTHER}\n2;;{B}\n".encode(),
        f"Leden\na,{A}\nb,{B}\n".encode(),
        f'{{"oin": "{A}"}}\n{{"oin": "{B}"}}\n'.encode(),
    ],
)
async def test_a_list_as_people_save_it(tmp_path, content):
    (tmp_path / "list").write_bytes(content)
    assert await SectorList(sector="s", path=tmp_path / "list").members() == {A, B}


async def test_a_workbook_with_kvk_numbers_that_lost_a_zero(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Vergunning", "KvK-nummer"], [90000003, 1234567], [12000001, "90000002"]):
        book.active.append(row)
    book.save(tmp_path / "list.xlsx")
    listed = SectorList(sector="s", path=tmp_path / "list.xlsx", by="kvk")
    answers = [await listed.lists(oin) for oin in (A, B, OTHER, "00000001900000020000")]
    assert answers == [True, True, False, False]


@pytest.mark.parametrize(
    ("content", "settings", "problem"),
    [
        (f"OIN\n{A}\n3,9E+12\n", {}, "line 3: column 1 does not hold an OIN"),
        (f"3.9E+12\n{A}\n", {}, "line 1"),
        (f"{A}\n{B[:15]}", {}, "line 2"),
        (f"{A};{B}\n", {}, "not clear which column"),
        ("Vergunning\n90000002\n", {"by": "kvk"}, "not clear which column"),
        (f"OIN\n{A}\n", {"status_column": "Status"}, "no column 'Status'"),
        (f"Naam;OIN\na;{A}\nDoorgehaald\nNaam;OIN\nb;{B}\n", {}, "line 4: a second table"),
        (
            f"OIN;Status\n{A};actief.\n{A};geschorst\n",
            {"status_column": "Status", "values": ["Actief"]},
            "line 3: an earlier row",
        ),
        (f"OIN;Status;status\n{A};a;b\n", {"status_column": "Status"}, "two columns are called"),
        (f"{A[:-1]}O\n{B}\n", {}, "line 1: this is neither"),
        ("", {}, "list"),
        ("<html>Storing</html>", {}, "HTML"),
    ],
)
async def test_a_doubtful_list_is_no_list(tmp_path, content, settings, problem):
    (tmp_path / "list").write_text(content)
    with pytest.raises(Unavailable, match=problem):
        await SectorList(sector="s", path=tmp_path / "list", **settings).lists(A)


@given(st.lists(st.sampled_from([A, B, "OIN", ";", ",", "\n", '"', "#", " ", "é", "1", "{"])).map("".join))
async def test_no_text_makes_a_member_that_it_does_not_name(tmp_path, text):
    (tmp_path / "list").write_text(text)
    try:
        members = await SectorList(sector="s", path=tmp_path / "list").members()
    except InputError:
        return
    assert all(member.lstrip("0") in re.sub(r'[ "\n]', "", text) for member in members)


async def test_a_file_is_followed(tmp_path):
    path = tmp_path / "list"
    listed = SectorList(sector="s", path=path, max_age_days=1)
    for content, expected in ((A, True), (B, False), ("OIN", False), (A, True)):
        write_file(path, content)
        assert await listed.lists(A) is expected
    os.utime(path, (0, 0))
    with pytest.raises(Unavailable, match="older than"):
        await listed.lists(A)
    path.unlink()
    with pytest.raises(Unavailable, match="cannot be read"):
        await listed.lists(A)


@pytest.mark.parametrize(
    ("answer", "problem"),
    [
        ((500, {"lid": True}), "status 500"),
        ((401, {}), "status 401"),
        ((302, {}), "status 302"),
        ((200, b"<html>"), "not a JSON"),
        ((200, {"lid": True, "more": "x" * 200}), "max_bytes"),
        ((None, None), "within 0.5 seconds"),
    ],
)
async def test_a_failing_api_is_no_answer_and_is_not_remembered(opened, register, answer, problem):
    register.answers = {f"/{A}": answer, "/elsewhere": (200, {"lid": True})}
    async with opened(api(register.url, more="max_bytes = 100\ntimeout_seconds = 0.5")) as sectors:
        with pytest.raises(Unavailable, match=problem):
            await sectors.memberships(A, ["s"])
        register.answers[f"/{A}"] = 200, {"lid": True}
        for _ in range(2):
            assert await sectors.memberships(A, ["s", "without-register"]) == ("s",)
    assert [path for path, _ in register.asked] == [f"/{A}"] * 2


async def test_an_api_that_is_down(opened):
    async with opened(api(f"http://127.0.0.1:{free_port()}")) as sectors:
        with pytest.raises(Unavailable, match="Cannot connect"):
            await sectors.memberships(A, ["s"])


async def test_the_kvk_example(opened, register, built_demo, tmp_path):
    write_file(tmp_path / "pki/private-root.pem", (built_demo / "pki/ca.pem").read_bytes())
    activities = {"sbiActiviteiten": [{"sbiCode": "6420"}, {"sbiCode": "66193", "indHoofdactiviteit": "Nee"}]}
    profiles = {
        "01234567": activities | {"materieleRegistratie": {"datumAanvang": "20200101"}},
        "90000002": activities | {"materieleRegistratie": {"datumEinde": "20250101"}},
        "90000003": {"sbiActiviteiten": [{"sbiCode": "6619"}]},
    }
    register.answers = {f"/api/v1/basisprofielen/{kvk}": (200, one) for kvk, one in profiles.items()}
    settings = documented("toml", "basisprofielen").replace("https://api.kvk.nl", register.url)
    parties = A, B, OTHER, "00000003900000040000", "00000001012345670000"
    async with opened(settings, BRONPOORT_SECTORS__HYPOTHEEKADVISEURS__HEADERS__APIKEY="geheim") as sectors:
        assert [oin for oin in parties if await sectors.memberships(oin, ["hypotheekadviseurs"])] == [A]
    assert [headers["apikey"] for _, headers in register.asked] == ["geheim"] * 4


@pytest.mark.parametrize("sector", ["hypotheekverleners", "notarissen", "zorgverleners"])
async def test_the_afm_knb_and_big_examples(opened, register, tmp_path, sector):
    write_file(tmp_path / "registers/afm.csv", '"Statutaire naam";"KvK-nummer"\n"Fictief";"01234567"\n')
    write_file(tmp_path / "registers/knb.csv", f"Kantoor,OIN,Status\na,{A},Actief\nb,{B},geschorst\n")
    for oin, status in ((A, "ingeschreven"), (B, "doorgehaald")):
        register.answers[f"/organisaties/{oin}"] = 200, {"registraties": [{"status": status}]}
    settings = documented("toml", f"[sectors.{sector}]").replace(
        "https://big-koppeling.example", register.url
    )
    async with opened(settings) as sectors:
        assert [oin for oin in (A, B, OTHER) if await sectors.memberships(oin, [sector])] == [A]


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ("", "either a 'file' or a 'url'"),
        ('url = "https://a.example/{oin}"', "needs 'path'"),
        ('url = "https://a.example/{oin}"\npath = "a"', "'values' and 'path'"),
        ('url = "https://a.example/{bsn}"', "put {oin} or {kvk}"),
        ('url = "https://{oin}.example/"', "put {oin} or {kvk}"),
        ('url = "http://a.example/{oin}"', "use https"),
        ('file = "a"\ncache_seconds = 5', "has no 'cache_seconds'"),
        ('url = "https://a.example/{oin}"\nheaders = {apikey = "geheim\\n"}', "one line"),
    ],
)
def test_bad_settings_are_explained(opened, settings, problem):
    with pytest.raises(InputErrors) as raised:
        opened(f"[sectors.s]\n{settings}")
    assert problem in str(raised.value) and "geheim" not in str(raised.value)


def test_a_stranger_gets_data_while_the_register_lists_it(demo_folder, register):
    issue(demo_authority(demo_folder), demo_folder, "newcomer", A)
    members = demo_folder / "registers/gemeenten.csv"
    write_file(members, f"Naam;OIN\nFictief;{A}\n")
    configure(demo_folder, documented("toml", "[sectors.gemeenten]"))
    configure(demo_folder, api(register.url, "hypotheekverleners", "cache_seconds = 0"))
    configure(
        demo_folder, '[[grants]]\nsector = "hypotheekverleners"\nsource = "duo"\nservice = "aankoop-woning"'
    )
    with running(demo_folder) as demo:
        grants = {grant.sector: grant.hash for grant in demo.gate.directory.grants.values() if grant.sector}
        with calling(demo, "newcomer", A, grants) as party:

            def token_for(sector):
                response = party.request_token(grants[sector])
                return response.status_code, response.json().get("error")

            def ask(grant):
                return party.http.post(
                    "/graphql", json=address_query(demo, A), headers=party.authorization(grant)
                )

            assert ask("gemeenten").json()["data"]["adresgegevens"]["postcode"]
            write_file(members, f"Naam;OIN\nAnder;{B}\n")
            assert token_for("gemeenten") == (400, "invalid_grant")
            write_file(members, "<html>")
            assert token_for("gemeenten") == (503, "temporarily_unavailable")
            assert demo.party("gemeente").request_token(grants["gemeenten"]).status_code == 200

            for answer, expected in (
                ((200, {"lid": True}), (200, None)),
                ((503, {}), (503, "temporarily_unavailable")),
                ((200, {"lid": False}), (400, "invalid_grant")),
            ):
                register.answers[f"/{A}"] = answer
                assert token_for("hypotheekverleners") == expected
            anothers = next(iter(demo.party("hypotheekverlener").grants.values()))
            assert party.request_token(anothers).status_code == 400
            assert len(register.asked) == 3


def test_doctor_sees_an_api_that_lists_everyone(demo_folder, register):
    register.answers["/00000003000000000000"] = 200, {"lid": True}
    configure(demo_folder, api(register.url, "gemeente"))
    assert findings(demo_folder, "sector 'gemeente'") == [
        ("warning", "no service has this sector among its providers"),
        ("fault", "it lists a party that does not exist"),
    ]
