"""The scheme authority's services over real TLS."""

import base64
import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from bronpoort.errors import InputError, InputErrors
from bronpoort.keys.secret import SecretKey
from bronpoort.pdp.bundle import Bundle
from bronpoort.pep.policy import Policy
from bronpoort.pseudonyms.decryption import Decryptor
from bronpoort.pseudonyms.keyfiles import parse_key
from bronpoort.resolvers.scheme.source import SCHEMA_FILE
from bronpoort.schema.sdl import read_sdl
from bronpoort.server.policy import open_engine
from tests.scheme_services.support import OIN, add_scheme, authority_of, encoded
from tests.support.outside import bronpoort, missing
from tests.support.running import edit, refusal, running

JAN, FATIMA = "999990019", "999990020"
CHECK = {
    JAN: {"geslachtsnaam": "Voorbeeld", "geboortedatum": "1988-04-12"},
    FATIMA: {"geslachtsnaam": "el Fictief", "geboortedatum": "1993-11-02"},
}
ZOE = {"geslachtsnaam": "van 't Ørsted", "voornamen": "Zoë Anna Maria", "geboortedatum": "1990-05-00"}
UNIQUENESS_ID = "DE/NL/geheim0123abcd"
ACTIVATE, TRANSFORM, KEYS = "geefPolymorfPseudoniem", "geefEncryptedPseudoniem", "geefSleutelMateriaal"
ROOT_FIELDS = read_sdl(SCHEMA_FILE).query_type.fields


class Scheme:
    def __init__(self, installation):
        self.installation, self.folder = installation, installation.config.folder
        self._decryptors = {}

    def ask(self, party, query, fields, **arguments):
        types = ", ".join(f"${name}: {ROOT_FIELDS[query].args[name].type}" for name in arguments)
        uses = ", ".join(f"{name}: ${name}" for name in arguments)
        text = f"query ({types}) {{ it: {query}({uses}) {{ {fields} }} }}"
        return self.installation.party(party).ask(text, "stelsel/stelsel", **arguments)

    def get(self, party, query, fields, **arguments):
        response = self.ask(party, query, fields, **arguments)
        assert response.status_code == 200, response.text
        found = response.json()["data"]["it"]
        return found.get(fields, found)

    def activated(self, party="login", bsn=JAN, form="ppPs"):
        return self.get(party, ACTIVATE, form, bsn=bsn, controleGegevens=CHECK[bsn])

    def opened(self, party, delivery):
        """By another's software."""
        if not shutil.which("openssl"):
            missing("openssl is absent")
        command = ["openssl", "cms", "-decrypt", "-inform", "DER", "-inkey", self.folder / f"pki/{party}.key"]
        done = subprocess.run(command, input=base64.b64decode(delivery), capture_output=True, check=True)
        return parse_key(done.stdout.decode())

    def pseudonym(self, pp, login="login", at="shop", version=1, **more):
        route = {"polymorfPseudoniem": pp, "ontvanger": OIN[at], "sleutelsetVersie": version}
        value = self.get(login, TRANSFORM, "pseudoniem", **route, **more)
        if (at, version) not in self._decryptors:
            fields = "pseudoniemSleutel afsluitSleutel pseudoniemStelselSleutel"
            *deliveries, public = self.get(at, KEYS, fields, sleutelsetVersie=version).values()
            self._decryptors[at, version] = Decryptor([self.opened(at, one) for one in deliveries], public)
        return self._decryptors[at, version].pseudonym(base64.b64decode(value)).point

    def identity(self, pi, login="login"):
        route = {"polymorfPseudoniem": pi, "ontvanger": OIN["agency"], "sleutelsetVersie": 1}
        value = self.get(login, TRANSFORM, "identiteit", **route)
        fields = "identiteitSleutel identiteitStelselSleutel"
        delivery, public = self.get("agency", KEYS, fields, sleutelsetVersie=1).values()
        return Decryptor([self.opened("agency", delivery)], public).identity(base64.b64decode(value))

    def request(self, action, party="school", login="login", bsn=JAN, sector="onderwijs", **more):
        about = {"sector": sector, "ontvanger": OIN[party], "handeling": action, **more}
        pp = self.activated(login, bsn)
        return self.get(login, "geefSectorVerzoek", "verzoek", polymorfPseudoniem=pp, **about)

    def number(self, party="school", sector="onderwijs", **more):
        request = self.request("OPVRAGEN", party, sector=sector, **more)
        return self.get(party, "geefSectorId", "nummer", sector=sector, verzoek=request)

    def stored(self, name):
        return b"".join(file.read_bytes() for file in (self.folder / "data").glob(f"{name}.db*"))


