"""Multiplying a point by a secret, always in OpenSSL."""

import secrets
from collections.abc import Callable
from typing import Protocol

from cryptography.hazmat.primitives.asymmetric import ec

from bronpoort.pseudonyms import libcrypto
from bronpoort.pseudonyms.curve import CURVE, GENERATOR, ORDER, PRIME, A, B, Point, invert


class SecretScalar(Protocol):
    """All that decryption asks of a private key. A token that does ECDH can offer it: see `whole_product`."""

    @property
    def public(self) -> Point: ...

    def times(self, point: Point) -> Point: ...


def random_number() -> int:
    return 1 + secrets.randbelow(ORDER - 1)


def public_sum(a: int, first: Point, b: int, second: Point) -> Point:
    """a*first + b*second, in about the time of one product. That time tells a and b: never pass a secret."""
    fast = libcrypto.load()
    if fast and fast.has_joint_product:
        return fast.joint_product(a % ORDER, first, b % ORDER, second)
    return Scalar(a).times(first) + Scalar(b).times(second)


def whole_product(exchange: Callable[[Point], int], public: Point, point: Point) -> Point:
    """k*P from an ECDH operation, which gives x alone, and k*G.

    The x of k*(P + G) settles the y of k*P (Okeya and Sakurai's recovery formula).
    """
    if point == -GENERATOR:
        return -public
    x, shifted_x = exchange(point), exchange(point + GENERATOR)
    numerator = 2 * B + (A + public.x * x) * (public.x + x) - shifted_x * (public.x - x) ** 2
    return Point(x, numerator * invert(2 * public.y, PRIME) % PRIME)


class Scalar:
    """A scalar in this process's memory. Threads that race to fill in its lazy parts compute equal values."""

    def __init__(self, number: int) -> None:
        self._number = number % ORDER
        if not self._number:
            raise ValueError("a scalar cannot be zero")
        self._public: Point | None = None
        self._key: ec.EllipticCurvePrivateKey | None = None

    @property
    def public(self) -> Point:
        if self._public is None:
            fast = libcrypto.load()
            self._public = (
                fast.multiply(self._number, GENERATOR) if fast else Point.of(self.as_key().public_key())
            )
        return self._public

    def times(self, point: Point) -> Point:
        if fast := libcrypto.load():
            return fast.multiply(self._number, point)
        return whole_product(self._exchange, self.public, point)

    def inverse(self) -> "Scalar":
        return Scalar(invert(self._number, ORDER))

    def __mul__(self, other: "Scalar") -> "Scalar":
        return Scalar(self._number * other._number)

    def _exchange(self, point: Point) -> int:
        return int.from_bytes(self.as_key().exchange(ec.ECDH(), point.as_public_key()))

    def as_key(self) -> ec.EllipticCurvePrivateKey:
        if self._key is None:
            self._key = ec.derive_private_key(self._number, CURVE)
        return self._key
