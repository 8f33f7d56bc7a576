import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import neo_oscinfer as oi
from tests.helpers import coupled, infer

CYCLES = np.arange(1000)


def align(trains, **options):
    return oi.align_cycles(trains, time_unit="s", **options)


def assert_paired_as(cycles, truth):
    """Every column holds spikes of one true cycle, and stretches count the cycles rightly."""
    times = cycles.times.magnitude
    numbers = np.array(
        [np.interp(row, t, np.arange(len(t))) for row, t in zip(times, truth, strict=True)]
    )
    offsets = numbers - np.arange(cycles.n_cycles)
    for start, stop in cycles.stretches:
        assert np.nanmax(offsets[:, start:stop]) - np.nanmin(offsets[:, start:stop]) < 0.3


@pytest.mark.parametrize("n_trains", [1, 2, 5])
def test_clean_trains_come_back_whole(n_trains):
    trains = coupled(20_000, n_trains=n_trains)
    cycles = align(trains)
    np.testing.assert_array_equal(cycles.times.magnitude, trains)
    assert cycles.stretches.tolist() == [[0, 20_000]]


@pytest.mark.parametrize("n_trains", [1, 2, 4])
def test_missed_and_extra_spikes_are_found_and_counted(n_trains):
    truth = np.array(coupled(1000, n_trains=n_trains))
    missed, doubled = [10, 200, 201, 202, 700], [5, 300, 900]
    faulty = np.concatenate([np.delete(truth[0], missed), truth[0, doubled] + [0, 0.3, 0.6]])
    cycles = align([np.sort(faulty), *truth[1:]])
    truth[0, missed] = np.nan
    np.testing.assert_array_equal(cycles.times.magnitude, truth)
    assert (cycles.n_missing, cycles.n_extra, cycles.n_slips, cycles.n_unused) == (5, 3, 0, 0)


def test_a_stray_does_not_stand_in_for_a_missed_spike():
    first, second = coupled(1000)
    first[500] += 0.25
    cycles = align([first, second])
    assert np.isnan(cycles.times[0, 500])
    assert (cycles.n_missing, cycles.n_extra, len(cycles.stretches)) == (1, 1, 1)


@pytest.mark.parametrize("delay", [-0.45, 0.1, 0.45])
def test_different_starts_and_a_delay(delay):
    first, second = coupled(1000, delay=delay)
    cycles = align([first[:950], second[120:]])
    np.testing.assert_array_equal(cycles.times.magnitude, [first[120:950], second[120:950]])
    assert (cycles.n_missing, cycles.n_unused) == (0, 170)


def test_nearly_half_the_spikes_may_be_missing():
    cycles = align(coupled(3000, missed=0.45))
    assert_paired_as(cycles, coupled(3000))
    assert cycles.n_cycles > 2900
    assert float(cycles.period) == pytest.approx(1, abs=0.01)


def test_a_slip_ends_the_stretch_and_its_lags_are_left_out():
    first, second = coupled(1000)
    cycles = align([first, second + 0.5 * (1 + np.tanh((CYCLES - 500) / 5))])
    assert (cycles.n_slips, len(cycles.stretches)) == (1, 2)
    assert np.abs(np.diff(cycles.times.magnitude, axis=0)).max() < 5 * np.std(first - second)
    assert cycles.n_cycles > 950


@pytest.mark.parametrize("pause", [0.4, 2.5, 100.0, 1e9])
def test_no_period_is_measured_across_a_pause(pause):
    cycles = align([np.where(CYCLES < 400, times, times + pause) for times in coupled(1000)])
    assert cycles.stretches.tolist() == [[0, 400], [400, 1000]]


def test_one_trains_silence_is_not_counted_as_missing():
    first, second = coupled(1000)
    cycles = align([np.delete(first, range(300, 500)), second])
    assert (cycles.n_cycles, cycles.n_missing, cycles.n_unused) == (800, 0, 200)


@pytest.mark.parametrize(
    "warp",
    [
        lambda t: t + t**2 / 1000,
        lambda t: t + 8 * np.sin(t / 30),
        lambda t: np.maximum(t, 500 + 1.4 * (t - 500)),
    ],
    ids=["slowing threefold", "swinging", "a step"],
)
def test_a_changing_tempo_is_followed(warp):
    cycles = align([warp(times) for times in coupled(1000, missed=0.05)])
    assert_paired_as(cycles, [warp(times) for times in coupled(1000)])
    assert cycles.n_cycles > 985


@pytest.mark.parametrize("fault", [{"missed": 0.03}, {"extra": 0.01}])
@pytest.mark.parametrize("coupling", [0.2, 0.57, 1.2])
def test_method_two_survives_missed_and_extra_spikes(fault, coupling):
    clean = infer(coupled(20_000, coupling), method="II")
    faulty = infer(coupled(20_000, coupling, **fault), method="II")
    assert faulty.coupling.value == pytest.approx(clean.coupling.value, rel=0.1)
    assert float(faulty.noise.value) == pytest.approx(float(clean.noise.value), rel=0.1)


@given(st.lists(st.lists(st.floats(0, 60, width=32), max_size=60), min_size=1, max_size=3))
def test_every_spike_of_any_input_is_accounted_for(trains):
    cycles = align([np.sort(times) for times in trains], t_start=5)
    used = np.count_nonzero(~np.isnan(cycles.times))
    assert used + cycles.n_extra + cycles.n_unused + cycles.n_outside == sum(map(len, trains))
    assert min(cycles.n_extra, cycles.n_unused) >= 0
    for row, times in zip(cycles.times.magnitude, trains, strict=True):
        assert set(row[~np.isnan(row)]) <= set(times)


@pytest.mark.parametrize("step", [1 / 20, 1 / 29.97, 0.004])
@pytest.mark.parametrize("decimals", [3, 12])
def test_frames_are_recognised_even_when_saved_with_few_decimals(step, decimals):
    trains = [np.round(t + 0.123, decimals) for t in coupled(frame_interval=step, missed=0.05)]
    assert float(infer(trains).statistics.resolution) == pytest.approx(step, rel=1e-4)


@pytest.mark.parametrize(("unit", "scale", "step"), [("s", 1, 2.0**-7), ("ms", 1000, 0.008)])
def test_single_precision_is_recognised_after_a_cast(unit, scale, step):
    trains = [((t + 86_400) * scale).astype(np.float32).astype(float) for t in coupled()]
    assert float(infer(trains, time_unit=unit).statistics.resolution) == pytest.approx(
        step, rel=1e-4
    )


@pytest.mark.parametrize("swing", [0, 0.05, 0.1])
def test_alternans_is_not_taken_for_frames(swing):
    times = CYCLES + (coupled(1000)[0] - CYCLES) / 5 + swing * (-1.0) ** CYCLES
    assert infer(times).statistics.resolution == 0