@pytest.fixture(scope="module")
def prepared(built_demo, tmp_path_factory):
    return add_scheme(shutil.copytree(built_demo, tmp_path_factory.mktemp("scheme") / "demo"))


@pytest.fixture(scope="module")
def scheme(prepared):
    with running(shutil.copytree(prepared, prepared.with_name("running"))) as installation:
        yield Scheme(installation)


@pytest.fixture
def folder(prepared, tmp_path):
    return shutil.copytree(prepared, tmp_path / "demo")


def refused(response, code, words, status=403):
    assert refusal(response) == (status, code), response.text
    assert words in response.json()["errors"][0]["message"]


def test_a_person_has_one_pseudonym_for_each_recipient_and_personage(scheme):
    pp, other = scheme.activated(), scheme.activated("other_login")
    usual, at_work = scheme.pseudonym(pp), scheme.pseudonym(pp, personage="Rol=Werk,Groep=A")
    assert usual == scheme.pseudonym(other, "other_login") == scheme.pseudonym(pp, version=20260101)
    assert at_work == scheme.pseudonym(other, "other_login", personage="Groep=A, Rol=Werk")
    fatima = scheme.pseudonym(scheme.activated(bsn=FATIMA))
    assert len({usual, at_work, fatima, scheme.pseudonym(pp, at="agency")}) == 4


def test_a_party_on_the_bsn_list_reads_the_bsn(scheme):
    assert scheme.identity(scheme.activated(form="ppBsn")) == JAN


def test_a_delivery_opens_for_its_caller_alone(scheme):
    delivery = scheme.get("shop", KEYS, "pseudoniemSleutel", sleutelsetVersie=1)
    assert scheme.opened("shop", delivery).recipient == OIN["shop"]
    with pytest.raises((subprocess.CalledProcessError, InputError, UnicodeDecodeError)):
        scheme.opened("agency", delivery)


@pytest.mark.parametrize("surname", ["Verzonnen", " VAN  verzonnen", "van Verzönnen"])
def test_check_data_in_any_spelling(scheme, surname):
    check = {"geslachtsnaam": surname, "geboortedatum": "1968-00-00"}
    assert scheme.get("login", ACTIVATE, "ppPs", bsn="999990032", controleGegevens=check)


def test_unknown_and_mismatching_get_one_answer(scheme):
    wrong = [
        ("999990068", {}),
        (FATIMA, {}),
        (JAN, {"geslachtsnaam": "Anders"}),
        (JAN, {"geslachtsnaam": "-"}),
    ]
    wrong += [(JAN, {"geboortedatum": "1988-04-13"}), (JAN, {"geboortedatum": "1988-00-00"})]
    answers = [
        scheme.ask("login", ACTIVATE, "ppPs", bsn=b, controleGegevens=CHECK[JAN] | c) for b, c in wrong
    ]
    assert {refusal(answer) for answer in answers} == {(403, "PERSON_NOT_VERIFIED")}
    assert len({json.dumps(answer.json()["errors"]) for answer in answers}) == 1


def test_a_uniqueness_id_with_and_without_a_bsn(scheme):
    alone = scheme.get("eidas", ACTIVATE, "ppEu ppPs ppBsn", uniquenessId=UNIQUENESS_ID)
    assert (alone["ppPs"], alone["ppBsn"]) == (None, None)
    sealed = encoded(authority_of(scheme.folder).for_authority(JAN))
    both = scheme.get(
        "eidas", ACTIVATE, "ppEu ppPs ppBsn", uniquenessId="de/nl" + UNIQUENESS_ID[5:], versleuteldBsn=sealed
    )
    assert scheme.installation.records()[-1].subjects == (
        scheme.installation.gate.logbook.subject("bsn", JAN),
    )
    european, dutch = scheme.pseudonym(both["ppEu"], "eidas"), scheme.pseudonym(both["ppPs"], "eidas")
    assert (
        scheme.pseudonym(alone["ppEu"], "eidas") == european != dutch == scheme.pseudonym(scheme.activated())
    )
    assert scheme.identity(both["ppBsn"], "eidas") == JAN


