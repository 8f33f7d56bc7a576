import neo
import numpy as np
import pytest
import quantities as pq

import neo_oscinfer as oi
from tests.helpers import SIGMAS, coupled, infer
from tests.simulators.scenarios import true_noise


def test_variances_follow_their_definition():
    times = coupled(500)[0]
    period = np.diff(times).mean()
    expected = [np.mean((times[m:] - times[:-m] - m * period) ** 2) for m in range(1, 6)]
    train = neo.SpikeTrain(times * 1000, units="ms", t_stop=1e6)
    np.testing.assert_allclose(oi.period_variances(train, max_order=5).magnitude, expected)
    assert oi.period_variances(train).units == pq.s**2


def test_covariances_match_the_closed_form():
    n, coupling = 200_000, 0.57
    zeta_squared, rho = 2 * true_noise(coupling) / coupling, np.exp(-coupling)
    expected = -zeta_squared / 4 * (1 - rho) ** 2 * rho ** np.arange(3)
    found = oi.period_covariances(coupled(n)[0], max_lag=3, time_unit="s").magnitude
    np.testing.assert_allclose(found, expected, atol=SIGMAS * 0.02**2 / np.sqrt(n))


def test_the_lag_is_centred_unless_asked_otherwise():
    first, second = coupled(500, delay=0.1)
    assert float(oi.lag_sd([first, second], time_unit="s")) == pytest.approx(np.std(first - second))
    about_zero = oi.lag_sd([first, second], center=False, time_unit="s")
    assert float(about_zero) == pytest.approx(np.sqrt(np.mean((first - second) ** 2)))


def test_many_trains_give_the_papers_zeta_hat():
    times = np.array(coupled(500, n_trains=5))
    expected = 2 * np.sqrt(np.mean((times - times.mean(axis=0)) ** 2))
    assert float(oi.lag_sd(times, center=False, time_unit="s")) == pytest.approx(expected)


def test_missing_spikes_do_not_shrink_zeta_hat():
    clean, holed = (
        oi.align_cycles(coupled(20_000, n_trains=4, missed=m), time_unit="s") for m in (0, 0.3)
    )
    assert float(oi.lag_sd(holed) / oi.lag_sd(clean)) == pytest.approx(
        1, abs=SIGMAS / np.sqrt(60_000)
    )


def test_orders_count_cycles_not_spikes():
    times = np.delete(np.arange(40.0), [7, 20, 21])
    assert oi.period_variances(times, time_unit="s").magnitude == pytest.approx(0, abs=1e-20)


def test_spikes_left_out_are_announced():
    times = np.sort(np.append(coupled(200)[0], 50.5))
    with pytest.warns(oi.OscinferWarning, match="left out 1 spike"):
        oi.period_variances(times, time_unit="s")


@pytest.mark.parametrize("oscillator", [0, 1, None])
def test_infer_uses_these_statistics_and_formulas(oscillator):
    trains = coupled()
    result = infer(trains, method="II", oscillator=oscillator)
    variances = oi.period_variances(
        trains if oscillator is None else trains[oscillator], time_unit="s"
    )
    expected = oi.method_two(*variances[:2], oi.lag_sd(trains, time_unit="s"))
    np.testing.assert_allclose(result.statistics.period_variances.magnitude, variances.magnitude)
    assert result.coupling.value == pytest.approx(expected.coupling)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: oi.lag_sd([1, 2, 3, 4], time_unit="s"), "two or more"),
        (lambda: oi.period_variances([1, 2, 3], time_unit="s"), "too few"),
        (lambda: oi.period_variances([1, 2, 3], max_order=0, time_unit="s"), "max_order"),
    ],
)
def test_impossible_requests_are_refused(call, message):
    with pytest.raises(oi.InputError, match=message):
        call()
