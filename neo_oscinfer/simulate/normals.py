"""Random numbers for the kernels: an independent xoshiro256++ stream in each lane."""

import numpy as np

from neo_oscinfer._support.arrays import Floats, Words
from neo_oscinfer._support.compiled import inlined, kernel
from neo_oscinfer._support.lanes import (
    Lanes,
    float32_to_float64,
    int_to_float32,
    load,
    low_int32,
    sqrt,
    store,
)
from neo_oscinfer.simulate.elementary import logarithm, sine_and_cosine

# A lane's state: four words for xoshiro256++, and one for the occasional scalar draw.
N_WORDS, _SCALAR = 5, 4


@inlined
def _rotated(word: Lanes, bits: int) -> Lanes:
    return (word << bits) | (word >> (64 - bits))


@inlined
def next_words(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> tuple[Lanes, ...]:
    """The output of Blackman and Vigna's xoshiro256++, and its next state."""
    e, f = c ^ a, d ^ b
    return _rotated(a + d, 23) + a, a ^ f, b ^ e, e ^ (b << 17), _rotated(f, 45)


@inlined
def draw_pair(state: Words, normals: Floats, pair: int) -> None:
    """Fill two rows with standard normals (Box–Muller); they reach 6.5 SD."""
    word, a, b, c, d = next_words(load(state, 0), load(state, 1), load(state, 2), load(state, 3))
    store(state, 0, a)
    store(state, 1, b)
    store(state, 2, c)
    store(state, 3, d)
    uniform = int_to_float32(low_int32(word >> 33) | 1) * 2.0**-31
    radius = sqrt(-2.0 * logarithm(uniform))
    sine, cosine = sine_and_cosine(int_to_float32(low_int32(word)) * 2.0**-32)
    store(normals, 2 * pair, float32_to_float64(radius * sine))
    store(normals, 2 * pair + 1, float32_to_float64(radius * cosine))


@kernel
def fill_normals(state: Words, normals: Floats) -> None:
    """Fill an even number of rows."""
    for pair in range(len(normals) // 2):
        draw_pair(state, normals, pair)


@inlined
def uniform(state: Words, lane: int) -> float:
    """A number in (0, 1) for one lane alone (SplitMix64), which leaves its normals as they are."""
    state[_SCALAR, lane] += np.uint64(0x9E3779B97F4A7C15)
    word = state[_SCALAR, lane]
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (np.int64((word ^ (word >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52
