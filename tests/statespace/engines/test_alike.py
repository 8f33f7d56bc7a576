"""The fast engine against statsmodels and against the covariance matrix written out."""

import warnings

import numpy as np
import pytest
from scipy.linalg import block_diag, null_space
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.mlemodel import MLEModel

from examples.benchmarks.calibration import likelihood_answer
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.statespace.engines import likelihood_of
from neo_oscinfer.statespace.engines.observations import Observations
from neo_oscinfer.statespace.model import STANDARD
from neo_oscinfer.statespace.model.components import RigidPacemaker, Trend, UniformCoupling
from neo_oscinfer.wirings.all_to_all.intervals import profile_intervals
from neo_oscinfer.wirings.all_to_all.standard import fit_model
from tests.helpers import SIGMAS, coupled, infer
from tests.simulators import scenarios

SCALE = 0.02
SMOOTH = STANDARD.including(Trend())
FIRST = {"memory": 0.6, "noise": 0.5, "lag_noise": 0.7, "jitter": 0.2, "drift": 1e-3, "trend": 1e-5}
SECOND = {"memory": 0.3, "noise": 0.8, "lag_noise": 0.4, "jitter": 0.05, "drift": 0, "trend": 0}


def point_at(model, grid, values):
    likelihood = likelihood_of(model, Observations(grid, SCALE))
    return likelihood(np.array([values[name] for name in likelihood.names], dtype=float))


def dense_deviance(grid, is_paced, *, memory, noise, lag_noise, jitter, drift, trend):
    """−2 log likelihood of the contrasts that origins, periods and delays don't affect."""
    n = grid.n_trains
    mixing = lag_noise * (np.eye(n) - (n > 1 and not is_paced) / n)
    blocks, lines, delays, values = [], [], [], []
    for start, stop in grid.stretches:
        k = np.arange(stop - start)
        lever = np.maximum(k[:, None] - k - 1, 0)
        clock = noise * np.minimum.outer(k, k) + drift * lever @ lever.T
        clock += trend * lever @ (grid.n_cycles + np.minimum.outer(k, k)) @ lever.T
        relaxing = memory ** np.abs(k[:, None] - k) / (1 - memory**2)
        blocks.append(np.kron(np.ones((n, n)), clock) + np.kron(mixing, relaxing))
        lines.append(np.tile(np.column_stack([k**0, k]), (n, 1)))
        delays.append(np.repeat(np.eye(n), len(k), axis=0))
        values.append(grid.times[:, start:stop].ravel() / SCALE)
    values = np.concatenate(values)
    seen = ~np.isnan(values)
    contrasts = null_space(np.hstack([block_diag(*lines), np.vstack(delays)])[seen].T)
    covariance = (block_diag(*blocks) + jitter * np.eye(len(seen)))[np.ix_(seen, seen)]
    covariance, values = contrasts.T @ covariance @ contrasts, contrasts.T @ values[seen]
    return np.linalg.slogdet(covariance)[1] + values @ np.linalg.solve(covariance, values)


@pytest.mark.parametrize("n_trains", [1, 2, 3, 6])
@pytest.mark.parametrize("is_paced", [False, True])
def test_the_filter_matches_the_written_out_covariance(n_trains, is_paced):
    times = np.array(coupled(60, n_trains=n_trains)) + 0.03 * np.arange(n_trains)[:, None]
    times[np.random.default_rng(1).random(times.shape) < 0.15] = np.nan
    grid = Grid(times, np.array([[0, 25], [25, 60]]))
    model = SMOOTH.replacing(UniformCoupling, RigidPacemaker()) if is_paced else SMOOTH
    expected = dense_deviance(grid, is_paced, **FIRST) - dense_deviance(grid, is_paced, **SECOND)
    found = point_at(model, grid, FIRST).deviance - point_at(model, grid, SECOND).deviance
    assert found == pytest.approx(expected, abs=1e-3)  # the vague prior's variance is finite


@pytest.mark.parametrize(("n_cycles", "n_trains"), [(200, 2), (3000, 1), (3000, 3), (200, 10)])
def test_the_gradient_is_that_of_the_deviance(n_cycles, n_trains):
    grid = Grid.unbroken(np.array(coupled(n_cycles, n_trains=n_trains)))
    for name, slope in zip(SMOOTH.names, point_at(SMOOTH, grid, FIRST).gradient, strict=True):
        above, below = (
            point_at(SMOOTH, grid, FIRST | {name: FIRST[name] * factor}).deviance
            for factor in (1.01, 0.99)
        )
        assert slope == pytest.approx((above - below) / (0.02 * FIRST[name]), rel=0.01, abs=0.1)


@pytest.mark.parametrize(
    ("n_cycles", "n_trains", "missed"),
    [(6000, 1, 0), (6000, 2, 0), (6000, 4, 0), (400, 10, 0), (400, 9, 0.12), (150, 17, 0.25)],
)
def test_the_short_cuts_agree_with_the_joint_filter(n_cycles, n_trains, missed, monkeypatch):
    jitter = 0.01 * (n_trains > 1)
    times = np.array(coupled(n_cycles, n_trains=n_trains, jitter=jitter, drift=0.01))
    times[np.random.default_rng(1).random(times.shape) < missed] = np.nan
    grid = Grid.unbroken(times)
    quick = profile_intervals(fit_model(grid), 0.95).estimates
    monkeypatch.setattr("neo_oscinfer.statespace.engines.observations.MIN_SPECTRAL_CYCLES", np.inf)
    monkeypatch.setattr(Observations, "are_many", False)
    joint = profile_intervals(fit_model(grid), 0.95).estimates
    assert quick["coupling"].value != joint["coupling"].value
    for ours, exact in ((quick[name], joint[name]) for name in ("coupling", "noise")):
        for end in ("value", "standard_error", "low", "high"):
            assert abs(getattr(ours, end) - getattr(exact, end)) < exact.standard_error / 2


