import numpy as np
import pytest
import quantities as pq

import neo_oscinfer as oi
from examples.benchmarks import studies
from examples.benchmarks.calibration import repeat
from neo_oscinfer._support.text import number
from tests.helpers import SIGMAS, check, coupled, infer


@pytest.mark.parametrize(
    "design",
    [("likelihood", 2, 0.57, 0), ("likelihood", 2, 0.57, 1), ("II", 2, 0.57, 0), ("I", 1, 1.2, 0)],
)
def test_the_planned_length_gives_the_precision(design):
    n_runs = 60 if design[0] == "I" else 200
    errors = repeat(studies.planning_run, *design, n_runs=n_runs)
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(0.1, rel=SIGMAS / np.sqrt(2 * n_runs))


def test_without_jitter_it_is_near_the_closed_form_of_an_autoregression():
    rho = np.exp(-0.5)
    expected = (1 - rho**2) / (rho * 0.5 * 0.05) ** 2
    assert oi.required_cycles(0.5, precision=0.05, jitter_known=True) == pytest.approx(
        expected, abs=2
    )


def test_jitter_may_have_a_unit():
    with_unit = oi.required_cycles(0.5, jitter=10 * pq.ms, noise=4e-4 * pq.s**2)
    assert with_unit == oi.required_cycles(0.5, jitter=0.5) > oi.required_cycles(0.5)


def test_the_length_check_quotes_it():
    result = infer(coupled(80), jitter=0)
    needed = oi.required_cycles(result.coupling.value, jitter_known=True)
    assert f"about {number(needed, 2)} cycles" in check(result, "length").message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coupling": 0}, "must lie between"),
        ({"precision": 10}, "write 10% as 0.1"),
        ({"method": "II", "n_trains": 1}, "needs the lag"),
        ({"method": "II", "jitter": 1}, "use the likelihood"),
        ({"jitter": 1 * pq.ms}, "Pass noise too"),
    ],
)
def test_an_impossible_plan_is_refused(options, message):
    with pytest.raises(oi.InputError, match=message):
        oi.required_cycles(**{"coupling": 0.5} | options)


@pytest.mark.no_cover
def test_the_length_planned_for_wander_gives_the_precision():
    model, n_runs = oi.simulate.LinearOscillators(0.5, wander=0.006), 40
    options = {"precision": 0.04, "noise": model.true_noise}
    n_cycles = oi.required_cycles(0.5, wander=model.true_wander, **options)
    assert n_cycles > oi.required_cycles(0.5, **options)
    results = [infer(model.generate(n_cycles, rng=seed), n_resamples=2) for seed in range(n_runs)]
    errors = np.array([result.coupling.value / model.true_coupling - 1 for result in results])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(0.04, rel=SIGMAS / np.sqrt(2 * n_runs))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"wander": 5 * pq.ms}, "Pass noise too"),
        ({"wander": 1, "wander_memory": 0}, "wander_memory"),
    ],
)
def test_a_wander_that_cannot_be_planned_for_is_refused(options, words):
    with pytest.raises(oi.InputError, match=words):
        oi.required_cycles(0.5, **options)
