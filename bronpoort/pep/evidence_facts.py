"""What the OOTS bridge has established about one request for evidence."""

from dataclasses import dataclass, field
from typing import Any, Literal

Stage = Literal["ask", "preview", "release"]


@dataclass(frozen=True, slots=True)
class EvidenceFacts:
    stage: Stage
    requester: str
    """Its name."""
    country: str
    procedure: str
    level: str
    """At which the person logged in with the requester."""
    explicit: bool
    preview_possible: bool
    bsn: str | None = field(default=None, repr=False)
    """Of the person whom the request certainly names."""
    login_level: str | None = None
    """At which someone logged in here."""
    same_person: bool = False
    accepted: bool = False

    def for_policy(self) -> dict[str, Any]:
        facts = {
            "stage": self.stage,
            "country": self.country,
            "procedure": self.procedure,
            "level": self.level,
            "explicit": self.explicit,
            "preview_possible": self.preview_possible,
            "matched": self.bsn is not None,
            "accepted": self.accepted,
        }
        login = {"level": self.login_level, "same_person": self.same_person}
        return facts | {"login": login} if self.login_level else facts
