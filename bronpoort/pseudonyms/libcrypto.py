"""Point multiplication in the OpenSSL that Python itself has loaded: a faster path, never a requirement."""

import ctypes
import functools
import importlib
from ctypes import c_char_p, c_int, c_size_t, c_ulong, c_void_p
from typing import Any

from bronpoort.errors import Unavailable
from bronpoort.pseudonyms.curve import GENERATOR, ORDER, SIZE, Point, PointAtInfinity

_OPENSSL_3 = 0x30000000
_CONSTANT_TIME = 4
_UNCOMPRESSED = 4
_POINT_SIZE = 1 + 2 * SIZE
_Two = c_void_p * 2

# Each function's result type, then its argument types.
_PROTOTYPES: dict[str, tuple[Any, ...]] = {
    "OpenSSL_version_num": (c_ulong,),
    "ERR_clear_error": (None,),
    "OBJ_sn2nid": (c_int, c_char_p),
    "BN_bin2bn": (c_void_p, c_char_p, c_int, c_void_p),
    "BN_set_flags": (None, c_void_p, c_int),
    "BN_clear_free": (None, c_void_p),
    "EC_GROUP_new_by_curve_name": (c_void_p, c_int),
    "EC_POINT_new": (c_void_p, c_void_p),
    "EC_POINT_clear_free": (None, c_void_p),
    "EC_POINT_oct2point": (c_int, c_void_p, c_void_p, c_char_p, c_size_t, c_void_p),
    "EC_POINT_point2oct": (c_size_t, c_void_p, c_void_p, c_int, c_char_p, c_size_t, c_void_p),
    "EC_POINT_mul": (c_int, c_void_p, c_void_p, c_void_p, c_void_p, c_void_p, c_void_p),
}


class Libcrypto:
    """Threads share only the group, which OpenSSL does not change."""

    def __init__(self, library: ctypes.CDLL, group: int) -> None:
        self._library, self._group = library, group
        # Deprecated in OpenSSL 3, so a build may leave it out.
        self.has_joint_product = hasattr(library, "EC_POINTs_mul")
        if self.has_joint_product:
            library.EC_POINTs_mul.restype = c_int
            library.EC_POINTs_mul.argtypes = [*[c_void_p] * 3, c_size_t, *[c_void_p] * 3]

    def multiply(self, scalar: int, point: Point) -> Point:
        # One scalar per call: only then does OpenSSL take its constant-time ladder.
        library, group = self._library, self._group
        encoded = ctypes.create_string_buffer(_POINT_SIZE)
        number = library.BN_bin2bn(scalar.to_bytes(SIZE), SIZE, None)
        given, product = library.EC_POINT_new(group), library.EC_POINT_new(group)
        try:
            if number and given and product:
                library.BN_set_flags(number, _CONSTANT_TIME)
                if (
                    library.EC_POINT_oct2point(group, given, point.encode(), _POINT_SIZE, None)
                    and library.EC_POINT_mul(group, product, None, given, number, None)
                    and library.EC_POINT_point2oct(group, product, _UNCOMPRESSED, encoded, _POINT_SIZE, None)
                ):
                    return Point.decode(encoded.raw)
            library.ERR_clear_error()
            raise Unavailable("a key", "OpenSSL failed to multiply a point")
        finally:
            library.BN_clear_free(number)
            library.EC_POINT_clear_free(given)
            library.EC_POINT_clear_free(product)

    def joint_product(self, a: int, first: Point, b: int, second: Point) -> Point:
        """a*first + b*second, not in constant time."""
        library, group = self._library, self._group
        encoded = ctypes.create_string_buffer(_POINT_SIZE)
        numbers = _Two(*(library.BN_bin2bn(scalar.to_bytes(SIZE), SIZE, None) for scalar in (a, b)))
        points = _Two(library.EC_POINT_new(group), library.EC_POINT_new(group))
        total = library.EC_POINT_new(group)
        try:
            if (
                all([*numbers, *points, total])
                and library.EC_POINT_oct2point(group, points[0], first.encode(), _POINT_SIZE, None)
                and library.EC_POINT_oct2point(group, points[1], second.encode(), _POINT_SIZE, None)
                and library.EC_POINTs_mul(group, total, None, 2, points, numbers, None)
                and (
                    size := library.EC_POINT_point2oct(
                        group, total, _UNCOMPRESSED, encoded, _POINT_SIZE, None
                    )
                )
            ):
                if size != _POINT_SIZE:
                    raise PointAtInfinity
                return Point.decode(encoded.raw)
            library.ERR_clear_error()
            raise Unavailable("a key", "OpenSSL failed to multiply a point")
        finally:
            for number in numbers:
                library.BN_clear_free(number)
            for point in (*points, total):
                library.EC_POINT_clear_free(point)


@functools.cache
def load() -> Libcrypto | None:
    """None where Python's OpenSSL is hidden, older than version 3, or built without the curve."""
    # Never look libcrypto up by name: macOS ends a process that opens the system's copy. The handle of
    # hashlib's extension, which is loaded already, also finds the symbols of the library that it links to.
    try:
        extension = importlib.import_module("_hashlib").__file__
        if not extension:
            return None
        library = ctypes.CDLL(extension)
        for name, (result, *arguments) in _PROTOTYPES.items():
            function = getattr(library, name)
            function.restype, function.argtypes = result, arguments
    except (ImportError, OSError, AttributeError):
        return None
    if library.OpenSSL_version_num() < _OPENSSL_3:
        return None
    group = library.EC_GROUP_new_by_curve_name(library.OBJ_sn2nid(b"brainpoolP320r1"))
    if not group:
        library.ERR_clear_error()
        return None
    loaded = Libcrypto(library, group)
    try:
        return loaded if loaded.multiply(ORDER - 1, GENERATOR) == -GENERATOR else None
    except Unavailable:
        return None
