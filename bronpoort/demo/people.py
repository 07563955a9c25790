"""The registers' content. Everyone and everything here is made up; the BSNs are from the test range."""

from collections import defaultdict
from datetime import date
from typing import Any

BSN = "999990019"

_PEOPLE = [
    (BSN, "Jan", None, "Voorbeeld", "1988-04-12", "M", "Proefstraat", 12, "9999ZZ", 52_000),
    ("999990020", "Fatima", "el", "Fictief", "1993-11-02", "V", "Testlaan", 7, "9999ZY", 61_500),
    ("999990032", "Zoë", "van", "Verzonnen", "1968-00-00", "V", "Oefenplein", 103, "9999ZX", 38_250),
]
NAMESAKES = [
    (bsn, name, None, "Tweeling", "1990-01-01", town, sex, "Spiegelhof", 2, "9999ZW", "Testdorp")
    for bsn, name, town, sex in (
        ("999990056", "Sam", "Testdorp", "M"),
        ("999990068", "Sam", "Proefstad", "M"),
        ("999990081", "Kim", "Testdorp", "V"),
        ("999990093", "Kim", "Testdorp", "V"),
    )
]
"""Rows of the BRP. The koppelpunt can tell the Sams apart by place of birth, and the Kims not at all."""
BSNS = [person[0] for person in _PEOPLE]

Row = tuple[Any, ...]


def register_rows() -> dict[tuple[str, str], list[Row]]:
    """By source and table, in the order of the table's columns."""
    rows: defaultdict[tuple[str, str], list[Row]] = defaultdict(list)
    for bsn, name, prefix, surname, born, sex, street, number, postcode, wage in _PEOPLE:
        rows["brp", "personen"].append(
            (bsn, name, prefix, surname, born, "Testdorp", sex, street, number, postcode, "Testdorp")
        )
        for year in (2023, 2024, 2025):
            box1, box3, settled = wage + (year - 2023) * 1800, 640, date(year + 1, 6, 15)
            grondslag, status = ("DA", "Definitieve aanslag IB"), ("DV", "Definitief vastgesteld")
            rows["belastingdienst", "inkomensgegevens"].append(
                (bsn, year, box1 + box3, box1, 0, box3, *grondslag, *status, settled)
            )
            rows["belastingdienst", "aanslagen"].append(
                (bsn, year, "DEFINITIEF", settled, box1 + box3, box1 // 3, -420, "ONHERROEPELIJK")
            )
        study = (bsn, "Toegepaste Voorbeeldkunde", "Hogeschool Testdorp")
        rows["duo", "studieschulden"].append((bsn, 24_000, 15_300, 95, 0))
        rows["duo", "diplomas"].append((*study, date(2016, 7, 1)))
        rows["duo", "inschrijvingen"].append((*study, date(2012, 9, 1), date(2016, 7, 1)))
        rows["uwv", "inkomens"].append((bsn, wage + 3600, None))
        rows["uwv", "dienstverbanden"].append(
            (bsn, date(2019, 2, 1), "Fictieve Fabriek B.V.", None, "onbepaalde tijd", 36)
        )
        rows["bkr", "kredieten"].append(
            (bsn, 1, "Doorlopend krediet", 2500, 0, "Proefbank N.V.", date(2022, 5, 9))
        )
    return rows
