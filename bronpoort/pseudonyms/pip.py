"""The verifiable PIP: a signed PIP, its identity in the clear, and a proof that the two belong together.

The verifier needs V = aa*Y of the transforming party. The proof says nothing about the pseudonym half.
"""

from dataclasses import dataclass, field

from bronpoort.errors import InputError
from bronpoort.pseudonyms import der, embedding, signatures, wire
from bronpoort.pseudonyms.curve import GENERATOR, ORDER, Point, PointAtInfinity
from bronpoort.pseudonyms.scalars import Scalar, public_sum, random_number
from bronpoort.pseudonyms.structures import Envelope, Form, Signature, bsnk_oid

SUFFIXES = {Form.PIP: "1.11", Form.PIP_V2: "1.11.2"}
IDENTIFIERS = {form: bsnk_oid(suffix) for form, suffix in SUFFIXES.items()}

_Pair = tuple[Point, Point]


@dataclass(frozen=True, slots=True)
class VerifiablePip:
    """As it was read: nothing has been verified yet. `signed` is the signed PIP, in DER."""

    signed: bytes = field(repr=False)
    envelope: Envelope
    identity: Point
    masked_identity: Point
    adherence_proof: Signature
    nonce_proof: Signature


def prove(signed: bytes, *, identity: Point, nonce: int, inverse_adherence: int, proof_key: Point) -> bytes:
    """Wrap the signed PIP that encrypts `identity` with the random `nonce`. `proof_key` is V."""
    masked = identity + Scalar(nonce).times(proof_key)
    proofs = (_prove(inverse_adherence, (masked, proof_key)), _prove(nonce, (GENERATOR, proof_key)))
    return der.sequence(
        IDENTIFIERS[wire.read(signed).content.form],
        signed,
        der.sequence(
            *(der.element(der.OCTET_STRING, point.encode()) for point in (identity, masked)),
            *(der.sequence(der.integer(proof.r), der.integer(proof.s)) for proof in proofs),
        ),
    )


def read(value: bytes) -> VerifiablePip:
    wire.require_size(value)
    try:
        outer = der.Reader(value)
        fields = outer.inside("the envelope")
        outer.end("the envelope")
        identifier = fields.whole(der.OID, "the envelope's identifier")
        if identifier not in IDENTIFIERS.values():
            raise InputError("its identifier is that of something else")
        signed = fields.whole(der.SEQUENCE, "the signed PIP")
        proof = fields.inside("the proof")
        fields.end("the proof")
        identity, masked = (Point.decode(proof.contents(der.OCTET_STRING, "a point")) for _ in range(2))
        first, second = (wire.read_numbers(proof.inside("a part of the proof")) for _ in range(2))
        proof.end("the proof's last part")
    except InputError as error:
        raise InputError(f"the value is not a verifiable PIP: {error.problem}") from None
    envelope = wire.read(signed)
    if IDENTIFIERS.get(envelope.content.form) != identifier:
        raise InputError("the value is not a verifiable PIP: the signed value does not fit the envelope")
    return VerifiablePip(signed, envelope, identity, masked, first, second)


def check(value: bytes, *, verification_key: Point, identity_key: Point, proof_key: Point) -> str:
    """The BSN that the PIP is proven to hold. The keys are U, Y and V."""
    found = read(value)
    if not signatures.ecdsa_holds(found.envelope, verification_key.as_public_key()):
        raise InputError("the value's signature is wrong: it was altered, or the scheme key is not its U")
    if found.envelope.content.body.ciphertext.public_key != identity_key:
        raise InputError("the value was encrypted under another scheme key Y than the one given")
    return proven_bsn(found, proof_key)


def proven_bsn(found: VerifiablePip, proof_key: Point) -> str:
    """The caller has verified the signature, and that the PIP's fourth point is Y."""
    ciphertext, masked = found.envelope.content.body.ciphertext, found.masked_identity
    try:
        holds = _holds(found.adherence_proof, (masked, proof_key), (ciphertext.masked, ciphertext.public_key))
        holds &= _holds(
            found.nonce_proof, (GENERATOR, proof_key), (ciphertext.ephemeral, masked - found.identity)
        )
    except PointAtInfinity:
        holds = False
    if not holds:
        raise InputError("the value's proof is wrong: it was altered, or V is not that of its recipient")
    return embedding.extract(found.identity)


def _prove(secret: int, bases: _Pair) -> Signature:
    """That one secret takes both bases to their products."""
    while True:
        nonce = random_number()
        r = _challenge([Scalar(nonce).times(base) for base in bases])
        s = (nonce + r * secret) % ORDER
        if r % ORDER and s:
            return Signature(r, s)


def _holds(proof: Signature, bases: _Pair, products: _Pair) -> bool:
    return signatures.in_range(proof) and proof.r == _challenge(
        [public_sum(proof.s, base, -proof.r, product) for base, product in zip(bases, products, strict=True)]
    )


def _challenge(commitments: list[Point]) -> int:
    return signatures.digest(b"".join(point.encode()[1:] for point in commitments))
