import re

import neo
import numpy as np
import pytest
import quantities as pq

import neo_oscinfer as oi
from neo_oscinfer.events.detector import Detector
from tests.helpers import coupled, run
from tests.simulators import traces as catalogue

RATE = 200
TIMES = np.arange(0, 62, 1 / RATE)
BEATS = coupled(60)[0] + 1
BELLS = catalogue.drawn(TIMES, BEATS, catalogue.hill(0.04))


def signal_of(*columns, unit="mV"):
    values = np.column_stack(columns)
    values = values + np.random.default_rng(0).normal(0, 0.002, values.shape) * np.ptp(values, 0)
    names = {"channel_names": np.array(list("abc"[: len(columns)]))}
    return neo.AnalogSignal(values, unit, sampling_rate=RATE * pq.Hz, array_annotations=names)


def bell_reaches(level):
    return BEATS - 0.04 * np.sqrt(-2 * np.log(level))


def test_the_period_chooses_between_two_rhythms():
    signal = signal_of(np.sin(2 * np.pi * (TIMES - 5) / 10) + 0.3 * BELLS)
    (slow,), (fast,) = (oi.detect_events(signal, period=guess * pq.s) for guess in (12, 0.8))
    assert slow.magnitude == pytest.approx(np.arange(5, 60, 10), abs=0.2)
    assert fast.magnitude == pytest.approx(bell_reaches(0.5), abs=0.01)


def test_a_rough_period_does_not_move_the_events():
    short, long = (oi.detect_events(signal_of(BELLS), period=x * pq.s)[0] for x in (0.7, 1.4))
    np.testing.assert_array_equal(short.magnitude, long.magnitude)
    assert len(short) == len(BEATS)


@pytest.mark.parametrize("option", [{"min_interval": 0.4 * pq.s}, {"period": 1 * pq.s}])
def test_a_twin_is_left_out(option):
    signal = signal_of(BELLS + np.roll(BELLS, RATE // 4))
    assert len(oi.detect_events(signal)[0]) == 2 * len(BEATS)
    (train,) = oi.detect_events(signal, **option)
    assert train.magnitude == pytest.approx(bell_reaches(0.5), abs=0.01)


def test_timing_by_the_peak():
    (train,) = oi.detect_events(signal_of(BELLS), timing="peak")
    assert train.magnitude == pytest.approx(BEATS, abs=0.001)


def test_timing_by_phase_ignores_harmonics():
    phase = 2 * np.pi * (TIMES - 0.75)
    (train,) = oi.detect_events(signal_of(np.sin(phase) + 0.3 * np.cos(2 * phase)), timing="phase")
    assert train.magnitude == pytest.approx(np.arange(61) + 0.75, abs=0.002)


@pytest.mark.parametrize(
    "threshold",
    [
        ["-50mV", "10 mV"],
        [-0.05, 0.01],
        [-50, 10] * pq.mV,
        {"b": 10 * pq.mV, "a": "−50000µV"},
    ],
)
def test_a_level_for_each_channel_in_any_unit(threshold):
    volts = BELLS / 10 - 0.07
    low, high = oi.detect_events(signal_of(volts, volts, unit="V"), threshold=threshold)
    assert low.magnitude == pytest.approx(bell_reaches(0.2), abs=0.002)
    assert high.magnitude == pytest.approx(bell_reaches(0.8), abs=0.002)


def test_a_table_s_heading_gives_the_unit_and_other_channels_need_no_level(tmp_path):
    table, output = tmp_path / "patch.csv", tmp_path / "events.csv"
    columns = np.column_stack([TIMES, 100 * BELLS - 70, BELLS])
    np.savetxt(table, columns, "%.6f", ",", header="time_s,Vm (mV),calcium", comments="")
    assert run("events", table, "--threshold", "Vm=-0.05V", "--output", output).exit_code == 0
    found = {train.name: train.magnitude for train in oi.read_spiketrains(output)}
    assert found["Vm (mV)"] == pytest.approx(bell_reaches(0.2), abs=0.001)
    assert found["calcium"] == pytest.approx(bell_reaches(0.5), abs=0.005)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"threshold": "high"}, "not a level.*-20mV"),
        ({"threshold": "3pA"}, r"signal's unit \(mV\)"),
        ({"threshold": [1, 2, 3]}, "3 thresholds for 2 channels"),
        ({"threshold": {"c": 1}}, "channel c, which is not among"),
        ({"threshold": np.nan}, "threshold"),
        ({"period": 1 * pq.ms}, "cannot show.*Check its unit"),
        ({"period": 1 * pq.h}, "cannot show.*Check its unit"),
        ({"period": -1 * pq.s}, "period"),
        ({"period": 1}, "unit"),
        ({"period": 1 * pq.s, "min_interval": 2 * pq.s}, "shorter than period"),
        ({"timing": "onset"}, "upstroke.*peak.*phase"),
    ],
)
def test_a_bad_option_is_refused_with_its_remedy(options, words):
    with pytest.raises(oi.InputError, match=words):
        oi.detect_events(signal_of(BELLS, BELLS), **options)


@pytest.mark.parametrize(
    ("values", "options", "words", "absent"),
    [
        (np.array([-61.0, -59]), {}, "runs from -61.0 to -59.0 mV.*--period", "Move"),
        (None, {}, r"runs from -6\d.* to -5\d.* mV.*--period.*--threshold", "Move"),
        (None, {"period": 1 * pq.s}, "--threshold", "--period"),
        (None, {"threshold": "20mV"}, "does not cross 20.0 upwards. Move", "--threshold"),
        (np.full(1000, 3.0), {}, "flat, at 3.00 mV.*unit_ids", "--threshold"),
    ],
)
def test_an_empty_channel_says_what_it_holds_and_what_to_try(values, options, words, absent):
    values = np.random.default_rng(0).normal(-60, 1, 5000) if values is None else values
    signal = neo.AnalogSignal(values, "mV", sampling_rate=RATE * pq.Hz)
    with pytest.warns(oi.OscinferWarning, match=words) as caught:
        assert not len(oi.detect_events(signal, **options)[0])
    assert absent not in str(caught[0].message)


