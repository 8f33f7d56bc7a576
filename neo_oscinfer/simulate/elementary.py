"""Sine, cosine and logarithm on lanes, good to about 1e-6. A call to libm would be scalar."""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.compiled import inlined
from neo_oscinfer._support.lanes import Lanes, bits_of_float32, float32_of_bits, int_to_float32

Coefficients = tuple[float, ...]

_NODES = 0.5 * np.cos(np.linspace(0.01, np.pi / 2, 64, endpoint=False))


def _fitted(values: Floats, first_power: int) -> Coefficients:
    powers = _NODES[:, None] ** (first_power + 2 * np.arange(6))
    # Rounded, so that a seed does not depend on the last bits of a linear algebra library.
    return tuple(np.linalg.lstsq(powers, values)[0].round(7).tolist())


_SINE, _COSINE = _fitted(np.sin(2 * np.pi * _NODES), 1), _fitted(np.cos(2 * np.pi * _NODES), 0)
_BITS_OF_ROOT_HALF, _MANTISSA = 0x3F3504F3, 0x7FFFFF
_LOG_TWO = float(np.log(2))


@inlined
def _polynomial(x: Lanes, c: Coefficients) -> Lanes:
    square = x * x  # in pairs, which is half as long a chain of dependent operations
    return (c[0] + c[1] * x) + square * ((c[2] + c[3] * x) + square * (c[4] + c[5] * x))


@inlined
def sine_and_cosine(turns: Lanes) -> tuple[Lanes, Lanes]:
    """The sine and the cosine of an angle between −½ and ½ of a full turn."""
    square = turns * turns
    return turns * _polynomial(square, _SINE), _polynomial(square, _COSINE)


@inlined
def logarithm(x: Lanes) -> Lanes:
    """The logarithm of positive float32 lanes, as that of a power of two and a factor near 1."""
    shifted = bits_of_float32(x) + (0x3F800000 - _BITS_OF_ROOT_HALF)
    exponent = int_to_float32((shifted >> 23) - 127)
    factor = float32_of_bits((shifted & _MANTISSA) + _BITS_OF_ROOT_HALF)
    s = (factor - 1.0) / (factor + 1.0)
    square = s * s
    return _LOG_TWO * exponent + s * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))
