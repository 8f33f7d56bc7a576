import neo
import numpy as np
import pytest
import quantities as pq
from neo.io.proxyobjects import SpikeTrainProxy
from neo.rawio import ExampleRawIO

import neo_oscinfer as oi
from tests.helpers import coupled, infer

TIMES = np.round(coupled(300), 6)


def train(times, units="s", **more):
    return neo.SpikeTrain(times, units=units, t_stop=1e9, **more)


def segment():
    result = neo.Segment()
    result.spiketrains.extend([train(TIMES[0], name="left"), train(TIMES[1], name="right")])
    result.epochs.append(neo.Epoch([10.5, 100.5] * pq.s, [50, 20] * pq.s, name="drug"))
    return result


def block():
    result = neo.Block()
    result.segments.append(segment())
    return result


def masked():
    return np.ma.masked_invalid(np.insert(TIMES, 5, np.nan, axis=1))


SOURCES = {
    "trains in different units": (lambda: [train(TIMES[0]), train(TIMES[1] * 1e3, "ms")], None),
    "integer microseconds": (
        lambda: [train(np.rint(t * 1e6).astype(int), "us") for t in TIMES],
        None,
    ),
    "a segment": (segment, None),
    "a SpikeTrainList": (lambda: segment().spiketrains, None),
    "a block": (block, None),
    "a Quantity": (lambda: TIMES * pq.s, None),
    "lists of Quantities": (lambda: [list(times * pq.s) for times in TIMES], None),
    "an array": (lambda: TIMES * 1000, "ms"),
    "lists": (TIMES.tolist, pq.s),
    "a generator": (lambda: (times for times in TIMES), "seconds"),
    "a dict": (lambda: {3: TIMES[0], 7: TIMES[1]}, "s"),
    "sample numbers": (lambda: np.rint(TIMES * 1e6).astype(np.uint32), "1000 kHz"),
    "a sampling period": (lambda: TIMES * 500, 1 / (500 * pq.Hz)),
    "a mask": (masked, "s"),
    "timedeltas": (lambda: np.rint(TIMES * 1e6).astype("timedelta64[us]"), None),
}


@pytest.mark.parametrize("name", SOURCES)
def test_every_form_gives_the_same_seconds(name):
    make, unit = SOURCES[name]
    cycles = oi.align_cycles(make(), time_unit=unit)
    np.testing.assert_allclose(cycles.times.magnitude, TIMES, rtol=1e-12)


def test_a_lazy_proxy_is_loaded():
    reader = ExampleRawIO("example.fake")
    reader.parse_header()
    proxy = SpikeTrainProxy(rawio=reader, spike_channel_index=0, block_index=0, seg_index=0)
    for source in (proxy, [proxy]):
        (found,) = oi.read_spiketrains(source)
        np.testing.assert_allclose(found.magnitude, proxy.load().rescale("s").magnitude)


def test_the_users_trains_are_neither_changed_nor_shared():
    source = segment()
    result = infer(source, t_start=20)
    np.testing.assert_array_equal([train.magnitude for train in source.spiketrains], TIMES)
    assert source.spiketrains[0].flags.writeable
    assert not np.shares_memory(result.cycles.times, source.spiketrains[0])


def test_unit_ids_choose_and_order_by_name():
    cycles = oi.align_cycles(segment(), unit_ids=["right", "left"])
    assert cycles.names == ("right", "left")
    np.testing.assert_array_equal(cycles.times.magnitude, TIMES[::-1])


@pytest.mark.parametrize(
    "epochs",
    [
        "drug",
        segment().epochs[0],
        segment().epochs,
        [[100_500, 120_500], [10_500, 60_500]] * pq.ms,
        [(10.5 * pq.s, 40 * pq.s), (30 * pq.s, 60.5 * pq.s), (100.5 * pq.s, 120.5 * pq.s)],
    ],
)
def test_epochs_become_stretches(epochs):
    cycles = oi.align_cycles(segment(), epochs=epochs, unit_ids="left")
    inside = ((TIMES[0] > 10.5) & (TIMES[0] < 60.5)) | ((TIMES[0] > 100.5) & (TIMES[0] < 120.5))
    np.testing.assert_array_equal(cycles.times.magnitude[0], TIMES[0, inside])
    assert (len(cycles.stretches), cycles.n_outside) == (2, np.count_nonzero(~inside))


def test_epochs_that_touch_share_no_spike_and_no_period():
    cycles = oi.align_cycles(np.arange(21), time_unit="s", epochs=[(0, 10), (10, 20)])
    assert cycles.times.magnitude.tolist() == [list(range(21))]
    assert cycles.stretches.tolist() == [[0, 10], [10, 21]]


def test_t_start_and_t_stop_cut_the_epochs():
    cycles = oi.align_cycles(
        np.arange(100) * pq.s,
        t_start=5000 * pq.ms,
        t_stop=1 * pq.min,
        epochs=[[0, 8], [57, 70]] * pq.s,
    )
    assert cycles.times.magnitude.tolist() == [[5, 6, 7, 8, 57, 58, 59, 60]]


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ([], {}, "no spike trains"),
        (neo.Segment(), {}, "no spike trains"),
        (neo.Block(), {}, "0 segments"),
        (None, {}, "type NoneType"),
        (neo.AnalogSignal([1, 2], "mV", sampling_rate=1 * pq.Hz), {}, "detect_events"),
        (TIMES, {}, "no unit of time.*time_unit"),
        (TIMES, {"time_unit": "frames"}, "give their rate"),
        (TIMES, {"time_unit": 0.001}, "not a unit of time"),
        (TIMES * pq.mV, {}, "mV, which is not a time"),
        (TIMES.T * pq.s, {}, "transpose"),
        ([1, np.nan, 3] * pq.s, {}, "NaN.*index 1"),
        ([1, 2, np.inf] * pq.s, {}, "infinite.*index 2"),
        (train([1, 2, 3, 0.5], name="x"), {}, "unit x run backwards at index 3.*epochs"),
        ([["a", "b"]], {"time_unit": "s"}, "must hold numbers"),
        (np.ones(9, dtype=bool), {"time_unit": "s"}, "must hold numbers"),
        (segment(), {"unit_ids": ["middle"]}, "no unit middle.*left, right"),
        (segment(), {"unit_ids": ["left", "left"]}, "twice"),
        (segment(), {"unit_ids": []}, "empty"),
        ([train([1], name="a")] * 2, {"unit_ids": "a"}, "Several units"),
        (segment(), {"t_start": 5}, "t_start has no unit"),
        (segment(), {"t_start": 5 * pq.s, "t_stop": 1 * pq.s}, "must come before"),
        (segment(), {"epochs": "sleep"}, "it has: drug"),
        (segment(), {"epochs": [[5, 1]] * pq.s}, "Row 0 of epochs"),
        (segment(), {"epochs": [1, 2, 3] * pq.s}, "pairs"),
    ],
)
def test_bad_input_names_its_cause(source, options, message):
    with pytest.raises(oi.InputError, match=message):
        oi.infer(source, **options)