def test_a_stamsleutel_does_not_depend_on_spelling(scheme):
    def pseudonym(login, **changes):
        return scheme.pseudonym(scheme.get(login, ACTIVATE, "ppPs", persoon=ZOE | changes), login)

    plain = pseudonym("other_login", geslachtsnaam="VAN T ORSTED", voornamen="ZOE A.M.", geboorteplaats=None)
    assert plain == pseudonym("login")
    assert plain not in (
        pseudonym("login", voornamen="Zoë Anna"),
        pseudonym("login", geboorteplaats="Elders"),
    )


def test_namesakes_are_told_apart_by_a_desk(scheme):
    person = ZOE | {"geslachtsnaam": "Naamgenoot"}

    def activate(**more):
        return scheme.ask("login", ACTIVATE, "ppPs", persoon=person, **more)

    def pseudonym(**more):
        return scheme.pseudonym(activate(**more).json()["data"]["it"]["ppPs"])

    def register(mark):
        return scheme.get("desk", "registreerNaamgenoot", "volgnummer", persoon=person, kenmerk=mark)

    first = pseudonym()
    refused(activate(volgnummer=1), "BAD_USER_INPUT", "volgnummer", 400)
    assert register("Geboorteakte 0") == 1
    with ThreadPoolExecutor(6) as pool:
        numbers = list(pool.map(register, [f"geboorteakte {index}" for index in range(3)] * 2))
    assert numbers[:3] == numbers[3:] and numbers[0] == 1 and sorted(numbers[:3]) == [1, 2, 3]
    refused(activate(), "STAMSLEUTEL_AMBIGUOUS", "registration desk")
    refused(activate(volgnummer=-1), "BAD_USER_INPUT", "volgnummer", 400)
    assert pseudonym(volgnummer=0) == first
    assert len({first, pseudonym(volgnummer=1), pseudonym(volgnummer=2)}) == 3
    assert not [
        word
        for word in (b"naamgenoot", b"geboorteakte", b"1990-05")
        if word in scheme.stored("stelsel").lower()
    ]


@pytest.mark.parametrize("more", [{}, {"volgnummer": 0}])
def test_two_people_in_the_table_with_one_stamsleutel(scheme, more):
    person = {"geslachtsnaam": "Dubbelganger", "voornamen": "Piet K.", "geboortedatum": "1975-03-03"}
    answer = scheme.ask("login", ACTIVATE, "ppPs", persoon=person | {"geboorteplaats": "Testdorp"}, **more)
    refused(answer, "STAMSLEUTEL_AMBIGUOUS", "More than one person")


def test_legal_persons(scheme):
    def pseudonym(login, **subject):
        return scheme.pseudonym(scheme.get(login, ACTIVATE, "ppPs", **subject), login)

    company = pseudonym("login", kvkNummer="01234567")
    assert company == pseudonym("other_login", kvkNummer="0123 4567")
    # An RSIN has the same shape as a BSN, and must not lead to that person's pseudonym.
    assert len({company, pseudonym("login", rsin=JAN), scheme.pseudonym(scheme.activated())}) == 3


