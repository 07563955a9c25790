"""The issuer's metadata and its offers, as OpenID4VCI words them."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import quote

import orjson

from bronpoort.catalog.model import Text
from bronpoort.credentials import cose
from bronpoort.oauth.model import PreAuthorised
from bronpoort.oauth.tokens import PRE_AUTHORIZED_CODE
from bronpoort.wallet import paths, proofs
from bronpoort.wallet.attestations import Configuration
from bronpoort.wallet.content import element_name
from bronpoort.wallet.parts import Provider


def issuer_metadata(provider: Provider) -> dict[str, Any]:
    return {
        "credential_issuer": provider.url,
        "credential_endpoint": provider.url + paths.CREDENTIAL,
        "nonce_endpoint": provider.url + paths.NONCE,
        "batch_credential_issuance": {"batch_size": proofs.BATCH_SIZE},
        "display": _display(provider.name),
        "credential_configurations_supported": {
            name: _described(one, provider.key.algorithm)
            for name, one in provider.offered.configurations.items()
        },
    }


def _described(configuration: Configuration, algorithm: str) -> dict[str, Any]:
    service, is_mdoc = configuration.attestation.service, configuration.format == "mso_mdoc"
    claims = [
        {
            "path": [configuration.type, element_name(claim.path)] if is_mdoc else claim.path,
            "display": _display(claim.label),
        }
        for claim in configuration.attestation.claims
    ]
    return {
        "format": configuration.format,
        "scope": configuration.id,
        "doctype" if is_mdoc else "vct": configuration.type,
        "credential_signing_alg_values_supported": [cose.ALGORITHMS[algorithm] if is_mdoc else algorithm],
        "cryptographic_binding_methods_supported": ["cose_key" if is_mdoc else "jwk"],
        "proof_types_supported": {"jwt": {"proof_signing_alg_values_supported": proofs.ALGORITHMS}},
        "credential_metadata": {"display": _display(service.name, service.purpose), "claims": claims},
    }


def _display(name: Text, description: Text | None = None) -> list[dict[str, str]]:
    about = dict(description or {})
    return [
        {"name": words, "locale": locale} | ({"description": about[locale]} if about.get(locale) else {})
        for locale, words in name
        if words
    ]


def offer_link(issuer: str, configuration_ids: Iterable[str], approved: PreAuthorised | None = None) -> str:
    """Without an approval it is the same for everyone, and the wallet sends the person to log in."""
    grants: dict[str, Any] = {"authorization_code": {}}
    if approved:
        code = {"pre-authorized_code": approved.code, "tx_code": {"length": len(approved.tx_code)}}
        grants = {PRE_AUTHORIZED_CODE: code}
    offer = {
        "credential_issuer": issuer,
        "credential_configuration_ids": [*configuration_ids],
        "grants": grants,
    }
    return f"openid-credential-offer://?credential_offer={quote(orjson.dumps(offer), safe='')}"
