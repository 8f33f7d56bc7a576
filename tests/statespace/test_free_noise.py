import numpy as np
import pytest
from scipy.signal import lfilter

from neo_oscinfer.statespace.free_noise import free_noise
from tests.helpers import assert_rate


@pytest.mark.parametrize(("memory", "sd"), [(0.0, 0.0), (0.7, 1.0), (0.9, 3.0), (0.999, 5.0)])
def test_the_interval_holds_the_noise_beside_a_tempo_of_any_memory(memory, sd):
    rng, holds = np.random.default_rng(0), []
    for _ in range(50):
        tempo = lfilter([sd * np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=1000))
        noise = free_noise([rng.normal(size=1000) + tempo], 0.95)
        holds.append(noise.low <= 1 <= noise.high)
    assert_rate(holds, least=0.95)
