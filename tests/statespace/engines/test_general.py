"""The general engine against statsmodels, and the fast one against the general one."""

import numpy as np
import pytest
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from neo_oscinfer.data.grid import Grid
from neo_oscinfer.statespace.engines import likelihood_of
from neo_oscinfer.statespace.engines.alike import AlikeLikelihood
from neo_oscinfer.statespace.engines.general import GeneralLikelihood
from neo_oscinfer.statespace.engines.observations import Observations
from neo_oscinfer.statespace.model import STANDARD
from neo_oscinfer.statespace.model.components import (
    Delays,
    HeldCells,
    Jitter,
    TrailedPacemaker,
    Trend,
    TrialDelays,
    UniformCoupling,
)
from neo_oscinfer.statespace.model.drive import DrivePull, DriveSteps, FollowerWander, MutualPull
from neo_oscinfer.statespace.model.oscillators import Model
from neo_oscinfer.statespace.model.pairwise import OnceACycle, PairwiseCoupling, every_pull
from neo_oscinfer.statespace.model.terms import Component, Parameter, Start, State
from neo_oscinfer.statespace.model.wander import CommonWander, OwnWander
from neo_oscinfer.wirings.pairwise.fitting import network_model
from tests.helpers import coupled

SCALE = 0.02


class Colour(Component):
    """A fluctuation of its own memory on each spike: a term that the package does not have."""

    def __init__(self, name, is_own):
        self.name = name
        self.parameters = (Parameter(name), Parameter(f"{name} memory", is_variance=False))
        self.states = (State(name, Start.STATIONARY, is_own, is_seen=True),)

    def write(self, terms, values):
        terms.carry(self.name, self.name, values[f"{self.name} memory"])
        terms.disturb(self.name, values[self.name])


MODELS = {
    "standard": STANDARD,
    "paced": STANDARD.replacing(UniformCoupling, TrailedPacemaker()).including(Trend()),
    "driven": Model(DrivePull(), MutualPull(), FollowerWander(2), DriveSteps(), Delays(), Jitter()),
    "in a tissue": STANDARD.including(HeldCells(), TrialDelays(), CommonWander()),
    "wander": STANDARD.including(OwnWander(), Trend()),
    "9 parameters": STANDARD.including(Colour("own", True), Colour("common", False)),
    "17 parameters": STANDARD.including(*(Colour(f"colour {n}", n % 2 == 0) for n in range(6))),
}


class FreshDelays(Delays):
    """As the general engine takes them: unknown again in each stretch."""

    states = (State("delay", Start.UNKNOWN, is_own=True, is_seen=True),)


def gappy(n_cycles, n_trains, stretches=None):
    rng = np.random.default_rng(0)
    times = np.array(coupled(n_cycles, n_trains=n_trains))
    inputs = times.mean(axis=0) + rng.normal(0, SCALE, n_cycles)
    times[rng.random(times.shape) < 0.1] = np.nan
    return Grid(times, np.array(stretches or [[0, n_cycles]]), inputs)


@pytest.mark.parametrize("n_trains", [1, 2, 4])
@pytest.mark.parametrize("name", MODELS)
def test_the_fast_engine_agrees_with_the_general_one(name, n_trains):
    model = MODELS[name].replacing(Delays, FreshDelays())
    grid = gappy(90, n_trains, [[0, 40], [40, 90]])
    observations = Observations(
        grid if model.has_input else Grid(grid.times, grid.stretches), SCALE
    )
    values = np.random.default_rng(1).uniform(0.1, 0.7, len(model.names))
    values[model.names.index("noise")] /= 10  # which keeps a pacemaker's held noise above zero
    fast, general = (engine(model, observations) for engine in (AlikeLikelihood, GeneralLikelihood))
    assert fast(values).deviance == pytest.approx(general(values).deviance, abs=1e-5)
    assert fast(values).gradient == pytest.approx(general(values).gradient, rel=0.01, abs=0.02)
    np.testing.assert_allclose(fast.innovations(values), general.innovations(values), atol=1e-5)


