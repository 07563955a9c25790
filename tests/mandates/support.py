from bronpoort.consent.register import Person
from bronpoort.logbook.records import Subject
from bronpoort.mandates.model import Citizen, Organisation

NOW = 1_800_000_000


def citizen(name):
    return Citizen(Person(f"reference-{name}", b"\xffidentity", b"\xfepseudonym"), Subject("bsn", "0" * 32))


ANNA, BRAM, CATO = map(citizen, ["anna", "bram", "cato"])
BAKERY = Organisation("Proefbakkerij", "90000001")
OFFICE = Organisation("Proefkantoor", "90000002", "800000006")
