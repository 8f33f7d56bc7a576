import numba
import numpy as np
import pytest
from scipy import stats

from neo_oscinfer._support.lanes import WIDTH, load, store
from neo_oscinfer.simulate.elementary import logarithm, sine_and_cosine
from neo_oscinfer.simulate.normals import N_WORDS, fill_normals, next_words, uniform
from neo_oscinfer.simulate.phase_kernel import first_passage
from tests.helpers import SIGMAS, assert_rate


def seeded():
    return np.random.default_rng(0).integers(1, 2**64, size=(N_WORDS, WIDTH), dtype=np.uint64)


@pytest.fixture(scope="module")
def normals():
    values = np.empty((1_000_000, WIDTH))
    fill_normals(seeded(), values)
    return values


def test_the_generator_gives_the_published_outputs():
    @numba.njit
    def run(state, words):
        a, b, c, d = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
        for row in range(len(words)):
            word, a, b, c, d = next_words(a, b, c, d)
            store(words, row, word)

    words = np.empty((5, WIDTH), dtype=np.uint64)
    run(np.repeat(np.arange(1, 5, dtype=np.uint64), WIDTH).reshape(4, WIDTH), words)
    published = [41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205]
    assert words.T.tolist() == [published] * WIDTH


def test_the_polynomials_match_numpy():
    @numba.njit
    def run(turns, positive, out):
        for row in range(len(turns)):
            sine, cosine = sine_and_cosine(load(turns, row))
            store(turns, row, sine)
            store(out, row, cosine)
            store(positive, row, logarithm(load(positive, row)))

    turns = np.linspace(-0.5, 0.5, 8000).reshape(-1, WIDTH)
    positive = np.geomspace(2.0**-31, 1, 8000, dtype=np.float32).reshape(-1, WIDTH)
    sines, logs, cosines = turns.copy(), positive.copy(), np.empty_like(turns)
    run(sines, logs, cosines)
    np.testing.assert_allclose(sines + 1j * cosines, 1j * np.exp(-2j * np.pi * turns), atol=2e-6)
    np.testing.assert_allclose(logs, np.log(positive.astype(float)), rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(
    ("power", "mean", "variance"), [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)]
)
def test_the_normals_have_the_right_moments(normals, power, mean, variance):
    assert abs(np.mean(normals**power) - mean) < SIGMAS * np.sqrt(variance / normals.size)


@pytest.mark.parametrize("distance", [0.5, 2, 3, 4, 4.5])
def test_the_normals_have_the_right_tails(normals, distance):
    rate = 2 * stats.norm.sf(distance)
    assert_rate(np.abs(normals.ravel()) > distance, least=rate, most=rate)


def test_lanes_and_successive_draws_are_independent(normals):
    columns = normals.reshape(-1, 4 * WIDTH)
    correlations = np.corrcoef(np.hstack([columns, columns**2]).T)[np.triu_indices(8 * WIDTH, 1)]
    # A value and its own square are uncorrelated too, but that estimate scatters more.
    assert np.quantile(np.abs(correlations), 0.98) < 3 / np.sqrt(len(columns))
    assert np.abs(correlations).max() < SIGMAS * np.sqrt(5 / len(columns))


def test_scalar_draws_are_uniform():
    draws = numba.njit(lambda state: np.array([uniform(state, 3) for _ in range(100_000)]))(
        seeded()
    )
    assert stats.kstest(draws, "uniform").pvalue > 0.001


@pytest.mark.parametrize(("before", "after"), [(0.5, -0.7), (0.4, 0.6), (1.5, -0.05)])
def test_first_passages_follow_the_law_of_the_bridge(before, after):
    @numba.njit
    def draw(state):
        return np.array([first_passage(before, after, 1.0, state, 0) for _ in range(50_000)])

    shares = draw(seeded())
    chance = min(np.exp(-2 * before * after), 1)
    assert_rate(shares >= 0, least=chance, most=chance)
    # The density of a first passage at t, times that of going on from there to the end point.
    t = np.linspace(0, 1, 200_001)[1:-1]
    density = t**-1.5 * np.exp(-(before**2) / (2 * t)) * stats.norm.pdf(after, scale=np.sqrt(1 - t))
    law = np.cumsum(density) / density.sum()
    assert stats.kstest(shares[shares >= 0], lambda x: np.interp(x, t, law)).pvalue > 0.001
