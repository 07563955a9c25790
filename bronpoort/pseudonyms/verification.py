"""The checks that need public keys only."""

from bronpoort.errors import InputError
from bronpoort.pseudonyms import pip, signatures, wire
from bronpoort.pseudonyms.curve import Point
from bronpoort.pseudonyms.schemekeys import GivenKeys, SchemeKey, SchemeKeyKind, read_scheme_key, scheme_keys
from bronpoort.pseudonyms.structures import Algorithm, Content, Envelope, Kind

_BASES = {Kind.EI: SchemeKeyKind.IDENTITY, Kind.EP: SchemeKeyKind.PSEUDONYM}
_NAMES = {SchemeKeyKind.IDENTITY: "Y (IP_P)", SchemeKeyKind.PSEUDONYM: "Z (PP_P)", SchemeKeyKind.SIGNING: "U"}


def verify(value: bytes | str, scheme_key: GivenKeys) -> None:
    """Check that the scheme signed this PI, PP, PIP, DEI or DEP, or raise InputError.

    A polymorphic value must also be encrypted under Y and Z, if those are among the keys as PEM.
    """
    envelope, keys = wire.read(wire.as_der(value)), scheme_keys(scheme_key)
    content = envelope.content
    kind, body = content.form.kind, content.body
    if content.form.algorithm is not Algorithm.ECDSA:
        raise InputError(
            f"the signature of {kind.description} is verified with its recipient's key: decrypt it"
        )
    require_signature(envelope, keys)
    if not kind.is_polymorphic:
        return
    first = SchemeKeyKind.PSEUDONYM if kind is Kind.PP else SchemeKeyKind.IDENTITY
    for role, ciphertext in [(first, body.ciphertext), (SchemeKeyKind.PSEUDONYM, body.pseudonym_ciphertext)]:
        known = [key.point for key in keys if key.kind and key.fits(role, body.scheme_key_set_version)]
        if ciphertext and known and ciphertext.public_key not in known:
            raise InputError(f"the value was encrypted under another {_NAMES[role]} than the one given")


def verify_pip(value: bytes | str, scheme_key: GivenKeys, proof_key: str) -> str:
    """The BSN that a verifiable PIP is proven to hold. It takes U and Y, and the transforming party's V."""
    encoded, keys = wire.as_der(value), scheme_keys(scheme_key)
    found = pip.read(encoded)
    verify(found.signed, keys)
    content = found.envelope.content
    if content.body.ciphertext.public_key not in _candidates(keys, SchemeKeyKind.IDENTITY, content):
        raise InputError("the scheme key Y under which the value was encrypted was not given")
    return pip.proven_bsn(found, read_scheme_key(proof_key, "the proof key"))


def require_signature(envelope: Envelope, keys: tuple[SchemeKey, ...]) -> None:
    """For an EI or EP, the caller has first compared the body's public key with its own."""
    content = envelope.content
    role = _BASES.get(content.form.kind, SchemeKeyKind.SIGNING)
    for point in _candidates(keys, role, content):
        if role is SchemeKeyKind.SIGNING:
            if signatures.ecdsa_holds(envelope, point.as_public_key()):
                return
        elif signatures.schnorr_holds(envelope, point, content.body.ciphertext.public_key):
            return
    raise InputError(
        "the value's signature is wrong: it was altered, or the scheme key is not the "
        f"{_NAMES[role]} that {content.form.kind.description} needs"
    )


def _candidates(keys: tuple[SchemeKey, ...], role: SchemeKeyKind, content: Content) -> list[Point]:
    version = content.body.scheme_key_set_version
    key_version = content.signing_key_version if role is SchemeKeyKind.SIGNING else None
    if points := [key.point for key in keys if key.fits(role, version, key_version)]:
        return points
    wanted = _NAMES[role] if key_version is None else f"version {key_version} of {_NAMES[role]}"
    raise InputError(f"the value needs {wanted} of scheme key set version {version}, which was not given")
