"""`[portal]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from bronpoort.catalog.assurance import Level
from bronpoort.catalog.model import Text
from bronpoort.documents import Model, OneOrMore
from bronpoort.saml.etd.wire import Uri
from bronpoort.server.saml_settings import SamlSettings
from bronpoort.server.setting_types import File, KeyPlace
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


class PortalWallet(Model):
    """Which PID holds the BSN, and under what name, is unconfirmed: so these have no default."""

    key: KeyPlace
    certificate: File
    issuers: Annotated[tuple[File, ...], OneOrMore, Field(min_length=1)]
    """The trusted list: whoever is on it can log in as anyone."""
    crls: Annotated[tuple[File, ...], OneOrMore] = ()
    ca: File | None = None
    """For the servers of status lists, beside the usual authorities."""
    vct: Annotated[tuple[str, ...], OneOrMore] = ()
    doctype: str | None = None
    bsn_claim: Annotated[str, Field(min_length=1)]
    bsn_namespace: str | None = None
    issuing_country: str = "NL"
    qr_code: bool = True
    is_test: bool = False

    @model_validator(mode="after")
    def _some_type(self) -> Self:
        if not (self.vct or self.doctype):
            raise ValueError("give the PID's 'vct', its 'doctype', or both")
        return self


class PortalSettings(SiteSettings):
    login: Literal["test", "saml", "wallet"]
    saml: PortalSaml | None = None
    wallet: PortalWallet | None = None
    optional_items: Literal["ticked", "unticked"] = "ticked"

    @model_validator(mode="after")
    def _one_login(self) -> Self:
        if (self.login == "saml") != (self.saml is not None):
            raise ValueError('login = "saml" and [portal.saml] go together')
        if self.login == "wallet" and self.wallet is None:
            raise ValueError('login = "wallet" needs [portal.wallet]')
        return self
