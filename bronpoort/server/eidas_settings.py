"""`[eidas]`: the berichtenservice."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from bronpoort.catalog.etd import ServiceId
from bronpoort.catalog.model import Text
from bronpoort.documents import Model, OneOrMore
from bronpoort.saml.etd.names import oin_of, role_of
from bronpoort.saml.etd.wire import Uri
from bronpoort.server.eidas_node_settings import Country, NodeSettings
from bronpoort.server.saml_settings import SamlSettings
from bronpoort.server.setting_types import DatabaseUrl, File, KeyPlace
from bronpoort.server.site_settings import SiteSettings


def _in_role(role: str) -> AfterValidator:
    def check(entity_id: str) -> str:
        if role_of(entity_id) != role:
            raise ValueError(f"this EntityID reads urn:etoegang:{role}:OIN:entities:NUMBER")
        return entity_id

    return AfterValidator(check)


def _pattern(given: object) -> re.Pattern[str]:
    if not isinstance(given, str):
        raise ValueError("give one regular expression, between quotes")
    try:
        return re.compile(given)
    except RecursionError:
        raise ValueError("this regular expression is nested too deeply") from None
    except (re.error, OverflowError, ValueError) as error:
        raise ValueError(f"this is not a regular expression: {error}") from None


_Pattern = Annotated[re.Pattern[str], BeforeValidator(_pattern)]
_Brokers = Annotated[tuple[Uri, ...], OneOrMore, Field(min_length=1)]


class InboundSettings(SamlSettings):
    entity_id: Annotated[str, _in_role("EB")]
    brokers: _Brokers
    koppelpunt: Uri | None = None
    voorvoegsels: File | None = None


class RuleSettings(Model):
    service_id: ServiceId
    party: Literal["person", "company"] = "person"
    country: Country | None = None
    provider_name: _Pattern | None = None
    requester_id: _Pattern | None = None
    attribute: Uri | None = None


class OutboundSettings(SamlSettings):
    entity_id: Annotated[str, _in_role("DV")]
    brokers: _Brokers
    first_service: Annotated[int, Field(ge=1, le=999_999_999)] = 1
    rules: Annotated[tuple[RuleSettings, ...], OneOrMore, Field(max_length=1000)] = ()
    pseudonym_keys: Annotated[tuple[KeyPlace, ...], OneOrMore] = ()
    scheme_key: Annotated[tuple[str, ...], OneOrMore] = ()

    @property
    def oin(self) -> str:
        return oin_of(self.entity_id) or ""

    @model_validator(mode="after")
    def _keys_together(self) -> Self:
        if bool(self.pseudonym_keys) != bool(self.scheme_key):
            raise ValueError("give both 'pseudonym_keys' and 'scheme_key', or neither")
        return self


class EidasSettings(SiteSettings):
    name: Text = Text(nl="Europees inloggen", en="European login")
    database: DatabaseUrl
    secret_key: KeyPlace
    node: NodeSettings
    inbound: InboundSettings | None = None
    outbound: OutboundSettings | None = None
    is_test: bool = False

    @model_validator(mode="after")
    def _some_direction(self) -> Self:
        if not (self.inbound or self.outbound):
            raise ValueError("give the table 'inbound', the table 'outbound' or both")
        return self
