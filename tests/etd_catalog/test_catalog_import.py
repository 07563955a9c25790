import codecs

import pytest

from bronpoort.catalog.attributes import BRANCH, BSN, KVK, PSEUDO, PSEUDO_113, PSEUDO_ID, RSIN
from bronpoort.errors import InputError
from bronpoort.xmldoc import files
from bronpoort.xmldoc.algorithms import ETD
from bronpoort.xmldoc.document import parse, serialise
from bronpoort.xmldoc.signing import sign
from tests.etd_catalog.support import (
    ONE,
    TWO,
    attribute,
    catalog,
    certificate,
    definition,
    instance,
    key_files,
    provider,
    run,
    said,
    service_id,
    simple,
    types,
    uuid,
)
from tests.support.outside import shared_data
from tests.support.saml import key, xmlsec1

SHARED = catalog(provider(definition(), instance()), provider(instance(2, oin=TWO), oin=TWO))


def test_a_service_becomes_a_file_that_passes_the_check(policy):
    purposes = '<PurposeStatement xml:lang="nl-NL">Aanhef</PurposeStatement><PurposeStatement xml:lang="EN">Greeting</PurposeStatement>'
    asked = f"<ServiceRestrictionsAllowed>{BRANCH}</ServiceRestrictionsAllowed>{attribute(required='1', purpose=purposes)}"
    more = f"""<SSOSupport>true</SSOSupport>{certificate(key("dv"))}<Classifiers><Classifier>eIDAS-inbound</Classifier></Classifiers>
        <BsnkStructureVersion>2</BsnkStructureVersion><BsnkRecipientKeySetVersion>20260101</BsnkRecipientKeySetVersion>"""
    sets = ((RSIN, KVK), (PSEUDO_ID,))
    report = policy.take(catalog(provider(definition(1, asked, sets, "loa2plus"), instance(more=more))))
    assert (report["signature"], report["notes"], report["left_out"]) == ("absent", [], [])
    policy.check()
    [service] = policy.services
    assert (service.service, service.name.nl, service.purpose.nl) == (
        "cafe-terras-00000001",
        "Café & terras",
        "Een terras aanvragen",
    )
    assert (service.basis.law, service.bsn, service.providers.oin) == (None, "never", (ONE,))
    assert (service.assurance, service.level) == ("low", "loa2plus")
    assert (service.etd.identifiers, service.etd.user_identifiers) == (sets, ((PSEUDO_113,),))
    fields = service.login_scope[1].fields
    assert {path for path in fields if not path.startswith("herkomst")} == {
        *("niveau", "tussenpartij.kvkNummer", "gebruiker.specifiekPseudoniem", "persoon.voornamen"),
        *(
            f"belanghebbende.{name}"
            for name in ("rsin", "kvkNummer", "versleuteldPseudoniem", "vestigingsnummer")
        ),
    }
    name = fields["persoon.voornamen"]
    assert (name.required, name.purpose.nl, name.purpose.en) == (True, "Aanhef", "Greeting")
    [one] = service.etd.instances
    assert (one.single_sign_on, one.classifiers, one.organisation) == (True, ("eIDAS-inbound",), "Gemeente 1")
    assert (one.bsnk_structure_version, one.bsnk_key_set_version) == (2, 20260101)
    assert one.certificates[0] in certificate(key("dv"))


def test_sets_go_by_number_and_unnumbered_types_stand_alone(policy):
    tag = "EntityConcernedTypesAllowed"
    listed = f'<{tag}>{PSEUDO}</{tag}><{tag} setNumber="10">{KVK}</{tag}><{tag} setNumber="2">{RSIN}</{tag}><{tag}>{PSEUDO_113}</{tag}>'
    policy.take(simple(listed, sets=()))
    assert policy.services[0].etd.identifiers == ((RSIN,), (KVK,), (PSEUDO,), (PSEUDO_113,))


