import numpy as np
import pytest
import quantities as pq

import neo_oscinfer as oi
from tests.helpers import SIGMAS, coupled, infer

DAY = 86_400


def assert_follows(table, truths):
    errors = (table["coupling_high"] - table["coupling_low"]) / (2 * 1.96)
    assert (np.abs(table["coupling"] - truths) < SIGMAS * errors).all()
    assert (errors < 0.3 * truths).all()


def test_a_maturation_of_ten_days_is_followed():
    truths = np.linspace(0.15, 1.2, 10)
    days = [np.array(coupled(1500, c, seed=day)) + day * DAY for day, c in enumerate(truths)]
    epochs = [(day * DAY, day * DAY + 2000) for day in range(10)]
    for options in (
        {"window": 1 * pq.day},
        {"window": 1500},
        {"window": "epochs", "epochs": epochs},
    ):
        table = oi.infer_over_time(np.hstack(days), time_unit="s", **options)
        assert table["n_cycles"].tolist() == [1500] * 10
        assert_follows(table, truths)


def test_a_wash_in_is_followed_and_infer_points_here():
    truths = 0.2 + 0.8 * np.exp(-np.arange(8) / 2)
    parts, end = [], 0
    for seed, coupling in enumerate(truths):
        parts.append(np.array(coupled(1500, coupling, seed=seed)) + end)
        end = parts[-1][:, -1].mean()
    assert_follows(oi.infer_over_time(np.hstack(parts), window=1500, time_unit="s"), truths)
    assert "infer_over_time" in infer(np.hstack(parts)).summary()


def test_a_row_is_what_infer_gives_and_no_cycle_is_lost():
    trains = coupled(2300, missed=0.05)
    table = oi.infer_over_time(trains, window=1000, time_unit="s")
    assert table["n_cycles"].tolist() == pytest.approx([1000, 1300], abs=2)
    direct = infer(trains, t_start=table["t_start"][1], t_stop=table["t_stop"][1])
    assert table["coupling"][1] == direct.coupling.value
    assert len(oi.infer_over_time(trains, window=1000, step=100, time_unit="s")) == 14


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 0}, "at least 1"),
        ({"window": 10.5}, "no unit of time"),
        ({"window": "daily"}, "'epochs'"),
        ({"window": 100, "step": 200}, "skip spikes"),
        ({"window": 1 * pq.us}, "the limit is"),
    ],
)
def test_a_bad_window_is_refused(options, message):
    with pytest.raises(oi.InputError, match=message):
        oi.infer_over_time([x * pq.s for x in coupled(300)], **options)


def test_a_float_that_looks_like_a_count_stays_a_time_and_warns():
    trains = [2 * own for own in coupled(200)]
    with pytest.warns(oi.OscinferWarning, match="taken for a time, 100 s") as caught:
        assert len(oi.infer_over_time(trains, window=100.0, time_unit="s")) == 4
    assert [warning.filename for warning in caught] == [__file__]
    assert len(oi.infer_over_time(trains, window=100, time_unit="s")) == 2
