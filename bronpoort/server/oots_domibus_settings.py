"""`[oots.domibus]`."""

from typing import Annotated, Self

from pydantic import Field, SecretStr, model_validator

from bronpoort.documents import Model
from bronpoort.server.setting_types import File, WebAddress

_SHORTEST_PUSH_PASSWORD = 20


class DomibusSettings(Model):
    url: WebAddress
    username: Annotated[str, Field(min_length=1)] | None = None
    password: SecretStr | None = None
    ca: File | None = None
    certificate: File | None = None
    key: File | None = None
    poll_seconds: Annotated[float, Field(ge=0.05, le=60)] = 2
    timeout_seconds: Annotated[float, Field(gt=0, le=300)] = 30
    push_password: SecretStr | None = None

    @model_validator(mode="after")
    def _whole_credentials(self) -> Self:
        if (self.username is None) != (self.password is None):
            raise ValueError("give a 'username' with its 'password'")
        if self.username and ":" in self.username:
            raise ValueError("HTTP Basic allows no colon in a 'username'")
        if self.key and not self.certificate:
            raise ValueError("'key' belongs to a client 'certificate'")
        return self

    @model_validator(mode="after")
    def _strong_push_password(self) -> Self:
        if self.push_password is not None:
            given = self.push_password.get_secret_value()
            # Domibus encodes it in whatever character set its machine has.
            if len(given) < _SHORTEST_PUSH_PASSWORD or not all("!" <= one <= "~" for one in given):
                raise ValueError(
                    f"'push_password' needs {_SHORTEST_PUSH_PASSWORD} or more visible ASCII characters"
                )
            if self.push_password == self.password:
                raise ValueError("'push_password' must differ from 'password'")
        return self
