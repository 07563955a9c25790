"""`[etd]`: the broker."""

from typing import Annotated, Literal

from pydantic import Field

from bronpoort.catalog.model import Text
from bronpoort.documents import Model, Oin, OneOrMore
from bronpoort.saml.etd.wire import Uri
from bronpoort.server.saml_settings import SamlSettings
from bronpoort.server.setting_types import DatabaseUrl
from bronpoort.server.site_settings import SiteSettings


class AuthenticationServiceSettings(Model):
    entity_id: Uri
    relayed: bool | None = None
    """By default only a berichtenservice is."""
    answers_ages: bool = False


class ProviderSettings(Model):
    entity_id: Uri
    oin: Oin | None = None
    attributes: Literal["saml", "graphql"] = "saml"
    berichtenservice: bool = False


class EtdSettings(SamlSettings, SiteSettings):
    name: Text = Text(nl="Bronpoort")
    database: DatabaseUrl
    authentication_services: Annotated[
        tuple[AuthenticationServiceSettings, ...], OneOrMore, Field(min_length=1)
    ]
    providers: Annotated[tuple[ProviderSettings, ...], OneOrMore] = ()
    optional_items: Literal["ticked", "unticked"] = "ticked"
    is_test: bool = False
