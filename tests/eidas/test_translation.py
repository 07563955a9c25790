"""eIDAS's attributes and ours, the prefixes, the link table and the uniqueness ids."""

import base64
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bronpoort.catalog.attributes import ADDRESS_PARTS, ATTRIBUTES_BY_FIELD, KVK, PSEUDO_ID, RSIN
from bronpoort.errors import InputError
from bronpoort.keys.secret import SecretKey
from bronpoort.logbook.records import Subject
from bronpoort.saml.eidas import translation
from bronpoort.saml.eidas.addresses import read_address, write_address
from bronpoort.saml.eidas.links import Dutch, Links
from bronpoort.saml.eidas.model import LEGAL, NATURAL, REPRESENTATIVE, Value
from bronpoort.saml.eidas.outbound.identifiers import UniquenessIds
from bronpoort.saml.eidas.prefixes import Prefixes
from bronpoort.saml.eidas.translation import read_parties, write_set
from bronpoort.saml.eidas.wire.names import DEFINITIONS
from bronpoort.store.database import Database
from bronpoort.xmldoc.document import Rejected

OWN, KEY = Prefixes.own(), SecretKey(bytes(range(32)))
PERSON = {
    "PersonIdentifier": "xa/nl/aB1",
    "CurrentFamilyName": "van  der Proef",
    "CurrentGivenName": "Anna",
    "DateOfBirth": "1980-02-29",
}
COMPANY = {"LegalPersonIdentifier": "XA/NL/9", "LegalName": "Proef SA"}


def named(start, words):
    return {
        start + word: tuple(map(Value, [text] if isinstance(text, str) else text))
        for word, text in words.items()
    }


def person(**changes):
    return read_parties(named(NATURAL, PERSON | changes), OWN).user


def test_every_attribute_of_both_sets_has_a_field():
    plain = [
        name for name, one in DEFINITIONS.items() if REPRESENTATIVE not in name and not one.is_identifier
    ]
    assert [name for name in plain if translation.field_of(name) not in ATTRIBUTES_BY_FIELD] == []


def test_a_person_is_read():
    read = person(
        CurrentGivenName=["Άννα", "Anna"], Gender="female", Nationality=["GR", "CY"], TownOfBirth="Proefstad"
    )
    assert read.uniqueness_id == "XA/NL/aB1"
    assert {path.removeprefix("persoon."): value for path, value in read.fields.items()} == {
        "voorvoegsel": "van der",
        "achternaam": "Proef",
        "voornamen": "Anna",
        "voornamenOrigineel": "Άννα",
        "geboortedatum": "1980-02-29",
        "geslacht": "V",
        "nationaliteit": "GR, CY",
        "geboortestad": "Proefstad",
    }


@pytest.mark.parametrize(
    ("given", "read"), [("1980-02-29+01:00", "1980-02-29"), ("1980-02", "1980-02-00"), ("1980", "1980-00-00")]
)
def test_a_date_may_have_a_zone_or_be_partial(given, read):
    assert person(DateOfBirth=given).fields["persoon.geboortedatum"] == read


@pytest.mark.parametrize(
    "change",
    [
        *({"DateOfBirth": text} for text in ("1981-02-29", "1980-00-05", "29-02-1980")),
        *({"PersonIdentifier": text} for text in ("123", "XA/NL/a b", ["XA/NL/1", "XA/NL/2"], [])),
        *({"CurrentGivenName": text} for text in ("Άννα", "A" * 201, [])),
    ],
)
def test_a_set_without_a_usable_mandatory_attribute_is_refused(change):
    with pytest.raises(Rejected, match=next(iter(change))):
        person(**change)


def test_who_is_the_user_and_who_is_represented():
    natural, legal = named(NATURAL, PERSON), named(LEGAL, COMPANY)
    agent = named(NATURAL + REPRESENTATIVE, PERSON | {"PersonIdentifier": "XA/NL/agent"})

    def ids(attributes):
        parties = read_parties(attributes, OWN)
        return [one and one.uniqueness_id[6:] for one in (parties.user, parties.represented)]

    assert [ids(one) for one in (natural, legal, natural | legal)] == [
        ["aB1", None],
        [None, "9"],
        ["aB1", "9"],
    ]
    assert [ids(one) for one in (natural | agent, legal | agent)] == [["agent", "aB1"], ["agent", "9"]]
    partly = {NATURAL + REPRESENTATIVE + "CurrentGivenName": (Value("Jean"),)}
    for unclear in (
        {},
        agent,
        natural | legal | agent,
        natural | partly,
        natural | named(LEGAL + REPRESENTATIVE, COMPANY),
    ):
        with pytest.raises(Rejected):
            ids(unclear)


@pytest.mark.parametrize(
    "fragment",
    [
        "<eidas:Thoroughfare>Weg</eidas:Thoroughfare>\n<eidas-natural:PostCode> 1 </eidas-natural:PostCode>",
        '<a:Thoroughfare xmlns:a="urn:a">Weg</a:Thoroughfare><Postcode>1</Postcode><PoBox/><Other>x</Other>',
        '<?xml version="1.0"?><Address xmlns="urn:a"><Thoroughfare>Weg</Thoroughfare><PostCode>1</PostCode></Address>',
    ],
)
def test_an_address_is_read_however_its_prefix_is_declared(fragment):
    assert read_address(base64.b64encode(fragment.encode()).decode()) == {
        "Thoroughfare": "Weg",
        "PostCode": "1",
    }


