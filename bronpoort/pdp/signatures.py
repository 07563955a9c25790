"""OPA's bundle signature: one JWT in `.signatures.json`, over the hash of every other file."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat
from joserfc import jws
from joserfc.jwk import ECKey, RSAKey

from bronpoort.errors import InputError
from bronpoort.keys.jose import sign_compact
from bronpoort.keys.signing import PrivateKey, SigningKey
from bronpoort.keys.token import TokenKey
from bronpoort.pdp.archive import read_files
from bronpoort.pdp.bundle import Bundle
from bronpoort.pdp.packing import DATA, MANIFEST, canonical_json, pack, plain_name, read_json, shown, unpack
from bronpoort.pdp.publisher_keys import PublicKey, algorithms

SIGNATURES = ".signatures.json"

_MAX_SIGNATURE_BYTES = 1 << 20
_HASHES = {"SHA-256": "sha256", "SHA-384": "sha384", "SHA-512": "sha512"}


def sign(content: bytes, key: PrivateKey | TokenKey, key_id: str, scope: str = "") -> bytes:
    """Replaces an earlier signature. It holds no time, so an RSA key gives the same bytes each time."""
    files = unpack(content)
    files.pop(SIGNATURES, None)
    read_files(files)
    listed = [
        {"name": name, "hash": _hash(name, file, "sha256"), "algorithm": "SHA-256"}
        for name, file in sorted(files.items())
    ]
    algorithm = algorithms(key.public_key())[0]
    token = sign_compact(
        SigningKey(key, []),
        {"typ": "JWT", "alg": algorithm, "kid": key_id},
        canonical_json({"files": listed} | ({"scope": scope} if scope else {})),
    )
    return pack(files | {SIGNATURES: canonical_json({"signatures": [token]})})


def verified_bundle(content: bytes, trusted: Mapping[str, PublicKey], scope: str = "") -> Bundle:
    """No file but the signature is parsed before that has been found good."""
    files = unpack(content)
    signer, claims = _claims(_token(files.pop(SIGNATURES, None)), trusted)
    if (signed_for := claims.get("scope") or "") != scope:
        raise InputError(f"the bundle is signed for scope {shown(signed_for)}, not for {shown(scope)}")
    listed = _listed(claims)
    for name in sorted(listed.keys() | files.keys()):
        if name not in files:
            raise InputError(f"the bundle was altered after signing: {shown(name)} was removed")
        if name not in listed:
            raise InputError(f"the bundle was altered after signing: {shown(name)} was added")
        function, digest = listed[name]
        if _hash(name, files[name], function) != digest:
            raise InputError(f"the bundle was altered after signing: {shown(name)} was changed")
    return replace(read_files(files), signer=signer)


def _token(file: bytes | None) -> str:
    if file is None:
        raise InputError("the bundle is not signed; sign it with `bronpoort policy sign`")
    if len(file) > _MAX_SIGNATURE_BYTES:
        raise InputError(f"{SIGNATURES} is larger than the limit of {_MAX_SIGNATURE_BYTES >> 20} MiB")
    match read_json(SIGNATURES, file):
        case {"signatures": [str(token)]}:
            return token
    raise InputError(f"{SIGNATURES} must hold exactly one signature")


def _claims(token: str, trusted: Mapping[str, PublicKey]) -> tuple[str, dict[str, Any]]:
    """The signer is the key that verifies, whatever id the token gives itself."""
    for key_id, key in trusted.items():
        registry = jws.JWSRegistry(algorithms=algorithms(key))
        registry.max_payload_length = _MAX_SIGNATURE_BYTES
        pem = key.public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
        public = RSAKey.import_key(pem) if isinstance(key, rsa.RSAPublicKey) else ECKey.import_key(pem)
        try:
            payload = jws.deserialize_compact(token, public, registry=registry).payload
        except Exception:  # On a malformed header joserfc raises built-in errors as well as its own.
            continue
        claims = read_json(SIGNATURES, payload)
        return key_id, claims if isinstance(claims, dict) else {}
    raise InputError(f"the bundle's signature is not from a trusted key ({', '.join(trusted)})")


def _listed(claims: Mapping[str, Any]) -> dict[str, tuple[str, str]]:
    listed = {}
    for entry in claims["files"] if isinstance(claims.get("files"), list) else [None]:
        match entry:
            case {"name": str(name), "hash": str(digest), "algorithm": str(algorithm)} if (
                algorithm in _HASHES
            ):
                listed[plain_name(name)] = (_HASHES[algorithm], digest.lower())
            case _:
                raise InputError(f"the signature must list each file with its {' or '.join(_HASHES)} hash")
    return listed


def _hash(name: str, content: bytes, function: str) -> str:
    if name.rpartition("/")[2] in (DATA, MANIFEST):
        content = canonical_json(read_json(shown(name), content))
    return hashlib.new(function, content).hexdigest()
