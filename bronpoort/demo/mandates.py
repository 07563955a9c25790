"""The mandates that the demo starts with. The companies and their numbers are made up."""

import time

from bronpoort.demo import people
from bronpoort.mandates.entries import Terms
from bronpoort.mandates.model import Citizen, Organisation
from bronpoort.pep.persons import Persons
from bronpoort.server.config import Config
from bronpoort.server.mandates import open_mandates
from bronpoort.server.parts import open_logbook

BAKERY = Organisation("Fictieve Bakkerij B.V.", "99990001", "999990007")
CAFE = Organisation("Proefcafé De Oefening", "99990002")
OFFICE = Organisation("Verzonnen Advieskantoor", "99990003", "999990044")
CAFE_BRANCH = "999900020001"

_YEARS = 5 * 365 * 86_400


def enter_mandates(config: Config, persons: Persons) -> None:
    """Jan acts for the bakery, a branch of the café, and Zoë. Fatima's office acts for the bakery."""
    logbook, now = open_logbook(config), int(time.time())
    jan, fatima, zoe = (Citizen(persons.with_bsn(bsn), logbook.subject("bsn", bsn)) for bsn in people.BSNS)
    end = now + _YEARS
    with open_mandates(config) as register:
        if register is None or register.of_party(BAKERY):
            return
        register.enter(BAKERY, jan, Terms(not_after=end), now)
        register.enter(
            CAFE, jan, Terms(not_after=end, services=["terrasvergunning"], branch=CAFE_BRANCH), now
        )
        labels = {"giver_label": "Zoë van Verzonnen", "holder_label": "Jan Voorbeeld"}
        register.enter(zoe, jan, Terms(not_after=end, services=["parkeervergunning"]), now, **labels)
        register.enter(BAKERY, OFFICE, Terms(not_after=end, services=["terrasvergunning"]), now)
        register.enter(OFFICE, fatima, Terms(not_after=end, for_clients=True), now)
