"""The content of a contract by FSC Core 1.1.2: its shape and its hashes."""

import secrets
import struct
import uuid
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from bronpoort.errors import BronpoortError
from bronpoort.fsc.grants import prefixed_hash

MAX_GRANTS = 10  # The Dutch profile's limit.

WRONG_GROUP = "ERROR_CODE_INCORRECT_GROUP_ID"
NOT_PART = "ERROR_CODE_PEER_NOT_PART_OF_CONTRACT"
OTHER_CONTENT = "ERROR_CODE_SIGNATURE_CONTRACT_CONTENT_HASH_MISMATCH"
OTHER_SIGNER = "ERROR_CODE_PEER_ID_SIGNATURE_MISMATCH"
BAD_SIGNATURE = "ERROR_CODE_SIGNATURE_VERIFICATION_FAILED"
OTHER_PATH = "ERROR_CODE_URL_PATH_CONTENT_HASH_MISMATCH"
UNKNOWN_HASH = "ERROR_CODE_UNKNOWN_HASH_ALGORITHM_HASH"
UNKNOWN_ALGORITHM = "ERROR_CODE_UNKNOWN_ALGORITHM_SIGNATURE"
BAD_THUMBPRINT = "ERROR_CODE_INCORRECT_PUBLIC_KEY_THUMBPRINT"
NOT_ALLOWED = "ERROR_CODE_GRANT_COMBINATION_NOT_ALLOWED"
"""Also for every fault that FSC has no code for: its list is closed, and holds no general one."""

PUBLICATION = "GRANT_TYPE_SERVICE_PUBLICATION"
CONNECTION = "GRANT_TYPE_SERVICE_CONNECTION"
DELEGATED_CONNECTION = "GRANT_TYPE_DELEGATED_SERVICE_CONNECTION"
DELEGATED_PUBLICATION = "GRANT_TYPE_DELEGATED_SERVICE_PUBLICATION"
GRANT_TYPES = {PUBLICATION: 1, CONNECTION: 2, DELEGATED_CONNECTION: 3, DELEGATED_PUBLICATION: 4}

_NUMBERS = GRANT_TYPES | {"SERVICE_TYPE_SERVICE": 1, "SERVICE_TYPE_DELEGATED_SERVICE": 2}
_CODES_BY_MEMBER = {
    "group_id": WRONG_GROUP,
    "hash_algorithm": UNKNOWN_HASH,
    "public_key_thumbprint": BAD_THUMBPRINT,
}

# FSC hashes fields without separators. Fixed lengths keep two contents from sharing their bytes.
PeerId = Annotated[str, Field(pattern=r"^[0-9]{20}$")]
SERVICE_NAME = r"^[A-Za-z0-9._-]{3,100}$"
ServiceName = Annotated[str, Field(pattern=SERVICE_NAME)]
Seconds = Annotated[int, Field(ge=0, lt=1 << 63)]


class ManagerError(BronpoortError):
    def __init__(self, code: str, message: str, status: int = 422) -> None:
        self.code, self.status = code, status
        super().__init__(message)