def test_a_sector_id_is_linked_given_and_undone(scheme):
    def link(number, request=None):
        request = request or scheme.request("KOPPELEN")
        return scheme.ask(
            "school", "koppelSectorId", "gekoppeld", sector="onderwijs", verzoek=request, nummer=number
        )

    def unlink():
        pp = scheme.activated("other_login")
        return scheme.get(
            "other_login", "ontkoppelSectorId", "ontkoppeld", polymorfPseudoniem=pp, sector="onderwijs"
        )

    assert scheme.number() is None
    request = scheme.request("KOPPELEN")
    assert link("leerling-4711", request).json()["data"]["it"] == {"gekoppeld": True}
    assert link("leerling-4711").json()["data"]["it"] == {"gekoppeld": False}
    refused(link("leerling-1"), "SECTOR_ID_CONFLICT", "another number")
    assert scheme.number() == scheme.number("college", login="other_login") == "leerling-4711"
    others = scheme.number(bsn=FATIMA), scheme.number(personage="Rol=Werk"), scheme.number("shop", "winkels")
    assert others == (None, None, None)
    assert b"leerling" not in scheme.stored("stelsel")
    assert (unlink(), unlink(), scheme.number()) == (True, False, None)
    refused(link("leerling-4711", request), "SECTOR_REQUEST_INVALID", "has been used")


def test_a_sector_request_serves_one_party_sector_and_action(scheme):
    good = scheme.request("OPVRAGEN")
    cut = [encoded(base64.b64decode(good)[:length]) for length in (1, 5, 20, -1)]
    for request in (
        scheme.request("KOPPELEN"),
        scheme.request("OPVRAGEN", "college"),
        scheme.request("OPVRAGEN", sector="winkels"),
        *cut,
    ):
        answer = scheme.ask("school", "geefSectorId", "nummer", sector="onderwijs", verzoek=request)
        refused(answer, "SECTOR_REQUEST_INVALID", "is not for you")


def test_what_stores_is_asked_alone(scheme):
    one = f'geefSectorId(sector: "onderwijs", verzoek: "{scheme.request("OPVRAGEN")}") {{ nummer }}'
    school = scheme.installation.party("school")
    refused(school.ask(f"{{ a: {one} b: {one} }}"), "BAD_USER_INPUT", "a request of its own", 400)
    assert school.ask(f"{{ {one} }}").status_code == 200


ROUTE = {"polymorfPseudoniem": "AAAA", "ontvanger": OIN["shop"], "sleutelsetVersie": 1}
ASKING = {"polymorfPseudoniem": "AAAA", "ontvanger": OIN["shop"], "handeling": "KOPPELEN"}


@pytest.mark.parametrize(
    ("party", "query", "field", "arguments", "words"),
    [
        ("shop", ACTIVATE, "ppPs", {"bsn": JAN, "controleGegevens": CHECK[JAN]}, "authentication services"),
        ("login", ACTIVATE, "ppEu", {"uniquenessId": UNIQUENESS_ID}, "berichtenservice"),
        ("agency", TRANSFORM, "pseudoniem", ROUTE, "authentication services"),
        ("login", TRANSFORM, "alias: identiteit", ROUTE, "recipient is not on the BSN list"),
        ("shop", KEYS, "... { identiteitSleutel }", {"sleutelsetVersie": 1}, "You are not on the BSN list"),
        ("integrator", KEYS, "pseudoniemSleutel", {"sleutelsetVersie": 1}, "never through an integrator"),
        (
            "login",
            "registreerNaamgenoot",
            "volgnummer",
            {"persoon": ZOE, "kenmerk": "x"},
            "registration desks",
        ),
        (
            "school",
            "geefSectorVerzoek",
            "verzoek",
            ASKING | {"sector": "onderwijs"},
            "authentication services",
        ),
        ("login", "geefSectorVerzoek", "verzoek", ASKING | {"sector": "gemeenten"}, "no sector-id service"),
        ("shop", "geefSectorId", "nummer", {"sector": "onderwijs", "verzoek": "AAAA"}, "of that sector only"),
    ],
)
def test_the_rules_refuse_what_the_catalog_allows(scheme, party, query, field, arguments, words):
    refused(scheme.ask(party, query, field, **arguments), "POLICY_DENIED", words)


