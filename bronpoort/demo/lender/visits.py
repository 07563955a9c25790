"""Visitors, by their cookie. A real lender would keep these in its database."""

import secrets
from dataclasses import dataclass, field

from bronpoort.client import Consent
from bronpoort.demo.lender.dossier import Finding

MAX_VISITS = 1000


@dataclass
class Visit:
    state: str = ""
    """Of the consent request that is under way."""
    portal_url: str = ""
    consent: Consent | None = None
    pseudonym: str = ""
    findings: list[Finding] = field(default_factory=list)
    key: str = field(default_factory=lambda: secrets.token_urlsafe(32))


class Visits:
    def __init__(self) -> None:
        self._visits: dict[str, Visit] = {}

    def add(self, visit: Visit) -> None:
        if len(self._visits) >= MAX_VISITS:
            del self._visits[next(iter(self._visits))]
        self._visits[visit.key] = visit

    def find(self, key: str | None) -> Visit | None:
        return self._visits.get(key or "")
