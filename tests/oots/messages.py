"""Requests and answers about plainly fictitious people, for the tests of the bridge."""

from dataclasses import replace
from datetime import UTC, date, datetime
from typing import Any
from uuid import uuid4

from bronpoort.oots.edm import writing
from bronpoort.oots.edm.model import (
    EAS,
    OIN_SCHEME,
    Agent,
    Distribution,
    EvidenceType,
    NaturalPerson,
    Profile,
    Request,
    Requirement,
    Response,
    Text,
)

NOW = datetime(2026, 8, 6, 10, tzinfo=UTC)
REQUESTER = Agent("00000000000002", f"{EAS}0009", "Université de l'Exemple", "FR", "FR")
PROVIDER = Agent("00000000000000000001", OIN_SCHEME, "Voorbeelddienst", "NL", "NL")
PERSON = NaturalPerson("Voorbeeld", "Anna", date(1990, 12, 31), "High", "FR/NL/123123123")
CLASSIFICATION = (
    "https://sr.oots.tech.ec.europa.eu/evidencetypeclassifications/NL/00000000-0000-4000-8000-000000000001"
)
DATA_MODEL = "https://sr.oots.tech.ec.europa.eu/distributions/example-income-1.0.0"
TITLES = (Text("Proof of income"), Text("Inkomensbewijs", "NL"))


def a_request(
    profile: Profile = Profile.V2,
    *,
    classification: str = CLASSIFICATION,
    format: str = "application/xml",
    **changes: Any,
) -> Request:
    """A first request with a new id. `changes` are fields of `Request`."""
    request = Request(
        profile=profile,
        id=uuid4().urn,
        issued=NOW,
        requester=REQUESTER,
        provider=replace(PROVIDER, country=None),
        subject=PERSON,
        evidence_type=EvidenceType(
            "00000000-0000-4000-8000-000000000002",
            profile.spelled(classification),
            TITLES,
            (Distribution(format),),
            (Text("The income of one year"),),
        ),
        preview_possible=True,
        explicit=True,
        procedure="T1",
        requirements=(
            Requirement(f"https://{profile.host}/requirements/00000000-0000-4000-8000-000000000003", TITLES),
        ),
    )
    return replace(request, **changes)


def second_request(first: Request, location: str, back: str = "https://procedure.example/back") -> Request:
    back_in_slot = back if first.profile is Profile.V2 else None
    return replace(first, id=uuid4().urn, preview_location=location, return_location=back_in_slot)


def with_evidence(request: Request) -> Response:
    said = writing.evidence(request, PROVIDER, NOW, titles=TITLES, conforms_to=DATA_MODEL, valid_days=90)
    return writing.success(request, PROVIDER, NOW, [said])
