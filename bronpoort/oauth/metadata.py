"""RFC 8414: what the server says of itself."""

from typing import Any

from bronpoort.oauth import paths
from bronpoort.oauth.parts import Parts
from bronpoort.oauth.proofs import ALGORITHMS
from bronpoort.oauth.tokens import AUTHORIZATION_CODE, PRE_AUTHORIZED_CODE
from bronpoort.pages.words import LANGUAGES

_BACK_CHANNEL = {"pushed_authorization_request_endpoint": paths.PUSH, "token_endpoint": paths.TOKEN}


def metadata(parts: Parts) -> dict[str, Any]:
    document: dict[str, Any] = {
        "issuer": parts.issuer,
        "authorization_endpoint": parts.issuer + paths.AUTHORIZE,
        "jwks_uri": parts.issuer + paths.JWKS,
        **{name: parts.issuer + path for name, path in _BACK_CHANNEL.items()},
        "mtls_endpoint_aliases": {name: parts.door + path for name, path in _BACK_CHANNEL.items()},
        "require_pushed_authorization_requests": True,
        "response_types_supported": ["code"],
        "response_modes_supported": ["query"],
        "grant_types_supported": [AUTHORIZATION_CODE, PRE_AUTHORIZED_CODE],
        "code_challenge_methods_supported": ["S256"],
        "authorization_response_iss_parameter_supported": True,
        "tls_client_certificate_bound_access_tokens": True,
        "dpop_signing_alg_values_supported": [*ALGORITHMS],
        "token_endpoint_auth_signing_alg_values_supported": [*ALGORITHMS],
        "ui_locales_supported": [*LANGUAGES],
    }
    for resource in parts.resources.values():
        for name, value in resource.metadata().items():
            is_list = isinstance(value, list | tuple)
            document[name] = [*dict.fromkeys([*document.get(name, ()), *value])] if is_list else value
    return document
