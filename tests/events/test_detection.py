from datetime import UTC, datetime

import neo
import numpy as np
import pynwb
import pytest
import quantities as pq
from pynwb.testing.mock.ophys import mock_PlaneSegmentation

import neo_oscinfer as oi
from neo_oscinfer.events import channels
from tests.helpers import assert_recovers, coupled, infer

FPS = 20

SHAPES = {
    "bell": lambda t: np.exp(-((t / 0.08) ** 2) / 2),
    "calcium": lambda t: np.exp(-np.maximum(t, 0) / 0.15) / (1 + np.exp(-t / 0.025)),
    "plateau": lambda t: 1 / (1 + np.exp(-t / 0.025)) / (1 + np.exp((t - 0.35) / 0.05)),
}


def filmed(beats, shape="calcium", rate=FPS):
    times = np.arange(0, beats[-1] + 0.6, 1 / rate)
    last = np.searchsorted(beats, times + 0.4) - 1
    values = sum(
        np.where(last >= back, SHAPES[shape](np.clip(times - beats[last - back], -2, 3)), 0)
        for back in (0, 1)
    )
    return times, values


def signal_of(values, rate=FPS, **options):
    return neo.AnalogSignal(values, "mV", sampling_rate=rate * pq.Hz, **options)


def errors_in_frames(train, beats):
    """A constant offset, the same point of every beat, is no error."""
    errors = (train.magnitude - beats) * FPS
    return np.abs(errors - errors.mean())


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_clean_beat_is_timed_to_a_tenth_of_a_frame(shape, sign):
    beats = coupled(300)[0]
    (train,) = oi.detect_events(signal_of(sign * filmed(beats, shape)[1] - 60))
    assert errors_in_frames(train, beats).max() < 0.1


def test_the_baseline_may_wander_and_the_height_fade():
    beats = coupled(500)[0]
    times, values = filmed(beats)
    values = values * np.exp(-times / 600) + 3 * np.sin(times / 15) + times / 50
    (train,) = oi.detect_events(signal_of(values))
    assert np.sqrt(np.mean(errors_in_frames(train, beats) ** 2)) < 0.1


@pytest.mark.parametrize("threshold", [None, 0.5, 500 * pq.uV])
def test_noise_on_a_slow_edge_is_no_second_event(threshold):
    beats = coupled(100)[0]
    values = filmed(beats, "bell", 1000)[1]
    values += np.random.default_rng(0).normal(0, 0.04, len(values))
    (train,) = oi.detect_events(signal_of(values, 1000), threshold=threshold)
    assert errors_in_frames(train, beats).max() < 0.5


def test_channels_keep_their_start_and_unit_and_are_not_changed():
    beats = coupled(100)[0]
    values = filmed(beats, "bell")[1]
    signal = signal_of(np.column_stack([values, 5 - 3 * values]), t_start=2 * pq.min)
    before = signal.magnitude.copy()
    half_width = 0.08 * np.sqrt(2 * np.log(2))
    for train in oi.detect_events(signal):
        assert train.magnitude == pytest.approx(120 + beats - half_width, abs=0.1 / FPS)
        assert train.t_start == 120 * pq.s
        assert float(train.t_stop) == pytest.approx(float(signal.t_stop.rescale("s")))
    assert (signal.magnitude == before).all()


def test_noise_alone_has_no_events():
    with pytest.warns(oi.OscinferWarning, match="No events"):
        (train,) = oi.detect_events(signal_of(np.random.default_rng(0).normal(size=50_000)))
    assert len(train) == 0


def test_chunks_give_the_events_of_the_whole(monkeypatch):
    signal = signal_of(filmed(coupled(2000)[0])[1])
    (whole,) = oi.detect_events(signal)
    monkeypatch.setattr(channels, "CHUNK", 3001)
    assert oi.detect_events(signal)[0].magnitude == pytest.approx(whole.magnitude, abs=0.02 / FPS)


def test_lost_samples_break_the_stretch():
    values = filmed(coupled(200)[0])[1]
    values[1000:1100] = np.nan
    cycles = oi.align_cycles(oi.detect_events(signal_of(values)))
    assert (len(cycles.stretches), cycles.n_missing) == (2, 0)


def test_a_film_gives_the_coupling_and_the_result_says_how():
    films = [filmed(beats)[1] for beats in coupled(3000)]
    signal = signal_of(np.column_stack([film[: min(map(len, films))] for film in films]))
    for result in (infer(oi.detect_events(signal)), infer(signal, signal=True)):
        assert_recovers(result.coupling, 0.57)
        assert [step["step"] for step in result.provenance["steps"]] == ["detect_events"] * 2


@pytest.fixture
def nwb_with_series(tmp_path):
    """A sine of 1 Hz and 100 counts, where a count is 2 mV and there is an offset of −50 mV."""
    times = 7 + np.arange(4000) / 100
    counts = np.rint(100 * np.sin(2 * np.pi * times)).astype(np.int16)
    file = pynwb.NWBFile("series", "id", datetime(2020, 1, 1, tzinfo=UTC))
    device, scale = file.create_device("rig"), {"conversion": 0.002, "offset": -0.05}
    even = {"rate": 100.0, "starting_time": 7.0}
    pipette = file.create_icephys_electrode(name="pipette", description="", device=device)
    clamp = {"electrode": pipette, "gain": 1.0}
    file.add_acquisition(
        pynwb.icephys.CurrentClampSeries(name="patch", data=counts, **clamp, **scale, **even)
    )
    group = file.create_electrode_group("shank", "", "dish", device)
    for _ in range(2):
        file.add_electrode(group=group, location="dish")
    electrical = pynwb.ecephys.ElectricalSeries(
        name="electrical",
        data=np.column_stack([counts, 2 * counts]),
        electrodes=file.create_electrode_table_region([0, 1], "both"),
        channel_conversion=[1.0, 0.5],
        **scale,
        **even,
    )
    file.add_acquisition(electrical)
    rois = mock_PlaneSegmentation(n_rois=2, nwbfile=file).create_roi_table_region("both", [0, 1])
    traces = np.column_stack([counts, counts])
    file.processing["ophys"].add(
        pynwb.ophys.RoiResponseSeries(
            name="roi", data=traces, rois=rois, unit="volts", timestamps=times, **scale
        )
    )
    with pynwb.NWBHDF5IO(tmp_path / "series.nwb", "w") as writer:
        writer.write(file)
    return tmp_path / "series.nwb"


@pytest.mark.parametrize("name", ["patch", "electrical", "roi"])
def test_nwb_series_have_their_conversion_applied(nwb_with_series, name):
    expected = np.arange(7, 47) + 1 / 12  # where the sine reaches a half
    with pynwb.NWBHDF5IO(nwb_with_series) as reader:
        series = next(item for item in reader.read().all_children() if item.name == name)
        trains = oi.detect_events(series, threshold=50 * pq.mV)
    for train in trains + oi.detect_events(nwb_with_series, name=name, threshold=0.05):
        assert train.magnitude == pytest.approx(expected, abs=0.002)


def test_a_choice_of_signals_is_asked_for(nwb_with_series):
    with pytest.raises(oi.InputError, match=r"--signal.*patch"):
        oi.detect_events(nwb_with_series)
    with pytest.raises(oi.InputError, match="not one level in the signal's unit"):
        oi.detect_events(nwb_with_series, name="patch", threshold=1 * pq.pA)
