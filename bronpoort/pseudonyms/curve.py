"""Points on brainpoolP320r1 (RFC 5639). Multiplication is in `scalars`."""

import secrets
from dataclasses import dataclass

from cryptography.hazmat.primitives.asymmetric import ec

from bronpoort.errors import InputError

CURVE = ec.BrainpoolP320R1()
SIZE = 40

PRIME = 0xD35E472036BC4FB7E13C785ED201E065F98FCFA6F6F40DEF4F92B9EC7893EC28FCD412B1F1B32E27
ORDER = 0xD35E472036BC4FB7E13C785ED201E065F98FCFA5B68F12A32D482EC7EE8658E98691555B44C59311
A = 0x3EE30B568FBAB0F883CCEBD46D3F3BB8A2A73513F5EB79DA66190EB085FFA9F492F375A97D860EB4
B = 0x520883949DFDBC42D3AD198640688A6FE13F41349554B49ACC31DCCD884539816F5EB4AC8FB1F1A6


class PointAtInfinity(InputError):
    def __init__(self) -> None:
        super().__init__("the value's points cancel each other out")


def invert(value: int, modulus: int) -> int:
    # The time that Python's inversion takes depends on its input, so it gets a random multiple.
    blind = 1 + secrets.randbelow(modulus - 1)
    return pow(value * blind % modulus, -1, modulus) * blind % modulus


@dataclass(frozen=True, slots=True, repr=False)
class Point:
    """Always on the curve and never infinity. It has no repr, since a point can hold a BSN."""

    x: int
    y: int

    def __post_init__(self) -> None:
        x, y = self.x, self.y
        if not (0 <= x < PRIME and 0 <= y < PRIME) or (y * y - x * x * x - A * x - B) % PRIME:
            raise InputError("a point is not on the curve brainpoolP320r1")

    @classmethod
    def decode(cls, encoded: bytes) -> "Point":
        if len(encoded) != 1 + 2 * SIZE or encoded[0] != 4:
            raise InputError("a point is not in the uncompressed form of 81 bytes")
        return cls(int.from_bytes(encoded[1 : 1 + SIZE]), int.from_bytes(encoded[1 + SIZE :]))

    @classmethod
    def decode_either(cls, encoded: bytes) -> "Point":
        """Compressed or not."""
        try:
            return cls.of(ec.EllipticCurvePublicKey.from_encoded_point(CURVE, encoded))
        except ValueError:
            raise InputError("a point is not on the curve brainpoolP320r1") from None

    @classmethod
    def of(cls, key: ec.EllipticCurvePublicKey) -> "Point":
        numbers = key.public_numbers()
        return cls(numbers.x, numbers.y)

    @classmethod
    def with_even_y(cls, x: int) -> "Point | None":
        """About half of all x have a point."""
        try:
            return cls.of(ec.EllipticCurvePublicKey.from_encoded_point(CURVE, b"\x02" + x.to_bytes(SIZE)))
        except ValueError:
            return None

    def encode(self) -> bytes:
        return b"\x04" + self.x.to_bytes(SIZE) + self.y.to_bytes(SIZE)

    def as_public_key(self) -> ec.EllipticCurvePublicKey:
        return ec.EllipticCurvePublicKey.from_encoded_point(CURVE, self.encode())

    def __neg__(self) -> "Point":
        return Point(self.x, PRIME - self.y)

    def __add__(self, other: "Point") -> "Point":
        if self.x != other.x:
            rise, run = other.y - self.y, other.x - self.x
        elif self.y == other.y:
            rise, run = 3 * self.x * self.x + A, 2 * self.y
        else:
            raise PointAtInfinity
        slope = rise * invert(run, PRIME) % PRIME
        x = (slope * slope - self.x - other.x) % PRIME
        return Point(x, (slope * (self.x - x) - self.y) % PRIME)

    def __sub__(self, other: "Point") -> "Point":
        return self + -other


GENERATOR = Point(
    0x43BD7E9AFB53D8B85289BCC48EE5BFE6F20137D10A087EB6E7871E2A10A599C710AF8D0D39E20611,
    0x14FDD05545EC1CC8AB4093247F77275E0743FFED117182EAA9C77877AAAC6AC7D35245D1692E8EE1,
)
