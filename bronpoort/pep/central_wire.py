"""What a source's installation and the central one say to each other. Unknown members are ignored."""

from typing import Annotated

from pydantic import Base64Bytes, BaseModel, Field

from bronpoort.pep.releases import Release

LOOKUP, IDENTITY, PSEUDONYM, RELEASES = (
    f"/federation/v1/{name}" for name in ("consents", "identity", "pseudonym", "releases")
)

ConsentId = Annotated[str, Field(pattern=r"^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$")]


class Question(BaseModel):
    source: Annotated[str, Field(max_length=49)]
    party: Annotated[str, Field(pattern=r"^[0-9]{20}$")]
    consents: Annotated[list[ConsentId], Field(min_length=1, max_length=100)]
    key_set_version: Annotated[int, Field(ge=1, lt=1 << 63)] = 1
    scheme_key_set_version: Annotated[int, Field(ge=1, lt=1 << 63)] | None = None


class Facts(BaseModel):
    id: str
    party: str
    service: str
    scopes: list[str]
    given_at: int
    expires_at: int
    revoked_at: int | None
    fields: dict[str, list[str]] | None


class Found(BaseModel):
    consents: list[Facts]


class Encrypted(BaseModel):
    value: Base64Bytes
    scheme_key: str = ""


class Released(BaseModel):
    releases: list[Release]