def test_keys_need_an_rsa_certificate_and_a_known_key_set(scheme):
    refused(scheme.ask("school", KEYS, "afsluitSleutel", sleutelsetVersie=1), "ENCRYPTION_IMPOSSIBLE", "RSA")
    answer = scheme.ask("shop", KEYS, "afsluitSleutel", sleutelsetVersie=1, stelselVersie=2)
    refused(answer, "BAD_USER_INPUT", "key sets are 1", 400)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bsn": JAN}, "only with check data"),
        ({"bsn": JAN, "rsin": JAN}, "Name one subject"),
        ({"bsn": "999990018"}, "11-test"),
        ({"bsn": JAN, "controleGegevens": CHECK[JAN] | {"geboortedatum": "12-04-1988"}}, "YYYY-MM-DD"),
        ({"uniquenessId": "geheim"}, "country codes"),
        ({"uniquenessId": UNIQUENESS_ID, "versleuteldBsn": "AAAA"}, "'versleuteldBsn'"),
        ({"persoon": ZOE | {"geboortedatum": "1990-02-30"}}, "YYYY-MM-DD"),
        ({"persoon": ZOE | {"geslachtsnaam": "Ωμέγα"}}, "Latin letters"),
        ({"persoon": ZOE | {"geslachtsnaam": "?"}}, "no letters"),
        ({"kvkNummer": "1234567"}, "eight digits"),
        ({"kvkNummer": "01234567", "volgnummer": 1}, "does not go with"),
        ({"rsin": "999990018"}, "11-test"),
    ],
)
def test_a_bad_subject(scheme, arguments, words):
    answer = scheme.ask("eidas", ACTIVATE, "ppPs", **arguments)
    refused(answer, "BAD_USER_INPUT", words, 400)
    assert not [word for word in ("99999001", "geheim", "rsted") if word in answer.text]


def test_a_bad_polymorphic_value(scheme):
    good = base64.b64decode(scheme.activated())
    at = good.index(b"\x04\x51\x04") + 10
    body = good.index(b"\x30\x82", good.index(b"\x30\x82", 1) + 1)
    values = {
        "curve": good[:at] + bytes([good[at] ^ 1]) + good[at + 1 :],
        "signature": good[:-1] + bytes([good[-1] ^ 1]),
        "signed": good[body : body + 4 + int.from_bytes(good[body + 2 : body + 4])],
        "after": good + b"\0",
        "longer than": good * 20,
        OIN["other_login"]: base64.b64decode(scheme.activated("other_login")),
        "polymorphic identity": base64.b64decode(scheme.activated(form="ppBsn")),
    }
    changes = [({"polymorfPseudoniem": encoded(value)}, words) for words, value in values.items()]
    changes += [
        ({"polymorfPseudoniem": "né"}, "not base64"),
        ({"ontvanger": "1"}, "20 digits"),
        ({"sleutelsetVersie": 0}, "1 or more"),
        ({"personage": "werk"}, "Key=Value"),
    ]
    for change, words in changes:
        arguments = ROUTE | {"polymorfPseudoniem": encoded(good)} | change
        refused(scheme.ask("login", TRANSFORM, "pseudoniem", **arguments), "BAD_USER_INPUT", words, 400)


def test_records_name_the_recipient_and_no_person(scheme, caplog):
    scheme.pseudonym(scheme.activated(), personage="Rol=Geheim")
    scheme.get("eidas", ACTIVATE, "ppEu", uniquenessId=UNIQUENESS_ID)
    scheme.get("login", ACTIVATE, "ppPs", persoon=ZOE)
    literals = (
        'persoon: "Voorbeeld"',
        'persoon: {geslachtsnaam: "Voorbeeld"}',
        '"Voorbeeld"',
        'rsin: ["geheim"]',
    )
    login = scheme.installation.party("login")
    wrong = [
        *(login.ask(f"{{ {ACTIVATE}({literal}) {{ ppPs }} }}") for literal in literals),
        scheme.ask("login", ACTIVATE, "ppPs", uniquenessId=[UNIQUENESS_ID]),
        scheme.ask("login", ACTIVATE, "ppPs", persoon=ZOE | {"extra": 1}),
        scheme.ask("login", ACTIVATE, "ppPs", persoon={"geslachtsnaam": "Voorbeeld"}),
        scheme.ask("login", ACTIVATE, "ppPs", uniquenessId=UNIQUENESS_ID),
        scheme.ask("login", TRANSFORM, "pseudoniem", **ROUTE | {"ontvanger": JAN}),
    ]
    assert [answer.status_code for answer in wrong] == [400] * 7 + [403, 400]
    text = json.dumps([record.details for record in scheme.installation.records()])
    assert f'"ontvanger": "{OIN["shop"]}"' in text
    text += caplog.text + "".join(answer.text for answer in wrong)
    assert not [word for word in (JAN, "Voorbeeld", "1988-04", "eheim", "rsted", "leerling") if word in text]


