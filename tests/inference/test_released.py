"""What earlier releases computed is still computed or corrected."""

import json

import numpy as np
import pytest

import neo_oscinfer as oi
from tests.released import LATER_QUANTITIES, LATER_RECORDINGS, RECORDINGS, analysed, figures_of
from tests.store.test_frozen import FROZEN

NUMBERS = FROZEN / "v1" / "numbers"
RESULTS = json.loads((NUMBERS / "results.json").read_text())


# What was corrected since: the verdict, and the statuses of these checks.
LONE = ("doubtful", {"locking": "warning"})
MAY_BE_NEIGHBOURS = {"common drive": "warning"}
VERDICTS = {
    "100 cycles": ("supported", {"stationarity": "passed"}),
    "a bound": ("unsupported", {"common drive": "passed"}),
    "one train": LONE,
    "one long train": LONE,
    "one train with jitter": LONE,
    "wrong jitter": ("doubtful", MAY_BE_NEIGHBOURS | {"fit": "passed"}),
    "a pacemaker": ("unsupported", {"fit": "passed"}),
    "a noisy pacemaker": ("doubtful", MAY_BE_NEIGHBOURS),
    "alternans": ("unsupported", {"same source": "passed"}),
    "a trailed pacemaker": ("doubtful", {"fit": "passed"}),
}
# In these the standard model did not fit, and the likelihood now has further terms.
REFITTED = {"wrong jitter", "a pacemaker", "a noisy pacemaker", "alternans"}
# Here the first release took the trains apart only roughly. The joint filter has the right value.
NOW_EXACT = "twelve trains"
# Trials now have delays of their own, which costs the fit one more parameter.
TOLERANCES = {"trials": 0.03}
# A drive's pull has another prior, and a common rhythm that trails another is fitted as such.
REESTIMATED = {"one follower", "an irregular drive", "a trailed pacemaker"}
HAS_A_FAR_RIVAL = "a short population that wanders"


def assert_same_values(found, frozen, tolerance):
    for quantity, figures in frozen["estimates"].items():
        value, error, low, _ = np.array(figures)
        # Where an interval has no end, its error is infinite, and the value's own size serves.
        size = np.where(np.isfinite(value), value, np.nan_to_num(low))
        error = np.where(np.isfinite(error), error, size)
        now = found["estimates"][quantity][0]
        assert np.isclose(now, value, 1e-3, tolerance * error, True).all(), (quantity, now, value)


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_value_agrees_to_a_hundredth_of_a_standard_error(name):
    found, frozen = figures_of(analysed(name)), RESULTS[name]
    verdict, corrected = VERDICTS.get(name, (frozen["verdict"], {}))
    assert found["verdict"] == verdict
    assert found["checks"].items() >= (frozen["checks"] | corrected).items()
    if name in {*REFITTED, *REESTIMATED, NOW_EXACT} or verdict != frozen["verdict"]:
        frozen = {"estimates": {q: x for q, x in frozen["estimates"].items() if q.startswith("I")}}
    assert_same_values(found, frozen, TOLERANCES.get(name, 0.01))


@pytest.mark.parametrize("name", ["100 cycles", "weak", "usual", "strong", "jitter", "frames"])
def test_a_clean_pair_s_interval_is_the_released_one_with_a_margin(name):
    found = figures_of(analysed(name))["estimates"]
    for quantity, margin in {"coupling": 0.06, "noise": 0.03}.items():
        value, error, low, high = RESULTS[name]["estimates"][quantity]
        below, above = np.hypot([value - low, high - value], margin * value)
        assert found[quantity][2:] == pytest.approx(
            [value - below, value + above], abs=0.02 * error
        )


@pytest.mark.parametrize("name", LATER_RECORDINGS)
def test_each_wiring_keeps_its_released_values_to_a_tenth_of_a_standard_error(name):
    frozen = json.loads((FROZEN / "v3" / "numbers" / "results.json").read_text())[name]
    result = analysed(name)
    found = figures_of(result, LATER_QUANTITIES)
    assert found["verdict"] == ("doubtful" if name == HAS_A_FAR_RIVAL else frozen["verdict"])
    if result.wiring == "replicates":  # its noise was one cell's over their number
        del frozen["estimates"]["likelihood: noise"]
        of_one_cell = figures_of(result, ["cell_noise"])["estimates"]["cell_noise"]
        found["estimates"]["noise"] = np.divide(of_one_cell, result.cycles.n_trains)
    assert_same_values(found, frozen, 1.0 if name in REESTIMATED else 0.1)


def test_many_trains_get_the_result_of_the_joint_filter(monkeypatch):
    found = figures_of(analysed(NOW_EXACT))["estimates"]
    monkeypatch.setattr("neo_oscinfer.statespace.engines.observations.Observations.are_many", False)
    exact = figures_of(analysed(NOW_EXACT))["estimates"]
    assert found["coupling"] != exact["coupling"]
    for quantity in RESULTS[NOW_EXACT]["estimates"]:
        expected = np.array(exact[quantity])
        assert np.isclose(found[quantity], expected, 0, 0.01 * expected[1], True).all(), quantity


def test_planned_lengths_agree():
    for coupling, options, n_cycles in json.loads((NUMBERS / "plans.json").read_text()):
        assert oi.required_cycles(coupling, **options) == pytest.approx(n_cycles, rel=1e-3, abs=1)
