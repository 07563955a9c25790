"""What the authorisation server needs of a resource, and what it gives one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from bronpoort.pep.approved import Asker

Method = Literal["attest_jwt_client_auth", "private_key_jwt", "tls_client_auth"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Client:
    """Who a resource says that a client id is. The server then demands the proof that `methods` name."""

    id: str
    asker: Asker
    """Whom the policy judges, and the party of the approval."""
    name: str
    """For the person, so never one that the client merely claims. A wallet's may be empty."""
    methods: tuple[Method, ...]
    redirect_uris: tuple[str, ...] | None
    """None for a wallet, which has no registration: the one that it pushes then holds."""
    keys: tuple[Mapping[str, Any], ...] = ()
    """Public JWKs. The assertion, or the TLS certificate, must be of one of these."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Wanted:
    """What a client asks for, in the catalog's terms. It is stored as JSON."""

    service: str
    scopes: Sequence[str]
    """The catalog's."""
    fields: Sequence[str] | None = None
    """Full leaf paths, to ask the person for less than all that those scopes list."""
    scope: str = ""
    """OAuth's, for the token and its response."""
    details: Sequence[Mapping[str, Any]] = ()
    """The token response's `authorization_details`."""
    context: Mapping[str, Any] = field(default_factory=dict)
    """The resource's own. No client sees it."""


class Resource(Protocol):
    """Its methods may raise `OAuthError`."""

    @property
    def audience(self) -> str:
        """Its URL: the `resource` that a client may name, and the `aud` of its tokens."""

    def metadata(self) -> Mapping[str, Any]:
        """Its part of the server's metadata. Lists are joined with those of other resources.

        At least `token_endpoint_auth_methods_supported` and `scopes_supported`.
        """

    def wanted(self, scopes: Sequence[str], details: Sequence[Mapping[str, Any]]) -> Wanted | None:
        """None if none of it is this resource's. Each of `details` has a `type` that is a string."""

    async def client(self, client_id: str, attestation: str | None) -> Client | None:
        """Asked at each pushed request and token request. None if it is unknown or no longer trusted.

        Name `attest_jwt_client_auth` only if a trusted wallet provider signed `attestation`. The server
        checks its type, subject and term, and the proof of its key. `client_id` is empty if the
        request names none.
        """


@dataclass(frozen=True, slots=True, kw_only=True)
class Access:
    """A request with a good token, from its holder. Whether the approval still holds is for the gate."""

    client_id: str
    asker: Asker
    """As it was when the token was given."""
    approval_id: str = field(repr=False)
    wanted: Wanted
    expires_at: int
    """No token for this approval is good after it."""


@dataclass(frozen=True, slots=True, kw_only=True)
class PreAuthorised:
    """For a credential offer."""

    code: str = field(repr=False)
    tx_code: str = field(repr=False)
    """Digits."""
    expires_at: int
    wanted: Wanted
