import json
import re
from uuid import UUID

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bronpoort.catalog.attributes import (
    ATTRIBUTES_BY_FIELD,
    BRANCH_FIELD,
    IDENTIFIERS,
    KVK,
    LOAS,
    PERSON_IDENTIFIERS,
    PSEUDO,
    RSIN,
)
from bronpoort.catalog.model import Service
from bronpoort.catalog.reader import Catalog, Vocabulary, read_catalog
from bronpoort.errors import BronpoortError
from bronpoort.keys import making
from bronpoort.saml.catalog.exporting import export_catalog
from bronpoort.saml.catalog.importing import plan_import
from bronpoort.saml.catalog.plan import Terms
from bronpoort.saml.catalog.reading import open_catalog
from bronpoort.saml.catalog.selection import Selection
from tests.etd_catalog.support import (
    BROKER,
    ONE,
    TWO,
    Policy,
    attribute,
    catalog,
    certificate,
    definition,
    instance,
    key_files,
    provider,
    run,
    service_id,
    simple,
    types,
    uuid,
)
from tests.support.saml import NOW, assert_valid, key, xmlsec1

CERTIFICATES = [re.search("MII[^<]+", certificate(key(name)))[0] for name in ("dv", "hm")]

characters = st.characters(exclude_categories=("Cs", "Cc"), exclude_characters="\ufffe\uffff")
words = (
    st.text(characters, max_size=20) | st.sampled_from(["no", "007", "~", "a: b #c", "<&]]>", "*x"])
).map(lambda text: " ".join(text.split()) or "x")
texts = st.fixed_dictionaries({"nl": words}, optional={"en": words})
oins = st.sampled_from([ONE, TWO])
addresses = st.sampled_from(["https://dv.example/a?b=1&c=%20", "http://dv.example/é"])


def sets_of(known):
    members = st.lists(st.sampled_from(sorted(known)), min_size=1, max_size=3, unique=True).map(tuple)
    return st.lists(members, min_size=1, max_size=3, unique=True)


instances = st.fixed_dictionaries(
    {
        "provider": oins,
        "broker": oins,
        "intermediation": st.sampled_from(
            ["noIntermediation", "generalAvailable", "serviceProviderOnly", "requiresApproval"]
        ),
    },
    optional={
        "single_sign_on": st.booleans(),
        "public": st.booleans(),
        "certificates": st.lists(st.sampled_from(CERTIFICATES), max_size=2),
        "intermediaries": st.lists(oins, max_size=2),
        "other_brokers": st.lists(oins, max_size=2),
        "classifiers": st.lists(words, max_size=2),
        "url": addresses,
        "privacy_url": addresses,
        "bsnk_structure_version": st.integers(1, 2),
        "bsnk_key_set_version": st.integers(1, 99_999_999),
    },
)
entries = st.fixed_dictionaries({"purpose": texts, "required": st.booleans()})
services = st.fixed_dictionaries(
    {
        "name": texts,
        "purpose": texts,
        "fields": st.dictionaries(
            st.sampled_from([*ATTRIBUTES_BY_FIELD, BRANCH_FIELD]), entries, min_size=1, max_size=4
        ),
        "etd": st.fixed_dictionaries(
            {
                "level": st.sampled_from(LOAS),
                "identifiers": sets_of(IDENTIFIERS),
                "user_identifiers": sets_of(PERSON_IDENTIFIERS),
                "instances": st.lists(instances, min_size=1, max_size=3),
            },
            optional={"description_url": addresses, "public": st.booleans()},
        ),
    }
)


def written(number, drawn):
    listed = [
        {name: value for name, value in one.items() if name != "provider"}
        | {
            "id": service_id(10 * number + place, one["provider"]),
            "uuid": uuid(10 * number + place),
            "organisation": f"Nr. {one['provider']}",
        }
        for place, one in enumerate(drawn["etd"]["instances"])
    ]
    scope = {"source": "login", "query": "login", "arguments": {"id": "login"}, "fields": drawn["fields"]}
    rest = {
        "service": f"s{number}",
        "processing_activity": "urn:x",
        "basis": "consent",
        "providers": {},
        "scopes": {"login": scope},
    }
    etd = drawn["etd"] | {"uuid": uuid(number), "instances": listed}
    return Service.model_validate({"name": drawn["name"], "purpose": drawn["purpose"], "etd": etd} | rest)


def what_xml_can_say(service):
    fields = service.login_scope[1].fields
    attributes = {
        path: (entry.purpose, entry.required) for path, entry in fields.items() if path in ATTRIBUTES_BY_FIELD
    }
    etd = service.etd.model_dump(exclude={"level", "instances"})
    return (
        service.name,
        service.purpose,
        service.level,
        etd,
        set(service.etd.instances),
        attributes,
        BRANCH_FIELD in fields,
    )