def test_bursts_of_background_are_doubted_and_a_period_gives_their_onsets():
    loudness = 0.03 + catalogue.drawn(TIMES, BEATS, catalogue.hill(0.06))
    signal = signal_of(loudness * np.random.default_rng(0).normal(size=len(TIMES)))
    with pytest.warns(oi.OscinferWarning, match="channel a are uneven.*--period"):
        oi.detect_events(signal)
    assert len(oi.detect_events(signal, period=1 * pq.s)[0]) == pytest.approx(60, abs=3)


def test_a_rhythm_that_is_too_short_to_be_sure_of_is_named_and_its_period_gives_it():
    beats = np.array([0.5, 1.6, 2.5, 3.7, 4.6, 5.4])
    wave = np.sin(2 * np.pi * np.interp(TIMES[:1200], np.r_[-0.5, beats, 6.4], range(8)))
    with pytest.warns(oi.OscinferWarning, match=r"hints at a period of (0.9|1.0)\d+ s"):
        oi.detect_events(signal_of(wave))
    (train,) = oi.detect_events(signal_of(wave), period=1 * pq.s)
    assert train.magnitude == pytest.approx(beats, abs=0.06)


def test_a_channel_that_hints_at_the_others_period_is_believed():
    beats = np.array([0.5, 1.6, 2.5, 3.7, 4.6, 5.4])
    uneven = np.sin(2 * np.pi * np.interp(TIMES[:1200], np.r_[-0.5, beats, 6.4], range(8)))
    even, dead = np.sin(2 * np.pi * TIMES[:1200]), np.random.default_rng(1).normal(size=1200)
    with pytest.warns(oi.OscinferWarning, match="No events were found in channel c\\."):
        trains = oi.detect_events(signal_of(uneven, even, dead))
    assert trains[0].magnitude == pytest.approx(beats, abs=0.06)


def test_the_events_command_names_a_slower_rhythm(tmp_path):
    columns = np.column_stack([TIMES, BELLS + np.sin(2 * np.pi * TIMES / 8)])
    np.savetxt(path := tmp_path / "gut.csv", columns, "%.6f", ",", header="time_s,a", comments="")
    said = " ".join(run("events", path).stdout.split())
    assert re.search(r"60 events.*also a rhythm of (7.[7-9]|8.[0-3])\d s", said)


def dipping(n_peaking, recovery, background):
    """Channels with a transient at each of the times, and a last one that dips from then on."""
    rng, beats = np.random.default_rng(0), np.arange(1.0, 60)
    since = np.arange(0, 60, 0.05) % 1
    peak = np.interp(since, [0, 0.1, 0.3, 0.6], [0, 1, 0.4, 0])
    dip = np.interp(since, [0, 0.2, 0.2 + recovery], [0, -1, 0])
    values = np.column_stack([peak] * n_peaking + [dip])
    return values + rng.normal(0, background, values.shape), beats


@pytest.mark.parametrize("shape", [(-1, 4), (-1, 2, 2)], ids=["channels", "a movie"])
def test_a_noisy_dip_is_timed_on_its_onset_like_the_peaks_beside_it(shape):
    values, beats = dipping(3, 0.2, 0.2)
    for train in oi.detect_events(values.reshape(shape), time_unit="20Hz"):
        assert len(train) == pytest.approx(len(beats), abs=1)
        assert np.median(train.magnitude % 1) < 0.2  # the dip is deepest then


def test_a_plateau_beside_brief_beats_keeps_its_upstroke():
    values = dipping(3, 0.05, 0.02)[0]
    assert np.median(oi.detect_events(values, time_unit="20Hz")[3].magnitude % 1) > 0.2


def test_a_dip_whose_end_is_the_steeper_is_doubted(tmp_path):
    values = dipping(3, 0.14, 0.02)[0]
    with pytest.warns(oi.OscinferWarning, match="channel 3 may mark the end of each beat"):
        oi.detect_events(values, time_unit="20Hz")
    np.save(path := tmp_path / "film.npy", values)
    assert run("events", path, "--time-unit", "20Hz").stdout.count("end of each beat") == 1


def test_a_dark_movie_is_searched_for_one_hint(monkeypatch):
    calls = []
    monkeypatch.setattr(Detector, "other_period", lambda *_: calls.append(1) or 2.0)
    with pytest.raises(oi.InputError, match="hints at a period of 2"):
        oi.detect_events(np.random.default_rng(0).normal(size=(500, 4, 4)), time_unit="20Hz")
    assert len(calls) == 1


def test_a_movie_s_pixels_go_one_way():
    def pixel(lean):
        return np.sin(2 * np.pi * TIMES) + lean * np.sin(4 * np.pi * TIMES)

    frames = np.stack([pixel(0.3)] * 8 + [pixel(-0.3)], axis=1).reshape(-1, 3, 3)
    assert oi.detect_events(pixel(-0.3), time_unit="200Hz")[0].magnitude[0] == pytest.approx(0.5)
    for train in oi.detect_events(frames, time_unit="200Hz"):
        assert abs((np.median(train.magnitude % 1) + 0.5) % 1 - 0.5) < 0.3
