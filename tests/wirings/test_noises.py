"""One cell's noise and the common rhythm's, on phase oscillators that may share some of it."""

import numpy as np
import pytest

from examples.benchmarks.many_cells import inferred
from tests.helpers import assert_rate, assert_recovers, covers
from tests.simulators.noises import Noise
from tests.simulators.phases import Phases
from tests.simulators.wiring import all_to_all

pytestmark = pytest.mark.no_cover

SD = 0.02
# The cells, the cycles, and the wiring that so many are given.
SIZES = {
    "a pair": (2, 500, "all-to-all"),
    "a long population": (20, 150, "all-to-all"),
    "a short population": (40, 25, "replicates"),
}


def analysed(size, shared, n_runs):
    """The results, one cell's true noise, and the common rhythm's."""
    n_cells, n_cycles, wiring = SIZES[size]
    noise = Noise(SD, shared=shared)
    model = Phases(all_to_all(n_cells, 0.5), noise, recorded=tuple(range(n_cells)))
    results = inferred(lambda rng: model.generate(rng, n_cycles), range(n_runs))
    assert {result.wiring for result in results} == {wiring}
    cell_noise = (1 - shared) * SD**2
    return results, cell_noise, cell_noise / n_cells + shared * SD**2


@pytest.mark.parametrize("shared", [0.0, 0.5])
@pytest.mark.parametrize("size", SIZES)
def test_shared_noise_counts_for_the_common_rhythm_and_not_for_a_cell(size, shared):
    (result,), cell_noise, noise = analysed(size, shared, 1)
    assert_recovers(result.cell_noise, cell_noise)
    # 25 cycles give a variance only roughly, but sharing makes this one 20 times as large.
    assert noise / 3 < float(result.noise.value) < 3 * noise


@pytest.mark.slow
@pytest.mark.parametrize("shared", [0.0, 0.5])
@pytest.mark.parametrize("size", SIZES)
def test_the_intervals_cover_both_noises(size, shared):
    results, cell_noise, noise = analysed(size, shared, 60)
    for name, truth in (("cell_noise", cell_noise), ("noise", noise)):
        estimates = [getattr(result, name) for result in results]
        assert_rate([covers(estimate, truth) for estimate in estimates], least=0.95)
        # An interval that is wide enough covers anything.
        assert np.median([float(x.high - x.low) for x in estimates]) < 2 * truth
