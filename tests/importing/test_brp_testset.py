"""RvIG's public test set of persoonslijsten, as it is published."""

import csv

from bronpoort.resolvers.importing.columns import ColumnHints
from tests.support.outside import shared_data

TESTSET = "identity/brp/20220502_Testset_persoonslijsten_proefomgeving_GBA-V.csv"
ELEMENTS = {
    "burgerservicenummer": "01.01.20",
    "voornamen": "01.02.10",
    "voorvoegsel": "01.02.30",
    "geslachtsnaam": "01.02.40",
    "geboortedatum": "01.03.10",
    "geboorteplaats": "01.03.20",
    "geslacht": "01.04.10",
    "straat": "08.11.10",
    "huisnummer": "08.11.20",
    "postcode": "08.11.60",
    "woonplaats": "08.11.70",
}


def read_independently(path):
    people, skipped = {}, set()
    with path.open(encoding="utf-8-sig", newline="") as file:
        for line, row in enumerate(csv.DictReader(file, delimiter=";"), 2):
            person = {name: row[element].strip() or None for name, element in ELEMENTS.items()}
            bsn = person["burgerservicenummer"]
            weights = (9, 8, 7, 6, 5, 4, 3, 2, -1)
            if not bsn or bsn in people or sum(int(d) * w for d, w in zip(bsn, weights, strict=True)) % 11:
                if any(row.values()):
                    skipped.add(line)
                continue
            if born := person["geboortedatum"]:
                person["geboortedatum"] = f"{born[:4]}-{born[4:6]}-{born[6:]}"
            if person["huisnummer"]:
                person["huisnummer"] = int(person["huisnummer"])
            people[bsn] = tuple(person.values())
    return sorted(people.values()), skipped


def test_the_test_set_imports_as_it_is(register):
    path = shared_data(TESTSET)
    columns = ", ".join(f"{name} {'INTEGER' if name == 'huisnummer' else 'TEXT'}" for name in ELEMENTS)
    hints = {
        name: ColumnHints(headings=(element,), format="partial_date" if name == "geboortedatum" else None)
        for name, element in ELEMENTS.items()
    }
    register.create(f"{columns}, PRIMARY KEY (burgerservicenummer)")
    report = register.load(path.read_bytes(), hints, skip_invalid=True)

    people, skipped = read_independently(path)
    assert len(people) > 600
    assert register.rows() == people
    assert (report.imported, report.skipped) == (len(people), len(skipped))
    ranges = [span for fault in report.faults for span in fault.ranges]
    assert {line for first, last in ranges for line in range(first, last + 1)} == skipped
    assert (len(report.faults), len(report.notes)) == (3, 1)
