"""The calibration study, small: its targets with the binomial error of the runs made."""

import numpy as np
import pytest

import neo_oscinfer as oi
from examples.benchmarks import calibration
from examples.benchmarks.calibration import repeat
from tests.helpers import SIGMAS, assert_rate, infer
from tests.simulators import scenarios

pytestmark = pytest.mark.no_cover


@pytest.mark.slow
@pytest.mark.parametrize(
    "cell", [(2, 300, 0.1), (2, 300, 2.0), (2, 10_000, 0.57), (6, 300, 0.57), (1, 1000, 0.57)]
)
def test_the_likelihoods_intervals_cover(cell):
    for outcomes in repeat(calibration.coverage_run, *cell, n_runs=300).T:
        assert_rate(outcomes, least=0.93, most=0.97)


def test_method_twos_block_intervals_cover():
    for outcomes in repeat(calibration.bootstrap_run, "block", 0.57, n_runs=500).T:
        assert_rate(outcomes, least=0.93, most=0.97)


@pytest.mark.slow
@pytest.mark.parametrize(("cell", "target"), [((2, 1000, 0.57), 0.45), ((1, 10_000, 0.57), 0.6)])
def test_the_likelihood_beats_the_papers_formulas(cell, target):
    ours, theirs, _ = np.nanmedian(repeat(calibration.error_run, *cell, n_runs=300), axis=0)
    relative_error = 1.17 * np.sqrt(2 / 300)  # of a ratio of two half-normal medians
    assert ours / theirs < target * (1 + 3 * relative_error)


@pytest.mark.slow
def test_all_faults_together_leave_little_bias():
    ratios = repeat(calibration.fault_run, "all together", n_runs=60)[:, :2]
    errors = 1.25 * ratios.std(axis=0) / np.sqrt(60)
    assert (np.abs(np.median(ratios, axis=0) - 1) < np.maximum(0.05, SIGMAS * errors)).all()


@pytest.mark.slow
@pytest.mark.parametrize(("n_cycles", "n_runs"), [(300, 60), (5000, 40)])
@pytest.mark.parametrize("name", scenarios.IMPOSTORS)
def test_impostors_are_not_supported(name, n_cycles, n_runs):
    assert_rate(repeat(calibration.impostor_run, name, n_cycles, n_runs=n_runs)[:, 0], most=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("jitter", [0.0, 0.01])
@pytest.mark.parametrize("coupling", [0.2, 1.2])
def test_genuine_pairs_are_supported(coupling, jitter):
    (supported,) = repeat(calibration.genuine_run, 1000, jitter, coupling, n_runs=60).T
    assert_rate(supported, least=0.93)


@pytest.mark.parametrize("name", scenarios.IMPOSTORS)
def test_an_impostor_is_not_supported(name):
    trains = scenarios.IMPOSTORS[name](np.random.default_rng(0), 1000)
    assert infer(trains, n_resamples=2).verdict != "supported"


@pytest.mark.parametrize("n_cycles", [1000, 20_000])
def test_the_papers_pairs_at_its_lowest_noise_are_never_unsupported(n_cycles):
    models = [oi.simulate.FitzHughNagumo(0.01 * step) for step in range(1, 5)]
    models += [oi.simulate.PhaseOscillators(np.pi / 2 * step) for step in range(1, 5)]
    segments = oi.simulate.generate_many(models * 2, n_cycles, rng=0).segments
    assert "unsupported" not in [infer(segment).verdict for segment in segments]
