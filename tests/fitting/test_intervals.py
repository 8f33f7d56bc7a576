import numpy as np
import pytest

from examples.benchmarks import scenarios
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.fitting.intervals import profile_intervals
from neo_oscinfer.fitting.standard import fit_model
from tests.helpers import assert_rate, coupled


def test_the_limits_lie_where_the_profile_reaches_chi_square():
    grid = Grid.unbroken(np.array(coupled(20_000, jitter=0.01)))
    fit, coupling, noise, _ = profile_intervals(fit_model(grid), 0.95)
    limits = [{"memory": np.exp(-limit)} for limit in (coupling.low, coupling.high)]
    for held in [*limits, {"noise": noise.low}, {"noise": noise.high}]:
        worse = fit.refit(fit.model.holding(**held), tolerance=1e-6)
        assert worse.deviance - fit.deviance == pytest.approx(3.84, abs=0.03)


@pytest.mark.no_cover
def test_short_recordings_are_covered():
    """Here χ² alone is too narrow, so this is where the Bartlett factor shows."""
    covered = []
    for seed in range(3000):
        fit = fit_model(Grid.unbroken(np.array(coupled(30, seed=seed))), jitter=0.0)
        _, coupling, noise, _ = profile_intervals(fit, 0.95)
        covered.append(
            [
                coupling.low <= 0.57 <= coupling.high,
                noise.low <= scenarios.true_noise(0.57) <= noise.high,
            ]
        )
    print(np.mean(covered, axis=0))
    for outcomes in np.transpose(covered):
        assert_rate(outcomes, least=0.95, most=0.985)
