"""`[logbook]`."""

from typing import Self

from pydantic import SecretStr, model_validator

from bronpoort.catalog.model import Days, Uri
from bronpoort.documents import Model
from bronpoort.server.setting_types import DatabaseUrl, File, KeyPlace, WebAddress


class CollectorSettings(Model):
    url: WebAddress
    ca: File | None = None
    certificate: File | None = None
    key: File | None = None
    headers: dict[str, SecretStr] = {}

    @model_validator(mode="after")
    def _fit_to_send(self) -> Self:
        if self.key and not self.certificate:
            raise ValueError("a 'key' needs its 'certificate'")
        if not all(f"{name}{value.get_secret_value()}".isascii() for name, value in self.headers.items()):
            raise ValueError("a header holds ASCII only")
        return self


class LogbookSettings(Model):
    database: DatabaseUrl
    key: KeyPlace
    retention_days: Days | None = None
    processing_activity: Uri = "urn:bronpoort:activity:administration"
    signing_certificate: File | None = None
    signing_key: KeyPlace | None = None
    collector: CollectorSettings | None = None

    @model_validator(mode="after")
    def _a_whole_pair(self) -> Self:
        if (self.signing_certificate is None) != (self.signing_key is None):
            raise ValueError("give both 'signing_certificate' and 'signing_key', or neither")
        return self
