import numpy as np
import pytest
from scipy.optimize import lsq_linear

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from neo_oscinfer.statespace import optimiser
from neo_oscinfer.statespace.engines.objective import Point
from neo_oscinfer.statespace.optimiser import FINAL, Bounds, minimise, quadratic_minimum
from tests.helpers import check, coupled, infer

OPEN = Bounds(np.full(2, -np.inf), np.full(2, np.inf), np.full(2, np.inf))


@pytest.mark.parametrize("seed", range(20))
def test_the_bounded_step_matches_scipy(seed):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(9, 6)) * 10.0 ** rng.integers(-2, 3, 6), rng.normal(size=9)
    low, high, start = np.zeros(6), rng.choice([0.3, np.inf], 6), rng.choice([0, 0.2], 6)
    gradient = matrix.T @ (matrix @ start - target)
    found = quadratic_minimum(start, gradient, matrix.T @ matrix, low, high)
    expected = lsq_linear(matrix, target, (low, high), method="bvls", tol=1e-14).x
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-7)


def rosenbrock(values):
    x, y = values
    residuals, slopes = np.array([10 * (y - x**2), 1 - x]), np.array([[-20 * x, 10], [-1, 0]])
    return Point(
        values, residuals @ residuals, 2 * residuals @ slopes, lambda: 2 * slopes.T @ slopes
    )


def test_a_curved_valley_is_followed_to_its_minimum():
    point, converged, _ = minimise(rosenbrock, np.array([-1.2, 1.0]), OPEN, FINAL)
    assert converged
    assert point.values == pytest.approx([1, 1], abs=0.01)


@pytest.mark.parametrize("deviance", [np.sum, lambda _: 0.0, lambda _: np.nan, lambda _: np.inf])
def test_a_search_without_a_minimum_says_so(deviance):
    """A slope without end, a gradient that misleads, and a filter that broke down."""

    def objective(values):
        return Point(values, float(deviance(values)), np.full(2, 3.0), lambda: np.eye(2))

    assert not minimise(objective, np.zeros(2), OPEN).converged


@pytest.mark.parametrize("function", [oi.infer, oi.infer_network])
def test_a_fit_that_did_not_converge_is_not_supported(function, monkeypatch):
    trains = coupled(2000, jitter=0.005)
    assert quietly(function, trains, time_unit="s", rng=0).verdict == "supported"

    def giving_up(*arguments, **options):
        return minimise(*arguments, **options)._replace(converged=False)

    monkeypatch.setattr("neo_oscinfer.statespace.fit.minimise", giving_up)
    assert quietly(function, trains, time_unit="s", rng=0).verdict != "supported"


def test_a_search_that_runs_out_of_steps_is_named(monkeypatch):
    monkeypatch.setattr(optimiser, "_MAX_STEPS", 0)
    result = infer(coupled(300))
    assert result.verdict != "supported"
    assert "did not converge" in check(result, "fit").message


@pytest.mark.parametrize("swing", [0.02, 0.1])
def test_the_search_converges_where_the_period_changes_smoothly(swing):
    for seed in range(12):
        waving = [times + swing * 40 * np.sin(times / 40) for times in coupled(800, seed=seed)]
        finding = check(infer(waving), "fit")
        assert finding.status != "untested"
        assert "did not converge" not in finding.message
