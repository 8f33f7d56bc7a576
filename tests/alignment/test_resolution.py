import numpy as np
import pytest

from neo_oscinfer.alignment import resolution
from tests.helpers import assert_rate, check, coupled, infer
from tests.simulators import scenarios


def test_the_short_transform_clears_no_train_that_clusters(monkeypatch):
    rng, trains = np.random.default_rng(0), []
    for _ in range(100):
        times = scenarios.wandering(rng, rng.integers(50, 200), rng.uniform(0.005, 0.05))
        frame = 1 / rng.uniform(4, 100)
        # Drawn towards the frames by about as much as can just be seen.
        trains.append(times - rng.uniform(0.09, 0.2) * frame * np.sin(2 * np.pi * times / frame))
    screened = [resolution.clustering_of(times, 1.0) for times in trains]
    monkeypatch.setattr(resolution, "_LENIENCY", 0.0)
    assert screened == [resolution.clustering_of(times, 1.0) for times in trains]
    assert 10 < np.count_nonzero([step for step, _ in screened]) < 90


def test_frames_that_were_saved_in_milliseconds_are_counted_rightly():
    rng, frame, is_right = np.random.default_rng(0), 1 / 60, []
    for period in rng.uniform(0.5, 1.3, 100):
        times = np.ceil(period * scenarios.wandering(rng, 300, 0.01) / frame) * frame
        step = resolution.resolution_of(times.round(3), period)
        is_right.append(step == pytest.approx(frame, rel=1e-3))
    assert_rate(is_right, least=0.99)


def test_a_steady_rhythm_s_sideband_is_not_taken_for_the_frames():
    rng, frame, is_right = np.random.default_rng(0), 1 / 30, []
    for period in rng.uniform(0.5, 1.3, 50):
        times = period * scenarios.wandering(rng, 2000, 0.006)
        times -= 0.18 * frame * np.sin(2 * np.pi * times / frame)
        if step := resolution.clustering_of(times, period)[0]:
            is_right.append(step == pytest.approx(frame, rel=1e-3))
    assert_rate(is_right, least=0.99)


def test_the_frames_are_named_where_only_one_train_lies_on_them():
    filmed, exact = coupled(500)
    result = infer([np.ceil(filmed / 0.04) * 0.04, exact])
    assert "steps of 40.0 ms" in check(result, "resolution").message
