"""`[policy.bundle]`."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, SecretStr, model_validator

from bronpoort.documents import Model
from bronpoort.errors import InputError
from bronpoort.pdp.address import Address
from bronpoort.server.setting_types import File


def _bundle_address(url: str) -> str:
    try:
        Address.parse(url)
    except InputError as error:
        raise ValueError(error.problem) from None
    return url


class BundleSettings(Model):
    url: Annotated[str, AfterValidator(_bundle_address)]
    trusted_keys: Annotated[dict[str, File], Field(min_length=1)]
    scope: str = ""
    poll_seconds: Annotated[float, Field(ge=0.05, le=86_400)] = 30
    timeout_seconds: Annotated[float, Field(gt=0, le=600)] = 60

    username: str | None = None
    password: SecretStr | None = None
    token: SecretStr | None = None
    ca: File | None = None
    certificate: File | None = None
    key: File | None = None

    @model_validator(mode="after")
    def _whole_credentials(self) -> Self:
        if (self.username is None) != (self.password is None) or (self.username and self.token):
            raise ValueError("give a 'username' with its 'password', or a 'token'")
        if self.key and not self.certificate:
            raise ValueError(
                "'key' belongs to a client 'certificate'; signers go in [policy.bundle.trusted_keys]"
            )
        return self