@given(
    st.dictionaries(
        st.sampled_from(list(ADDRESS_PARTS)), st.from_regex(r"[a-zé<>&:/\"]{1,9}", fullmatch=True)
    )
)
def test_an_address_stays_text(parts):
    assert read_address(write_address(parts)) == parts


@given(st.binary(max_size=60) | st.just(b'<!DOCTYPE a [<!ENTITY e "x">]><PoBox>&e;</PoBox>'))
def test_what_is_no_address_gives_none(content):
    assert read_address(base64.b64encode(content).decode()) == read_address(content.decode("latin-1")) == {}


@pytest.mark.parametrize("born", ["1968-00-00", "1968-05-00", "0000-00-00", "1968-02-30", "1968"])
def test_a_date_that_is_not_whole_is_not_written(born):
    assert "DateOfBirth" not in write_set(NATURAL, "NL/XA/1", {"persoon.geboortedatum": born})


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("Van Der Proef", ("Van Der", "Proef")),
        ("\u2019t Proef", ("\u2019t", "Proef")),
        ("de la Prueba y Ensayo", ("de la", "Prueba y Ensayo")),
        ("van de", ("van", "de")),
        *((whole, ("", whole)) for whole in ("Vanderproef", "d'Essai", "Van", "Proef van der Test")),
    ],
)
def test_the_longest_prefix_is_split_off(name, parts):
    assert OWN.split(name) == parts


@given(st.lists(st.sampled_from(["van", "de", "der", "'t", "Proef", "la", "x"]), min_size=1, max_size=7))
def test_splitting_and_joining_loses_nothing(words):
    prefix, rest = OWN.split(name := " ".join(words))
    written = write_set(NATURAL, "NL/XA/1", {"persoon.voorvoegsel": prefix, "persoon.achternaam": rest})
    assert len(prefix) <= 10 and written["CurrentFamilyName"] == (Value(name),)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("vún\nvan der\n\n", "utf-8"),
        ('"02.30 Voorvoegsel","99.98 Datum ingang"\r\n"vún",""\r\n"van der","19700101"\r\n', "utf-16"),
        ("Tabel 36\r\n\r\nNr;Voorvoegsel\r\n1;VÚN\r\n2;Van der \r\n", "cp1252"),
    ],
)
def test_another_list_takes_the_place_of_ours(tmp_path, text, encoding):
    (tmp_path / "tabel36.csv").write_bytes(text.encode(encoding))
    theirs = Prefixes.read(tmp_path / "tabel36.csv")
    assert [theirs.split(f"{word} Proef")[0] for word in ("vún", "van der", "de", "Nr")] == [
        "vún",
        "van der",
        "",
        "",
    ]


def test_a_list_without_prefixes_is_refused(tmp_path):
    (tmp_path / "leeg.csv").write_text("Voorvoegsel\n123\n")
    with pytest.raises(InputError, match="no voorvoegsels"):
        Prefixes.read(tmp_path / "leeg.csv")


def test_uniqueness_ids_never_change():
    ids = UniquenessIds(KEY, SimpleNamespace(pseudonym=lambda _: SimpleNamespace(point=b"\x04point")))
    assert [
        ids.of_person("XA", {PSEUDO_ID: ""}),
        ids.of_company("XA", {KVK: "99990001", RSIN: "999990007"}),
        ids.of_company("XB", {KVK: "99990001"}),
    ] == [
        "NL/XA/6451E349B95CF264DEBF5FC80DAE07F4AF90EE49AC11092EE02BD5F93C2833F8",
        "NL/XA/BDE6CC0CE44B30CDB17974031012187F6C63D2E24E20414F29680180A60BC996",
        "NL/XB/7BCC523FB6EF5E7BDA93BE365F3333408CFB7C184C75DBD1C9166164BEC8C721",
    ]
    assert ids.of_company("XA", {RSIN: "999990007"}) == ids.of_company("XA", {KVK: "1", RSIN: "999990007"})


def test_the_link_table(database_url):
    dutch = Dutch(pp_bsn=b"\xffbsn", pp_ps=b"\xfeps", subject=Subject("bsn", "00"))
    with closing(Database(database_url, "the links")) as database:
        links = Links(database, KEY)
        with ThreadPoolExecutor(4) as pool:
            [link] = set(pool.map(lambda n: links.add("XA/NL/1", bytes([n])), range(4)))
        assert links.find("XA/NL/2") is None and not links.remove_bsn("XA/NL/2")
        links.add_bsn("XA/NL/1", dutch, link.removals)
        assert links.find("XA/NL/1").dutch == dutch and links.remove_bsn("XA/NL/1")
        links.add_bsn("XA/NL/1", dutch, link.removals)  # An answer from before the removal.
        assert (links.find("XA/NL/1").dutch, links.find("XA/NL/1").pp_eu) == (None, link.pp_eu)
        assert not links.remove_bsn("XA/NL/1")
        with pytest.raises(InputError, match="another 'secret_key'"):
            Links(database, SecretKey.generate())


def test_an_accent_counts_the_same_whether_or_not_it_is_a_character_of_its_own(tmp_path):
    (tmp_path / "list.txt").write_text("vu\u0301n\n", encoding="utf-8")
    assert Prefixes.read(tmp_path / "list.txt").split("v\u00fan Dam") == ("v\u00fan", "Dam")
    assert Prefixes.own().split("vu\u0301n Dam")[1] == "Dam"
