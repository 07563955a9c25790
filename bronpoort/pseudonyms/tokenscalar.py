"""A recipient's private key inside a PKCS#11 token."""

from cryptography.hazmat.primitives.asymmetric import ec

from bronpoort.errors import InputError
from bronpoort.keys.token import TokenKey
from bronpoort.pseudonyms.curve import CURVE, Point
from bronpoort.pseudonyms.scalars import whole_product


class TokenScalar:
    """Each product is two ECDH operations, and blocks until the token has answered."""

    def __init__(self, key: TokenKey) -> None:
        public = key.public_key()
        if not isinstance(public, ec.EllipticCurvePublicKey) or public.curve.name != CURVE.name:
            raise InputError(f"{key.uri}: the key is not on the curve {CURVE.name}")
        self._key, self.public = key, Point.of(public)

    def times(self, point: Point) -> Point:
        return whole_product(self._exchange, self.public, point)

    def _exchange(self, point: Point) -> int:
        return int.from_bytes(self._key.exchange(point.encode()))
