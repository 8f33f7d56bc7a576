import numpy as np
import pytest
from scipy.signal import lfilter

from neo_oscinfer.statespace.free_noise import free_noise
from tests.helpers import SIGMAS, assert_rate, infer


@pytest.mark.parametrize(("memory", "sd"), [(0.0, 0.0), (0.7, 1.0), (0.9, 3.0), (0.999, 5.0)])
def test_the_interval_holds_the_noise_beside_a_tempo_of_any_memory(memory, sd):
    rng, holds = np.random.default_rng(0), []
    for _ in range(50):
        tempo = lfilter([sd * np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=1000))
        noise = free_noise([rng.normal(size=1000) + tempo], 0.95)
        holds.append(noise.low <= 1 <= noise.high)
    assert_rate(holds, least=0.95)


@pytest.mark.parametrize(("size", "n_cycles"), [(1.5, 10), (2.5, 40), (1.0, 3.3)])
def test_a_regular_swing_of_the_tempo_is_no_noise(size, n_cycles):
    rng, holds = np.random.default_rng(0), []
    for _ in range(40):
        swing = size * np.sin(2 * np.pi * (np.arange(1000) / n_cycles + rng.random()))
        periods = np.where(rng.random(1000) < 0.02, np.nan, rng.normal(size=1000) + swing)
        noise = free_noise([periods], 0.95)
        holds.append(0.5 < noise.low <= 1 <= noise.high < 2)
    assert_rate(holds, least=0.95)


def test_cells_that_drift_under_a_swinging_tempo_keep_their_noise():
    rng = np.random.default_rng(0)
    own_times = [np.cumsum(rng.normal(period, 0.02, 1000)) for period in (1.0, 1.03)]
    trains = [times + 0.05 * np.sin(2 * np.pi * times / 10) for times in own_times]
    noise = infer(trains).description.noise
    assert abs(float(noise.value) - 0.02**2 / 2) < SIGMAS * float(noise.standard_error) < 1e-4
