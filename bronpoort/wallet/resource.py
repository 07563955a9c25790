"""What the authorisation server asks the provider: which scopes are its own, and which wallets."""

from collections.abc import Mapping, Sequence
from typing import Any

from bronpoort.credentials import signed
from bronpoort.credentials.model import Rejected
from bronpoort.oauth.errors import OAuthError
from bronpoort.oauth.model import Client, Wanted
from bronpoort.wallet.parts import Provider

_DETAIL = "openid_credential"


class WalletResource:
    def __init__(self, provider: Provider) -> None:
        self._provider = provider

    @property
    def audience(self) -> str:
        return self._provider.url

    def metadata(self) -> Mapping[str, Any]:
        return {
            "token_endpoint_auth_methods_supported": ["attest_jwt_client_auth"],
            "scopes_supported": list(self._provider.offered.configurations),
            "authorization_details_types_supported": [_DETAIL],
        }

    def wanted(self, scopes: Sequence[str], details: Sequence[Mapping[str, Any]]) -> Wanted | None:
        known = self._provider.offered.configurations
        by_scope = [scope for scope in scopes if scope in known]
        by_detail = [one.get("credential_configuration_id") for one in details if one["type"] == _DETAIL]
        named = [name for name in by_detail if isinstance(name, str) and name in known]
        if len(named) < len(by_detail):
            raise OAuthError("invalid_authorization_details", "This issuer has no such credential.")
        if not (asked := [known[name].attestation for name in (*by_scope, *named)]):
            return None
        if any(one is not asked[0] for one in asked):
            code = "invalid_authorization_details" if named else "invalid_scope"
            raise OAuthError(code, "A person approves one type of credential at a time.")
        service = asked[0].service
        return Wanted(
            service=service.service,
            scopes=service.scope_names(),
            fields=sorted({claim.field for claim in asked[0].claims}),
            scope=" ".join(dict.fromkeys(by_scope)),
            details=[
                {"type": _DETAIL, "credential_configuration_id": name, "credential_identifiers": [name]}
                for name in dict.fromkeys(named)
            ],
        )

    async def client(self, client_id: str, attestation: str | None) -> Client | None:
        if attestation is None:
            return None
        try:
            vouched = signed.verify(
                attestation, self._provider.wallet_providers, None, "the wallet attestation"
            )
        except Rejected as fault:
            raise OAuthError("invalid_client", f"Refused: {fault}.", 401) from None
        name, subject = vouched.claims.get("wallet_name"), vouched.claims.get("sub")
        return Client(
            id=client_id or (subject if isinstance(subject, str) else ""),
            asker=self._provider.asker,
            name=name[:100] if isinstance(name, str) and name.isprintable() else "",
            methods=("attest_jwt_client_auth",),
            redirect_uris=None,
        )
