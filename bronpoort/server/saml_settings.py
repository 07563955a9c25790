"""The settings of one party in eTD, for every table that describes one."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from bronpoort.documents import Model, OneOrMore
from bronpoort.saml.etd.wire import Uri, Wire
from bronpoort.server.setting_types import File, KeyPlace


class KeyPair(Model):
    key: KeyPlace
    certificate: File


class SamlSettings(Model):
    entity_id: Uri
    key: KeyPlace
    certificate: File
    encryption: Annotated[tuple[KeyPair, ...], OneOrMore] = ()
    """The first is published. Without any, the signing key decrypts too."""
    metadata: Annotated[tuple[File, ...], OneOrMore, Field(min_length=1)]
    metadata_signers: Annotated[tuple[File, ...], OneOrMore] = ()
    tls_certificate: File | None = None
    tls_key: File | None = None
    tls_ca: File | None = None
    """These three are for calling others, and stand in for those of `[server]`."""
    timeout_seconds: Annotated[float, Field(gt=0, le=60)] = 10
    wire: Wire = Wire()

    @model_validator(mode="after")
    def _whole_pair(self) -> Self:
        if (self.tls_certificate is None) != (self.tls_key is None):
            raise ValueError("give both 'tls_certificate' and 'tls_key', or neither")
        return self
