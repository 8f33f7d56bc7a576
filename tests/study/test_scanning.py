import neo
import numpy as np
import pytest

import neo_oscinfer as oi
from examples.benchmarks import studies
from examples.benchmarks.calibration import repeat
from neo_oscinfer.study import scanning
from tests.helpers import DATA, assert_rate, coupled, infer, needs_data
from tests.simulators import scenarios


@pytest.mark.slow
def test_planted_groups_are_found_and_no_others():
    found, listed, supported = repeat(studies.scan_run, 1000, n_runs=100).T
    assert_rate(found == 1, least=0.95)
    assert_rate(listed, most=0.05)
    assert_rate(supported, most=0.05)


def test_few_pairs_are_fitted(monkeypatch):
    fits, fit = [], scanning.locking_evidence
    monkeypatch.setattr(scanning, "locking_evidence", lambda pair: fits.append(1) or fit(pair))
    trains, _ = scenarios.population(np.random.default_rng(0), 1000, 500)
    screen = oi.scan(trains, time_unit="s").attrs["provenance"]["screen"]
    assert 6 <= len(fits) < screen["n_units"] < screen["n_pairs"] / 100


def test_groups_with_other_periods_times_and_faults_are_inferred_as_infer_would():
    fast = [0.02 * x for x in coupled(20_000, seed=1)]
    faulty = [
        x + 3000 for x in coupled(1500, seed=2, missed=0.2, extra=0.01, delay=0.1, drift=0.02)
    ]
    trains = [*fast, *faulty, *coupled(5000, 0.1, seed=3), [], [1.0]]
    table = oi.scan(trains, time_unit="s")
    assert table["units"].tolist() == [("0", "1"), ("2", "3"), ("4", "5")]
    assert table["coupling"][1] == infer(faulty).coupling.value


@pytest.mark.parametrize("is_annotated", [False, True])
def test_a_plate_is_scanned_within_its_wells(is_annotated):
    wells = ["A1", "A1", "B2", "B2"]
    trains = [
        neo.SpikeTrain(times, 4000, "s", name=f"{well}_1{n}")
        if not is_annotated
        else neo.SpikeTrain(times, 4000, "s", well=well)
        for n, (times, well) in enumerate(zip(coupled(n_trains=4), wells, strict=True))
    ]
    table = oi.scan(trains)
    assert (table["well"].tolist(), list(map(len, table["units"]))) == (["A1", "B2"], [2, 2])


@needs_data
def test_real_recordings():
    assert oi.scan(DATA / "nwb_sorted_units" / "A8604-211122.nwb").empty
    assert oi.scan(next(DATA.glob("axion/*.csv"))).empty
    culture = next(DATA.glob("bursting_culture/*.csv"))
    assert oi.scan(culture).attrs["provenance"]["screen"]["n_bursting"] == 4
    assert list(map(len, oi.scan(culture, bursts=True)["units"])) == [4]


def test_the_followers_of_a_drive_are_one_group_beside_the_others():
    rng = np.random.default_rng(0)
    followers = np.arange(1000) + scenarios.relaxing(rng, (2, 1000), np.exp(-0.5), 0.02)
    trains = dict(zip("abcd", [*followers, *(1.3 * x for x in coupled(800))], strict=True))
    table = oi.scan(trains | {"click": np.arange(1000.0)}, time_unit="s", drive="click")
    assert table["units"].tolist() == [("a", "b"), ("c", "d")]
    assert table["drive_pull_low"][0] < 0.5 < table["drive_pull_high"][0]
    assert np.isnan(table["drive_pull"][1])
    with pytest.raises(oi.InputError, match="to take for the drive"):
        oi.scan(trains, time_unit="s", drive="click")