@pytest.mark.parametrize("name", MODELS)
def test_an_unbroken_pair_s_smaller_state_changes_nothing(name):
    model, grid = MODELS[name], gappy(90, 2)
    observations = Observations(grid if model.has_input else Grid.unbroken(grid.times), SCALE)
    values = np.random.default_rng(1).uniform(0.1, 0.7, len(model.names))
    values[model.names.index("noise")] /= 10
    fast, general = (engine(model, observations) for engine in (AlikeLikelihood, GeneralLikelihood))
    assert fast(values).deviance == pytest.approx(general(values).deviance, abs=1e-5)
    np.testing.assert_allclose(fast.innovations(values), general.innovations(values), atol=1e-5)


def test_every_lane_s_deviance_is_that_of_its_own_values():
    likelihood = AlikeLikelihood(MODELS["driven"], Observations(gappy(200, 2), SCALE))
    variants = np.random.default_rng(1).uniform(0.1, 0.7, (len(likelihood.names), 16))
    expected = [likelihood(values.copy()).deviance for values in variants.T]
    assert likelihood.deviances(variants) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["standard", "wander", "9 parameters"])
def test_the_filter_and_the_spectrum_expect_the_same_curvature(name):
    model, grid = MODELS[name], Grid.unbroken(np.array(coupled(4001, n_trains=3)))
    values = np.random.default_rng(1).uniform(0.1, 0.7, len(model.names))
    fast, general = (
        engine(model, Observations(grid, SCALE))(values).curvature
        for engine in (AlikeLikelihood, GeneralLikelihood)
    )
    sizes = np.sqrt(np.diag(fast))
    # The general engine sums over bands up to 0.23 radians wide, which costs a few percent.
    np.testing.assert_allclose(*(x / np.outer(sizes, sizes) for x in (fast, general)), atol=0.05)


@pytest.fixture(params=[PairwiseCoupling, OnceACycle])
def network(request):
    grid = Grid.unbroken(gappy(1500, 3).times)
    likelihood = likelihood_of(
        network_model(grid, SCALE, every_pull(3), request.param), Observations(grid, SCALE)
    )
    return likelihood, np.random.default_rng(0).uniform(0.05, 0.4, len(likelihood.names))


def test_a_network_s_deviance_agrees_with_statsmodels(network):
    likelihood, values = network
    system, times = likelihood.model.system(values[:, None], 3), likelihood.observations.whole()[0]
    size = len(system.transition[0])
    theirs = KalmanFilter(
        3,
        size,
        design=np.eye(size)[system.seen].sum(axis=1),
        selection=np.eye(size),
        transition=system.transition[0],
        state_cov=system.disturbance[0],
        obs_cov=np.diag(system.jitters[0]),
        tolerance=0,
    )
    theirs.bind(times)
    theirs.initialize_known(np.zeros(size), system.prior[0])
    expected = -2 * theirs.loglike() - np.isfinite(times).sum() * np.log(2 * np.pi)
    assert likelihood(values).deviance == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("strength", [1, 10])
def test_a_network_s_slopes_are_how_its_matrices_change(network, strength):
    likelihood, values = network
    model, values = likelihood.model, strength * values[:, None]
    slopes = model.component(PairwiseCoupling).slopes(dict(zip(model.names, values, strict=True)))
    for name, exact in zip(("transition", "disturbance"), slopes, strict=True):
        for nudge, slope in zip(1e-4 * np.eye(len(values))[..., None], exact, strict=False):
            up, down = (getattr(model.system(values + x, 3), name) for x in (nudge, -nudge))
            np.testing.assert_allclose(slope, (up - down)[0, :3, :3] / 2e-4, rtol=0, atol=1e-7)


def test_a_network_s_gradient_is_the_deviance_s_slope(network):
    likelihood, values = network
    nudges = 1e-4 * np.eye(len(values))
    slopes = [likelihood(values + x).deviance - likelihood(values - x).deviance for x in nudges]
    assert likelihood(values).gradient == pytest.approx(np.divide(slopes, 2e-4), abs=0.01)