@settings(max_examples=30)
@given(st.lists(services, min_size=1, max_size=3))
def test_an_export_is_valid_and_imports_as_what_it_was(tmp_path_factory, drawn):
    ours = [written(number, one) for number, one in enumerate(drawn, 1)]
    source = Catalog({service.service: service for service in ours}, Vocabulary(), {})
    content = export_catalog(source, Selection(), key("hm"), "urn:version", None, NOW).content
    assert_valid(content)
    folder = tmp_path_factory.mktemp("round")
    (folder / "catalog").mkdir()
    (folder / "export.xml").write_bytes(content)
    root, _ = open_catalog(folder / "export.xml", key("hm").certificates, NOW)
    plan = plan_import(root, folder, read_catalog(folder), Terms("login", bsn_for=(ONE, TWO)), NOW)
    assert plan.left_out == []
    for file in plan.files:
        file.path.write_text(file.text, encoding="utf-8")
    back = sorted(read_catalog(folder).services.values(), key=lambda service: service.etd.uuid)
    assert list(map(what_xml_can_say, back)) == list(map(what_xml_can_say, ours))


def test_intermediation_and_an_instances_own_identifiers_come_back(policy, tmp_path):
    leave = '<ServiceIntermediation intermediationAllowed="generalAvailable"/>'
    own = definition(1, attribute(), ((RSIN,), (KVK,))), instance(more=leave), instance(2, more=types((KVK,)))
    policy.take(catalog(provider(*own), provider(instance(3, None, oin=TWO, intermediates=1), oin=TWO)))
    assert sorted(service.etd.identifiers for service in policy.services) == [((KVK,),), ((RSIN,), (KVK,))]
    policy.check()
    content = policy.give(key("hm"))
    assert_valid(content)
    assert b"ActingSubjectTypesAllowed" not in content
    assert {one["action"] for one in policy.take(content)["services"]} == {"unchanged"}
    fresh = Policy(tmp_path / "fresh")
    fresh.take(content)
    before, after = (
        {
            (each.etd.variant_of or each.etd.uuid, each.etd.identifiers, each.etd.instances)
            for each in one.services
        }
        for one in (policy, fresh)
    )
    assert after == before


def test_xmlsec1_verifies_what_a_token_signed(policy, tmp_path, token):
    policy.take(simple())
    place = token.named("catalog")
    making.import_key(key("hm").held, place)
    out = tmp_path / "out.xml"
    command = (
        "catalog",
        "export",
        out,
        "--policy",
        policy.folder,
        "--key",
        place,
        "--certificate",
        key_files(tmp_path, key("hm"))[1],
    )
    report = json.loads(run(*command, "--production", "--sequence", 7, "--json"))
    assert (report["version"], report["instances"]) == (
        "urn:etoegang:1.13:service-catalogue:P:7",
        [service_id(1)],
    )
    xmlsec1(
        tmp_path,
        "--verify",
        out.read_bytes(),
        key("hm"),
        "--id-attr:ID",
        "ServiceCatalogue",
        "--trusted-pem",
        "hm.pem",
    )
    with pytest.raises(BronpoortError, match="--replace"):
        run(*command)


def by_hand(policy, number, name="Terras", identifiers="KvKnr", more=""):
    (policy.folder / f"catalog/s{number}.yaml").write_text(f"""
service: s{number}
name: {name}
purpose: Toetsen
processing_activity: urn:x
basis: consent
providers: {{oin: "{ONE}"}}
scopes: {{login: {{source: login, query: login, arguments: {{id: login}}, fields: {{niveau: {{purpose: Toetsen}}}}}}}}
etd:
  uuid: {uuid(number)}
  identifiers: [{identifiers}]
  instances: {{id: "{service_id(number)}", uuid: {uuid(100 + number)}, {more}}}
""")


def test_services_written_by_hand_are_exported(policy, tmp_path):
    by_hand(policy, 1, identifiers="Pseudo")
    by_hand(policy, 2, identifiers="")
    by_hand(policy, 3)
    path = policy.folder / "catalog/s1.yaml"
    via = f'{{id: "{service_id(4, TWO)}", uuid: {uuid(104)}, intermediates: {uuid(101)}}}'
    path.write_text(re.sub("instances: (.*)", rf"instances: [\1, {via}]", path.read_text()))
    fresh = Policy(tmp_path / "fresh")
    fresh.take(policy.give(key("hm"), "--broker", BROKER))
    supplier, other = (service.etd for service in fresh.services)
    assert (supplier.identifiers, supplier.instances[0].intermediaries, other.uuid) == (
        ((PSEUDO,),),
        (TWO,),
        UUID(uuid(3)),
    )
    assert service_id(3).encode() not in policy.give(key("hm"), "--broker", BROKER, "--service", "s1")


@pytest.mark.parametrize(
    ("fields", "why"),
    [
        ({"name": "x" * 65}, "65 characters, and a ServiceName may have 64"),
        ({"name": '"a\\x01"'}, "control character"),
        ({"more": "url: 'https://a/%zz'"}, "not a web address"),
        ({"more": "certificates: abcd"}, "not base64 of DER"),
        ({"identifiers": ""}, "nothing to export"),
    ],
)
def test_what_the_format_cannot_hold_stops_the_export(policy, fields, why):
    by_hand(policy, 1, **fields)
    with pytest.raises(BronpoortError, match=why):
        policy.give(key("hm"), "--broker", BROKER)


def test_an_export_needs_a_broker_and_an_rsa_key(policy):
    by_hand(policy, 1)
    with pytest.raises(BronpoortError, match=r"s1\.yaml: .* --broker"):
        policy.give(key("hm"))
    with pytest.raises(BronpoortError, match="RSA of at least 2048"):
        policy.give(key("ec", "ec"), "--broker", BROKER)
