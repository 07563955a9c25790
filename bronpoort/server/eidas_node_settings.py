"""`[eidas.node]`: how other member states are reached."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from bronpoort.documents import Model, OneOrMore, shaped
from bronpoort.server.saml_settings import KeyPair
from bronpoort.server.setting_types import File, KeyPlace, ReturnAddress, WebAddress


def _country(code: str) -> str:
    if not (len(code) == 2 and code.isascii() and code.isalpha()):
        raise ValueError("give a country's code of two letters, such as DE")
    return code.upper()


Country = Annotated[str, AfterValidator(_country)]
Files = Annotated[tuple[File, ...], OneOrMore, Field(min_length=1)]
Name = Annotated[str, shaped(r"[^|\s]{1,200}", "write 1 to 200 characters, without a space or |")]


class NodeSamlSettings(Model):
    key: KeyPlace
    certificate: File
    encryption: Annotated[tuple[KeyPair, ...], OneOrMore] = ()
    """The connector needs one. The first is published."""
    metadata: Files
    signers: Annotated[dict[Country, Files], Field(min_length=1)]
    """The certificates that sign each country's metadata."""
    countries: Annotated[tuple[Country, ...], OneOrMore] = ()
    """Those that are reached through the national connector."""
    binding: Literal["post", "redirect"] = "post"
    sp_type: Literal["public", "private"] | None = None


class LightRoleSettings(Model):
    url: ReturnAddress
    """Where the node takes our token."""
    request_secret: File
    response_secret: File
    request_issuer: Name | None = None
    response_issuer: Name | None = None
    request_cache: Name | None = None
    response_cache: Name | None = None
    """These four are by default what the node ships with."""


class LightConnectorSettings(LightRoleSettings):
    countries: Annotated[tuple[Country, ...], OneOrMore, Field(min_length=1)]


class NodeLightSettings(Model):
    connector: LightConnectorSettings | None = None
    proxy: LightRoleSettings | None = None
    ignite: WebAddress | None = None
    """Without it, messages wait in our own database."""
    ignite_ca: File | None = None
    timeout_seconds: Annotated[float, Field(gt=0, le=60)] = 10


class NodeSettings(Model):
    country: Country = "NL"
    saml: NodeSamlSettings | None = None
    light: NodeLightSettings | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.saml is None) == (self.light is None):
            raise ValueError("give either the table 'saml' or the table 'light'")
        if self.saml and self.saml.countries and self.country not in self.saml.signers:
            raise ValueError(
                f"'countries' go through the national connector, so 'signers' needs {self.country}"
            )
        return self
