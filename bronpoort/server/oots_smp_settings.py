"""`[oots.smp]`."""

from typing import Annotated, Self

from pydantic import model_validator

from bronpoort.documents import Model, shaped
from bronpoort.server.setting_types import File, KeyPlace, ReturnAddress


class SmpSettings(Model):
    endpoint: ReturnAddress
    """Where other access points send AS4 to ours."""
    certificate: File
    """Of our access point."""
    transport_profile: Annotated[
        str, shaped(r"[!-~]{1,200}", "write 1 to 200 ASCII characters, without a space")
    ] = "bdxr-transport-ebms3-as4-v1p0"
    signing_certificate: File | None = None
    """For a network that trusts only its own authority. Without it, the key of `[fsc]` signs."""
    signing_key: KeyPlace | None = None

    @model_validator(mode="after")
    def _whole_pair(self) -> Self:
        if (self.signing_certificate is None) != (self.signing_key is None):
            raise ValueError("give both 'signing_certificate' and 'signing_key', or neither")
        return self
