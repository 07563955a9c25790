"""`[oots]`: the bridge to other member states."""

from typing import Annotated, Literal

from pydantic import Field, StringConstraints, field_validator

from bronpoort.documents import Model, shaped
from bronpoort.oots.edm.model import OIN_SCHEME, Agent
from bronpoort.resolvers.scheme.columns import PersonColumns
from bronpoort.server.oots_domibus_settings import DomibusSettings
from bronpoort.server.oots_smp_settings import SmpSettings
from bronpoort.server.setting_types import DatabaseUrl, File

_Line = Annotated[
    str,
    StringConstraints(strip_whitespace=True),
    shaped(r"[^\x00-\x1f]{1,200}", "write one line of 1 to 200 characters"),
]
_Minutes = Annotated[int, Field(ge=1, le=1440)]


class OotsSettings(Model):
    name: _Line
    """In English."""
    identifier: _Line | None = None
    """Without it, the OIN of `[fsc]`."""
    identifier_scheme: _Line = OIN_SCHEME
    database: DatabaseUrl
    """Has the table of persons, and is only read."""
    persons: PersonColumns = PersonColumns()
    rules: dict[Literal["1.0", "2.0"], File] = {}
    answer_minutes: _Minutes = 5
    link_minutes: _Minutes = 15
    decision_minutes: _Minutes = 40
    domibus: DomibusSettings
    smp: SmpSettings | None = None

    @field_validator("rules", mode="before")
    @classmethod
    def _quoted_versions(cls, given: object) -> object:
        """TOML reads a bare 1.0 as key 0 of table 1."""
        if not isinstance(given, dict) or any(isinstance(one, dict) for one in given.values()):
            raise ValueError('name a folder for each version, in quotes: {"1.0" = "rules"}')
        return given

    def agent(self, oin: str) -> Agent:
        """`oin` is the installation's."""
        return Agent(self.identifier or oin, self.identifier_scheme, self.name, "NL")
