"""A scenario's `evidence:`, and the facts that it stands for."""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import BeforeValidator

from bronpoort.catalog.assurance import Level
from bronpoort.catalog.evidence import country_code
from bronpoort.documents import Model
from bronpoort.pep.evidence_facts import EvidenceFacts

_Level = Annotated[Level, BeforeValidator(lambda given: str(given).lower())]


class GivenEvidence(Model):
    stage: Literal["preview", "release"] = "release"
    country: str | None = None
    procedure: str | None = None
    level: _Level = "high"
    explicit: bool = True
    preview_possible: bool = True
    matched: bool = True
    login: Literal["same", "other", "none"] = "same"
    login_level: _Level = "high"
    accepted: bool = True

    def applied_to(self, good: EvidenceFacts) -> EvidenceFacts:
        """Nobody can have accepted who has not logged in."""
        logged_in = self.login != "none"
        return replace(
            good,
            stage=self.stage,
            country=country_code(self.country or good.country),
            procedure=self.procedure or good.procedure,
            level=self.level,
            explicit=self.explicit,
            preview_possible=self.preview_possible,
            bsn=good.bsn if self.matched else None,
            login_level=self.login_level if logged_in else None,
            same_person=self.login == "same",
            accepted=self.accepted and logged_in and self.stage == "release",
        )