class _Part(BaseModel):
    """Members stand in the order in which they are hashed. An unknown one would be signed by nobody."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    def values(self) -> Iterator[tuple[str, str]]:
        for name, value in self:
            yield from value.values() if isinstance(value, _Part) else [(name, value)]


class Named(_Part):
    peer_id: PeerId


class Outway(_Part):
    peer_id: PeerId
    public_key_thumbprint: Annotated[str, Field(pattern=r"^[0-9a-fA-F]{64}$")]


class Service(_Part):
    type: Literal["SERVICE_TYPE_SERVICE"]
    peer_id: PeerId
    name: ServiceName


class DelegatedService(_Part):
    type: Literal["SERVICE_TYPE_DELEGATED_SERVICE"]
    peer_id: PeerId
    name: ServiceName
    delegator: Named


class PublishedService(_Part):
    peer_id: PeerId
    name: ServiceName
    protocol: Literal["PROTOCOL_TCP_HTTP_1.1", "PROTOCOL_TCP_HTTP_2"]


AnyService = Annotated[Service | DelegatedService, Field(discriminator="type")]


class Connection(_Part):
    type: Literal["GRANT_TYPE_SERVICE_CONNECTION"]
    outway: Outway
    service: AnyService


class DelegatedConnection(_Part):
    type: Literal["GRANT_TYPE_DELEGATED_SERVICE_CONNECTION"]
    outway: Outway
    service: AnyService
    delegator: Named


class Publication(_Part):
    type: Literal["GRANT_TYPE_SERVICE_PUBLICATION"]
    directory: Named
    service: PublishedService


class DelegatedPublication(_Part):
    type: Literal["GRANT_TYPE_DELEGATED_SERVICE_PUBLICATION"]
    directory: Named
    service: PublishedService
    delegator: Named


class ContractGrant(_Part):
    data: Annotated[
        Connection | DelegatedConnection | Publication | DelegatedPublication, Field(discriminator="type")
    ]

    @property
    def outway(self) -> Outway | None:
        return self.data.outway if isinstance(self.data, Connection | DelegatedConnection) else None

    @property
    def directory(self) -> str | None:
        data = self.data
        return data.directory.peer_id if isinstance(data, Publication | DelegatedPublication) else None

    @property
    def delegator(self) -> str | None:
        data = self.data
        return None if isinstance(data, Connection | Publication) else data.delegator.peer_id

    @property
    def offered_for(self) -> str | None:
        """The peer on whose behalf the provider offers the service."""
        if isinstance(self.data.service, DelegatedService):
            return self.data.service.delegator.peer_id
        return self.delegator if self.directory else None


class Validity(_Part):
    not_before: Seconds
    not_after: Seconds


class Content(_Part):
    iv: Annotated[str, Field(pattern=r"^[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$")]
    group_id: Annotated[str, Field(pattern=r"^[A-Za-z0-9./_-]{1,100}$")]
    validity: Validity
    grants: Annotated[list[ContractGrant], Field(min_length=1, max_length=MAX_GRANTS)]
    hash_algorithm: Literal["HASH_ALGORITHM_SHA3_512"]
    created_at: Seconds

    @property
    def peers(self) -> list[str]:
        """All who must accept."""
        return sorted({value for grant in self.grants for name, value in grant.values() if name == "peer_id"})

    @property
    def hash(self) -> str:
        times = struct.pack("<qqq", self.validity.not_before, self.validity.not_after, self.created_at)
        grants = sorted(self.grant_hash(grant).encode() for grant in self.grants)
        return prefixed_hash("1", self.group_id.encode(), uuid.UUID(self.iv).bytes, times, *grants)

    def grant_hash(self, grant: ContractGrant) -> str:
        # FSC gives no number for a protocol, so that is hashed as the string that it is.
        fields = (
            struct.pack("<i", _NUMBERS[value]) if name == "type" else value.encode()
            for name, value in grant.values()
        )
        kind = str(GRANT_TYPES[grant.data.type] + 1)
        return prefixed_hash(kind, self.group_id.encode(), uuid.UUID(self.iv).bytes, *fields)


def read_content(given: Any) -> Content:
    try:
        return Content.model_validate(given)
    except ValidationError as error:
        fault = error.errors()[0]
    steps = [str(step) for step in fault["loc"] if step not in _NUMBERS]
    code = _CODES_BY_MEMBER.get(steps[-1], NOT_ALLOWED) if steps else NOT_ALLOWED
    problem = "FSC Core 1.1.2 has no such member" if fault["type"] == "extra_forbidden" else fault["msg"]
    place = ".".join(["contract_content", *steps])
    raise ManagerError(code, f"{place[:200]}: {problem[:300]}.")


def new_content(
    group: str, grants: list[dict[str, Any]], not_before: int, not_after: int, now: int
) -> Content:
    version_7 = now * 1000 << 80 | 7 << 76 | secrets.randbits(12) << 64 | 2 << 62 | secrets.randbits(62)
    return read_content(
        {
            "iv": str(uuid.UUID(int=version_7)),
            "group_id": group,
            "validity": {"not_before": not_before, "not_after": not_after},
            "grants": [{"data": grant} for grant in grants],
            "hash_algorithm": "HASH_ALGORITHM_SHA3_512",
            "created_at": now,
        }
    )
