"""`[koppelpunt]`: the BRP koppelpunt."""

from typing import Annotated

from pydantic import AfterValidator

from bronpoort.catalog.model import Name, Text
from bronpoort.saml.etd.names import oin_of, role_of
from bronpoort.server.saml_settings import SamlSettings
from bronpoort.server.setting_types import DatabaseUrl
from bronpoort.server.site_settings import SiteSettings


def _of_a_berichtenservice(entity_id: str) -> str:
    if role_of(entity_id) != "EB":
        raise ValueError("give a berichtenservice's EntityID: urn:etoegang:EB:OIN:entities:NUMBER")
    return entity_id


class KoppelpuntSettings(SamlSettings, SiteSettings):
    berichtenservice: Annotated[str, AfterValidator(_of_a_berichtenservice)]
    service: Name
    database: DatabaseUrl
    contact: Text | None = None
    is_test: bool = False

    @property
    def caller(self) -> str:
        """The berichtenservice's OIN."""
        return oin_of(self.berichtenservice) or ""
