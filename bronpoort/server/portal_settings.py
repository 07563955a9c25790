"""`[portal]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bronpoort.catalog.model import Text
from bronpoort.documents import OneOrMore
from bronpoort.portal.login import Level
from bronpoort.saml.etd.wire import Uri
from bronpoort.server.saml_settings import SamlSettings
from bronpoort.server.setting_types import File
from bronpoort.server.site_settings import SiteSettings


class PortalSaml(SamlSettings):
    broker: Uri
    services: Annotated[dict[Level, Uri], Field(min_length=1)]
    """A ServiceID for each level, since eTD's catalog gives a service one level."""
    name: Text = Text(nl="Toestemmingsportaal", en="Consent portal")
    identity_key: File | None = None
    scheme_key: Annotated[tuple[str, ...], OneOrMore] = ()
    is_test: bool = False

    @model_validator(mode="after")
    def _both_keys(self) -> Self:
        if bool(self.identity_key) != bool(self.scheme_key):
            raise ValueError("give both 'identity_key' and 'scheme_key', or neither")
        return self


class PortalSettings(SiteSettings):
    login: Literal["test", "saml"]
    saml: PortalSaml | None = None
    optional_items: Literal["ticked", "unticked"] = "ticked"

    @model_validator(mode="after")
    def _one_login(self) -> Self:
        if (self.login == "saml") != (self.saml is not None):
            raise ValueError('login = "saml" and [portal.saml] go together')
        return self
