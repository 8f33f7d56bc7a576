import numpy as np
import pytest

from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import variances_of_spans, zeta_of
from neo_oscinfer.paper.bootstrap import block_length, moments_of, resample, running_sums
from tests.helpers import coupled, infer


@pytest.mark.parametrize("length", [1, 7, 50])
def test_running_sums_give_what_copying_the_blocks_gives(length):
    running = running_sums(Grid.unbroken(np.array(coupled(200))), None)
    terms = np.diff(running, axis=0)
    found = resample(running, length, 5, np.random.default_rng(3))
    starts = np.random.default_rng(3).integers(200, size=(5, -(-200 // length)))
    cycles = ((starts[:, :, None] + np.arange(length)) % 200).reshape(5, -1)[:, :200]
    np.testing.assert_allclose(found, moments_of(terms[cycles].sum(axis=1)), rtol=1e-9)


def test_the_sums_give_the_moments_across_gaps_and_breaks():
    times = np.array(coupled(200))
    times[np.random.default_rng(1).random(times.shape) < 0.1] = np.nan
    grid = Grid(times, np.array([[0, 2], [2, 90], [90, 200]]))
    expected = [*variances_of_spans(grid, 3), zeta_of(grid)]
    np.testing.assert_allclose(moments_of(running_sums(grid, None)[-1]), expected, rtol=1e-9)


def test_blocks_grow_with_the_lags_memory():
    lengths = [block_length(Grid.unbroken(np.array(coupled(10_000, k)))) for k in (1.0, 0.01)]
    assert lengths[0] == 100
    assert lengths[1] > 2 / 0.01


def test_the_papers_bootstrap_gives_wider_errors():
    block, single = (
        infer(coupled(20_000), method="II", bootstrap=kind) for kind in ("block", "iid")
    )
    assert single.coupling.value == block.coupling.value
    assert single.statistics.block_length == 1
    assert single.coupling.standard_error > 1.1 * block.coupling.standard_error


def test_failed_resamples_are_counted_and_open_the_interval():
    answers = [infer(coupled(200, 2.0, seed=seed)).alternatives["II"] for seed in range(10)]
    shaky = [answer for answer in answers if answer.n_failed_resamples > 100]
    assert shaky
    assert all(answer.coupling.high == np.inf or answer.coupling.low == 0 for answer in shaky)
