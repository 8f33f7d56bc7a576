import numpy as np
import pytest

from neo_oscinfer.data.grid import Grid
from neo_oscinfer.statespace.model.components import TrailedPacemaker, UniformCoupling
from neo_oscinfer.wirings.all_to_all.standard import fit_model
from tests.helpers import SIGMAS
from tests.simulators import scenarios


@pytest.mark.parametrize("noise_ratio", [0.25, 2.0])
@pytest.mark.parametrize("missed", [0, 0.02])
def test_the_trailing_rival_recovers_the_noise_of_an_unseen_pacemaker(noise_ratio, missed):
    """Without gaps the spectrum is used, and with them the filter."""
    rng, n_cycles = np.random.default_rng(0), 50_000
    times = np.array(scenarios.trailed_pacemaker(rng, n_cycles, noise_ratio))
    times[rng.random(times.shape) < missed] = np.nan
    fit = fit_model(Grid.unbroken(times), jitter=0.0)
    noise = fit.refit(fit.model.replacing(UniformCoupling, TrailedPacemaker()))["noise"]
    # Only the slow frequencies, about a sixth of them at this pull, show the pacemaker.
    error = np.sqrt(2 / (n_cycles / 6))
    assert noise == pytest.approx(noise_ratio * scenarios.CV**2, rel=SIGMAS * error)
