import numpy as np
import pytest
import quantities as pq

import neo_oscinfer as oi
from tests.helpers import SIGMAS, assert_rate

N = 20_000
CLOCK = np.arange(1.0, N + 1)


def faulty(**faults):
    return [train.magnitude for train in oi.add_faults([CLOCK * pq.s] * 2, rng=0, **faults)]


def test_jitter_is_independent_and_of_the_given_size():
    errors = np.array(faulty(jitter=10 * pq.ms)) - CLOCK
    assert errors.std() == pytest.approx(0.01, rel=SIGMAS / np.sqrt(4 * N))
    assert abs(np.corrcoef(errors)[0, 1]) < SIGMAS / np.sqrt(N)


def test_spikes_are_missed_and_added_at_the_given_rates():
    times = faulty(missed=0.05, extra=0.02)[0]
    assert_rate(~np.isin(CLOCK, times), least=0.05, most=0.05)
    assert np.count_nonzero(times % 1) == pytest.approx(0.02 * N, abs=SIGMAS * np.sqrt(0.02 * N))


def test_drift_is_shared_and_a_delay_is_not():
    first, second = faulty(drift=0.03, delay=0.2 * pq.s)
    assert np.log(np.diff(first)).std() == pytest.approx(0.03)
    np.testing.assert_allclose(second - first, 0.2)


@pytest.mark.parametrize("faults", [{"missed": 5}, {"jitter": 0.01}, {"frame_interval": -1 * pq.s}])
def test_senseless_faults_are_refused(faults):
    with pytest.raises(oi.InputError, match=next(iter(faults))):
        faulty(**faults)