def test_what_is_not_carried_over_is_reported(policy):
    more = f"""<ServiceName xml:lang="fy">Terras</ServiceName><ServiceDescriptionURL xml:lang="nl">javascript:go()</ServiceDescriptionURL>
        <ServiceRestrictionsAllowed>urn:SubdossierNr</ServiceRestrictionsAllowed>{attribute("urn:ShoeSize")}"""
    own = "<BsnkStructureVersion>7</BsnkStructureVersion><PortalForService>urn:x</PortalForService>"
    parts = definition(1, more, ((KVK, "urn:Probas"), (RSIN,))), definition(2), instance(more=own)
    notes = said(policy.take(catalog(provider(*parts)))["notes"])
    for lost in (
        "'fy'",
        "javascript",
        "SubdossierNr",
        "ShoeSize",
        "Probas",
        "'7'",
        "PortalForService",
        "no instance",
    ):
        assert lost in notes
    [service] = policy.services
    assert (service.etd.identifiers, service.etd.description_url) == (((RSIN,),), None)


@pytest.mark.parametrize(
    ("parts", "why"),
    [
        (definition(2, attribute("urn:ShoeSize", "true")) + instance(2, 2), "not in the attribute catalog"),
        (definition(2, attribute(required="true", purpose="")) + instance(2, 2), "no PurposeStatement"),
        (definition(2, attribute(required="ja")) + instance(2, 2), "neither true nor false"),
        (definition(2, attribute() + attribute(required="true")) + instance(2, 2), "twice"),
        (definition(2, sets=(("urn:Probas",),)) + instance(2, 2), "can be supplied"),
        (definition(2, level="loa5") + instance(2, 2), "not one of eTD's"),
        (definition(2, name="x" * 1025) + instance(2, 2), "longer than 1024"),
        (definition(2, attribute() * 200) + instance(2, 2), "limit of 200"),
        (instance(2, 7), "does not hold its ServiceDefinition"),
        (instance(2, oin=TWO), "another party's"),
        (instance(2, oin="12"), "a ServiceID reads"),
        (instance(2) + instance(2), "same ServiceID"),
        (instance(2).replace(uuid(100_002), "2"), "not a UUID"),
        (instance(2, more=certificate(key("ec", "ec"))), "not RSA"),
        (instance(2, more=certificate(key("dv")).replace("MII", "M")), "cannot be read"),
        (
            instance(2, more="<BsnkRecipientKeySetVersion>x</BsnkRecipientKeySetVersion>"),
            "bsnk_key_set_version 'x'",
        ),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_faulty_service_is_left_out_and_the_rest_comes_in(policy, parts, why):
    report = policy.take(catalog(provider(definition(), instance(), parts)), status=1)
    assert why in said(report["left_out"])
    assert [one.id for service in policy.services for one in service.etd.instances] == [service_id(1)]


def test_the_bsn_takes_the_operators_word_for_each_provider(policy):
    only, either = definition(1, sets=((BSN,),)), definition(2, sets=((BSN,), (PSEUDO,)))
    of_user = definition(3, types((BSN,), name="ActingSubjectTypesAllowed"))
    own = instance(1, 1), instance(2, 2), instance(3, 3)
    others = instance(4, 1, oin=TWO), instance(5, 2, oin=TWO), instance(6, 2, types((BSN,)), oin=TWO)
    content = catalog(provider(only, either, of_user, *own), provider(*others, oin=TWO))
    report = policy.take(content, "--dry-run", status=1)
    assert [one["id"][-1] for one in report["left_out"]] == ["1", "3", "4", "6"]
    assert "--allow-bsn" in said(report["notes"]) and {one["bsn"] for one in report["services"]} == {"never"}
    assert policy.files == {}

    policy.take(content, "--allow-bsn", ONE, status=1)
    policy.check()
    assert {(service.providers.oin, service.bsn) for service in policy.services} == {
        ((ONE,), "allowed"),
        ((TWO,), "never"),
    }
    assert not any("Bsn:" in text for text in policy.files.values() if TWO in text)


def test_a_law_is_the_operators_word_too(policy):
    with pytest.raises(InputError, match="Did you mean 'Wabo'"):
        policy.take(simple(), "--law", "wabo")
    assert policy.take(simple(), "--law", "Wabo")["services"][0]["law"] == "Wabo"
    policy.check()
    before = policy.files
    assert "would share the rights" in said(policy.take(SHARED, "--replace", status=1)["left_out"])
    assert policy.files == before
    policy.take(SHARED, "--replace", "--law", "Wabo")
    assert policy.services[0].providers.oin == (ONE, TWO)


def test_nothing_is_overwritten_unasked_and_the_operators_settings_outlast_a_replacement(policy):
    policy.take(simple(attribute()))
    [(path, text)] = policy.files.items()
    text = text.replace("    fields:\n", "    fields:\n      context: {purpose: Bewijs}\n").replace(
        "cafe-terras-00000001", "terras"
    )
    path.write_text(f"{text}requests_per_hour: 5  # Ours.\n")
    before = policy.files
    assert policy.take(simple(attribute()))["services"][0]["action"] == "unchanged"
    assert "--replace" in said(policy.take(simple(name="Anders"), status=1)["left_out"])
    assert policy.files == before

    assert policy.take(simple(name="Anders"), "--replace")["services"][0]["action"] == "replaced"
    [service] = policy.services
    fields = service.login_scope[1].fields
    assert (service.service, service.name.nl, service.requests_per_hour) == ("terras", "Anders", 5)
    assert "context" in fields and "persoon.voornamen" not in fields


def test_another_file_of_the_same_name_is_left_alone(policy):
    ours = policy.folder / "catalog/cafe-terras-00000001.yaml"
    ours.write_text(
        "{service: eigen, name: a, purpose: b, processing_activity: 'urn:x', basis: consent, providers: {}}"
    )
    policy.take(simple(), "--replace")
    assert [service.service for service in policy.services] == ["cafe-terras-00000001-2", "eigen"]


def test_one_providers_file_cannot_change_anothers_service(policy):
    policy.take(SHARED)
    [service] = policy.services
    assert service.providers.oin == (ONE, TWO)
    before = policy.files
    assert policy.take(SHARED, "--provider", TWO)["services"][0]["action"] == "unchanged"
    wider = catalog(provider(definition(1, attribute()), instance(2, oin=TWO), oin=TWO))
    assert f"also change for {service_id(1)}" in said(policy.take(wider, "--replace", status=1)["left_out"])
    borrowed = catalog(provider(definition(5), instance(1, 5, oin=TWO), oin=TWO))
    assert f"belongs to {service_id(1)}" in said(policy.take(borrowed, "--replace", status=1)["left_out"])
    assert policy.files == before


def test_naming_anothers_definition_does_not_join_its_mandates(policy):
    policy.take(simple())
    report = policy.take(catalog(provider(definition(), instance(2, oin=TWO), oin=TWO)))
    assert "does not hold for the other" in said(report["notes"])
    policy.check()
    assert {(each.providers.oin, str(each.etd.variant_of)) for each in policy.services} == {
        ((ONE,), "None"),
        ((TWO,), uuid(1)),
    }
    assert [one["action"] for one in policy.take(SHARED)["services"]] == ["unchanged", "unchanged"]


def test_an_instance_that_has_left_the_file_is_removed_by_a_replacement(policy):
    policy.take(catalog(provider(definition(), instance(), instance(2))))
    assert policy.take(simple(), "--replace")["notes"][0]["id"] == service_id(2)
    assert len(policy.services[0].etd.instances) == 1


def test_the_operator_chooses(policy):
    content = catalog(
        provider(definition(), definition(2), instance(), instance(2, 2)),
        provider(instance(3, oin=TWO), oin=TWO),
    )

    def chosen(*options):
        return [
            one[-1]
            for service in policy.take(content, "--dry-run", *options)["services"]
            for one in service["instances"]
        ]

    assert chosen("--provider", TWO) == ["3"]
    assert chosen("--service", service_id(2)) == ["2"]
    assert chosen("--service", uuid(1)) == ["1", "3"]
    assert chosen("--service", uuid(100_002).upper(), "--provider", ONE) == ["2"]
    with pytest.raises(InputError, match="no chosen service instance goes by"):
        chosen("--service", service_id(2), "--provider", TWO)


@pytest.mark.parametrize(
    ("rule", "approved", "admitted"),
    [
        (None, "", False),
        ("generalAvailable", "", True),
        ("serviceProviderOnly", TWO, False),
        ("requiresApproval", TWO, True),
        ("requiresApproval", ONE, False),
    ],
)
def test_a_dienstbemiddelaar_needs_the_dienstaanbieders_leave(policy, rule, approved, admitted):
    listed = approved and f"<ServiceIntermediationAllowed>{approved}</ServiceIntermediationAllowed>"
    leave = (
        f'<ServiceIntermediation intermediationAllowed="{rule}">{listed}</ServiceIntermediation>'
        if rule
        else ""
    )
    content = catalog(
        provider(instance(2, None, oin=TWO, intermediates=1), oin=TWO),
        provider(definition(), instance(more=leave)),
    )
    assert "import that too" in said(policy.take(content, "--provider", TWO, status=1)["left_out"])
    report = policy.take(content, status=int(not admitted))
    [service] = policy.services
    policy.check()
    assert (service.providers.oin, service.integrators) == ((ONE,), (TWO,) if admitted else ())
    assert (len(service.etd.instances), len(report["left_out"])) == ((2, 0) if admitted else (1, 1))


def test_the_signature_is_verified_when_a_certificate_is_named(policy, tmp_path):
    own = key("bo", issuer="authority")
    signer, authority = key_files(tmp_path, own)[1], key_files(tmp_path, key("authority"))[1]
    chain = tmp_path / "chain.pem"
    chain.write_text(authority.read_text() + signer.read_text())
    signed, by_authority = (
        serialise(sign(parse(simple().encode()), each, ETD, with_certificate=True))
        for each in (own, key("authority"))
    )
    for content, named, why in [
        (signed.replace(b"loa3", b"loa2"), signer, "does not verify"),
        (signed, authority, "does not verify"),
        (by_authority, chain, "does not verify"),
        (simple(), signer, "empty or absent"),
    ]:
        with pytest.raises(InputError, match=why):
            policy.take(content, "--certificate", named)
    assert policy.files == {}
    assert policy.take(signed, "--certificate", chain)["signature"] == "verified"
    assert run("catalog", "import", "-", "--policy", policy.folder, input=signed).startswith("NOT VERIFIED")


@pytest.mark.parametrize("by_id", [True, False])
def test_the_django_clients_template_verifies_once_xmlsec1_has_signed_it(policy, tmp_path, by_id):
    template = shared_data("identity/etd/client-output/service-catalog.xml").read_text()
    own_id = parse(template.encode()).get("ID")
    assert own_id[0].isdigit()
    template = template if by_id else template.replace(f'ID="{own_id}"', "").replace(f"#{own_id}", "")
    signed = xmlsec1(tmp_path, "--sign", template.encode(), key("dv"), "--id-attr:ID", "ServiceCatalogue")
    named = "--certificate", key_files(tmp_path, key("dv"))[1]
    assert policy.take(signed, *named)["signature"] == "verified"
    with pytest.raises(InputError, match="does not verify"):
        policy.take(signed.replace(b"loa3", b"loa2"), *named)


def test_a_file_reads_the_same_however_it_was_saved(policy):
    text = simple(attribute())
    policy.take(text)
    for content in (
        codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        text.encode("utf-16"),
        text.replace("UTF-8", "utf-16").encode(),
        text.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        f"\n  {text}\n\n",
    ):
        assert policy.take(content)["services"][0]["action"] == "unchanged"


@pytest.mark.parametrize(
    ("content", "why"),
    [
        ("", "empty"),
        (simple()[:-30], "line 8: this is not well-formed"),
        (simple().encode("cp1252"), "line 5: .* save it as UTF-8"),
        (simple().replace("?>", '?><!DOCTYPE a [<!ENTITY b "c">]>'), "DTD"),
        (simple().replace("1.13:service-catalog", "1.11:service-catalog"), "another version"),
        ("<html/>", "'html', not a ServiceCatalogue"),
        (catalog(), "nothing to import"),
    ],
    ids=range(7),
)
def test_a_wrong_file_gets_its_reason(policy, content, why):
    with pytest.raises(InputError, match=why):
        policy.take(content)


def test_a_file_past_the_limit_is_refused(policy):
    with policy.xml.open("wb") as file:
        file.truncate(files.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 64 MiB"):
        run("catalog", "import", policy.xml, "--policy", policy.folder)