@pytest.mark.parametrize(("n_trains", "n_cycles", "missed"), [(2, 1500, 0.05), (1, 20_000, 0)])
def test_a_smooth_drift_does_not_take_over_the_noise(n_trains, n_cycles, missed):
    ratios = []
    for seed in range(40):
        clean = coupled(n_cycles, n_trains=n_trains, seed=seed, missed=missed)
        waving = [times + 0.03 * 250 * np.sin(times / 250) for times in clean]
        ratios.append(likelihood_answer(waving).noise.value / likelihood_answer(clean).noise.value)
    assert abs(np.mean(ratios) - 1) < max(0.05, SIGMAS * np.std(ratios) / np.sqrt(40))


class PairModel(MLEModel):
    """The state is the mean time, the period, the lag and the delay."""

    def __init__(self, times):
        super().__init__(times, k_states=4, k_posdef=3)
        self["design"] = [[1, 0, 0.5, 0.5], [1, 0, -0.5, -0.5]]
        self["transition"] = [[1, 1, 0, 0], [0, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1]]
        self["selection"] = np.eye(4, 3)

    def update(self, params, **kwargs):
        coupling, noise, zeta_squared, jitter, drift = np.exp(super().update(params, **kwargs))
        rho = np.exp(-coupling)
        self["transition", 2, 2] = rho
        self["state_cov"] = np.diag([noise, drift, zeta_squared * (1 - rho**2)])
        self["obs_cov"] = jitter * np.eye(2)
        self.initialize_known(np.zeros(4), np.diag([1e6, 1e6, zeta_squared, 1e6]))


def test_a_faulty_pair_gets_the_estimate_of_statsmodels():
    result = infer(coupled(1000, jitter=0.01, missed=0.05, drift=0.02, delay=0.1))
    assert len(result.cycles.stretches) == 1
    times = (result.cycles.times.magnitude - np.arange(1, result.cycles.n_cycles + 1)) / SCALE
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = np.log([1, 1, 1, 0.5, 1e-3])
        oracle = PairModel(times.T).fit(
            start, method="nm", maxiter=5000, xtol=1e-6, ftol=1e-10, disp=False, cov_type="none"
        )
    coupling, noise, _, jitter, _ = np.exp(oracle.params)
    pairs = zip(
        (result.coupling, result.noise, result.jitter),
        (coupling, noise * SCALE**2, np.sqrt(jitter) * SCALE),
        strict=True,
    )
    for ours, theirs in pairs:
        assert float(ours.value) == pytest.approx(theirs, abs=0.02 * float(ours.standard_error))


def test_one_train_gets_the_estimate_of_an_arma_fit():
    (train,) = coupled(10_000, n_trains=1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        _, ar, ma, variance = ARIMA((np.diff(train) - 1) / SCALE, order=(1, 0, 1)).fit().params
    result = infer(train)
    noise = variance * ((1 + ma) / (1 - ar) * SCALE) ** 2  # the spectrum at frequency zero
    # ARIMA has no drift, so the two agree only within a part of their error.
    assert result.coupling.value == pytest.approx(
        -np.log(ar), abs=result.coupling.standard_error / 2
    )
    assert float(result.noise.value) == pytest.approx(
        noise, abs=float(result.noise.standard_error) / 2
    )


def test_the_filter_s_curvature_is_the_mean_second_derivative():
    """At the truth, the information that the filter expects is the spread of its gradient."""
    lag_noise = scenarios.true_noise(0.57) * -np.expm1(-2 * 0.57) / 0.57 / SCALE**2
    truth = {"memory": np.exp(-0.57), "noise": scenarios.true_noise(0.57) / SCALE**2}
    truth |= {"lag_noise": lag_noise, "jitter": 0.0, "drift": 0.0}
    n_runs = 1000
    grids = (Grid.unbroken(np.array(coupled(300, seed=seed))) for seed in range(n_runs))
    points = [point_at(STANDARD, grid, truth) for grid in grids]
    places = [STANDARD.names.index(name) for name in ("memory", "noise", "lag_noise")]
    spread = np.var([point.gradient for point in points], axis=0)[places]
    expected = 2 * np.mean([np.diag(point.curvature) for point in points], axis=0)[places]
    assert spread == pytest.approx(expected, rel=SIGMAS * np.sqrt(2 / n_runs))


def test_fresh_lags_ignore_how_large_the_lags_begin():
    """Trials that begin in step look far more strongly coupled, unless their starts are free."""
    n_trials, n_cycles, memory = 200, 20, np.exp(-0.1)
    kicks = np.random.default_rng(0).normal(0, SCALE, (2, n_trials, n_cycles))
    kicks[..., 0] = 0
    lags, clock = lfilter([1], [1, -memory], kicks[0]), np.cumsum(1 + kicks[1])
    starts = n_cycles * np.arange(n_trials)
    times = clock + np.outer([0.5, -0.5], lags.ravel())
    plain = fit_model(Grid(times, np.column_stack([starts, starts + n_cycles])), jitter=0.0)
    fresh = plain.refit(fresh_lags=True)
    assert plain.limit("coupling", -SIGMAS) > 0.1
    assert fresh.limit("coupling", -SIGMAS) < 0.1 < fresh.limit("coupling", SIGMAS)