def test_the_source_does_not_run_under_a_policy_without_its_rules(scheme):
    gate = scheme.installation.gate
    usual, catalog = gate.policy, gate.policy.catalog
    bundle = Bundle.of(replace(catalog, vocabulary=catalog.vocabulary.model_copy(update={"scheme": None})))
    gate.policy = Policy(bundle, open_engine(scheme.installation.config, bundle), usual._schemas)
    try:
        refused(
            scheme.ask("shop", KEYS, "identiteitSleutel", sleutelsetVersie=1), "UNAVAILABLE", "scheme", 503
        )
    finally:
        gate.policy = usual


def test_pseudonyms_and_links_outlast_a_rotation_but_not_another_secret(folder):
    with running(folder) as installation:
        scheme = Scheme(installation)
        pp, request = scheme.activated(), scheme.request("KOPPELEN")
        before = scheme.pseudonym(pp)
        assert scheme.get(
            "school", "koppelSectorId", "gekoppeld", sector="onderwijs", verzoek=request, nummer="7"
        )
    edit(folder / "bronpoort.toml", "scheme_key_set_version = 1", "")
    authority_of(folder).rotated().save(folder / "keys/scheme.json")
    with running(folder) as installation:
        scheme = Scheme(installation)
        assert (scheme.number(), scheme.pseudonym(scheme.activated())) == ("7", before)
        fields = "pseudoniemSleutel afsluitSleutel pseudoniemStelselSleutel stelselVersies"
        *keys, public, versions = scheme.get(
            "shop", KEYS, fields, sleutelsetVersie=1, stelselVersie=1
        ).values()
        old = scheme.get("login", TRANSFORM, "pseudoniem", **ROUTE | {"polymorfPseudoniem": pp})
        decryptor = Decryptor([scheme.opened("shop", key) for key in keys], public)
        assert (versions, decryptor.pseudonym(base64.b64decode(old)).point) == ([2, 1], before)
    (folder / "keys/stelsel.json").unlink()
    SecretKey.generate().save(folder / "keys/stelsel.json")
    with pytest.raises(InputError, match="another 'secret_key'"), running(folder):
        pass


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("policy/vocabulary.yaml", "source: stelsel", "source: elders", "needs 'scheme: {source: stelsel}'"),
        ("bronpoort.toml", 'state = "data/stelsel.db"', "", "needs 'state'"),
        ("bronpoort.toml", 'kind = "scheme"', 'kind = "scheme"\npersons.bsn = "nr"', "has no column 'nr'"),
        ("bronpoort.toml", 'kind = "scheme"', 'kind = "scheme"\nschema = "x"', "has no 'schema'"),
    ],
)
def test_a_faulty_set_up_does_not_start(folder, file, old, new, words):
    edit(folder / file, old, new)
    with pytest.raises((InputError, InputErrors), match=words), running(folder):
        pass


def test_doctor_and_the_report_take_a_scheme_source_and_make_no_database(demo_folder):
    add_scheme(demo_folder)
    before = set((demo_folder / "data").glob("*.db"))
    for command in (["doctor"], ["review", "--out", "report"]):
        done = bronpoort(*command, cwd=demo_folder)
        assert done.returncode == 0, done.stdout + done.stderr
    assert set((demo_folder / "data").glob("*.db")) == before
    cells = json.loads((demo_folder / "report/report.json").read_text())["matrix"]
    verdicts = {cell["verdict"] for cell in cells if cell["field"] == "geefEncryptedPseudoniem.identiteit"}
    assert verdicts & {"allowed", "partly"} and "house_rule" not in {cell["verdict"] for cell in cells}
    assert "BSN list: 0000" in (demo_folder / "report/index.en.html").read_text()
