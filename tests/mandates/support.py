from bronpoort.consent.register import Person
from bronpoort.logbook.records import Subject
from bronpoort.mandates.model import Citizen, Organisation

NOW = 1_800_000_000
LENDER = "00000099000000000001"


def citizen(name):
    return Citizen(Person(f"reference-{name}", b"\xffidentity", b"\xfepseudonym"), Subject("bsn", "0" * 32))


ANNA, BRAM, CATO = map(citizen, ["anna", "bram", "cato"])
BAKERY = Organisation("Proefbakkerij", "90000001")
OFFICE = Organisation("Proefkantoor", "90000002", "800000006")


def add_login_service(folder, source, name, number, level="loa3", mandates="allowed"):
    (folder / f"policy/catalog/{name}.yaml").write_text(f"""
service: {name}
name: {{nl: Dienst {name}, en: Service {name}}}
purpose: {{nl: Een aanvraag behandelen, en: Handling an application}}
processing_activity: urn:proef:{name}
basis: consent
providers: {{oin: "{LENDER}"}}
etd:
  level: {level}
  uuid: 00000000-0000-4000-8000-00000000{number}
  identifiers: [Pseudo]
  mandates: {mandates}
  instances:
    - id: urn:etoegang:DV:{LENDER}:services:{number}
      uuid: 00000000-0000-4000-9000-00000000{number}
scopes:
  {name}:login:
    source: {source}
    query: login
    arguments: {{id: login}}
    fields:
      belanghebbende.specifiekPseudoniem: {{purpose: U herkennen, required: true}}
      context: {{purpose: Vastleggen wie handelde, required: true}}
      persoon.achternaam: {{purpose: U aanspreken}}
      persoon.email: {{purpose: U bereiken, label: Uw e-mail}}
""")
