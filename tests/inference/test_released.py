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
    "a bound": ("unsupported", {"common drive": "passed"}),
    "one train": LONE,
    "one long train": LONE,
    "one train with jitter": LONE,
    "wrong jitter": ("doubtful", MAY_BE_NEIGHBOURS | {"fit": "passed"}),
    "a pacemaker": ("unsupported", {"fit": "passed"}),
    "a noisy pacemaker": ("doubtful", MAY_BE_NEIGHBOURS),
    "alternans": ("unsupported", {"same source": "passed"}),
}
# In these the standard model did not fit, and the likelihood now has further terms.
REFITTED = {"wrong jitter", "a pacemaker", "a noisy pacemaker", "alternans"}
# Here the first release took the trains apart only roughly. The joint filter has the right value.
NOW_EXACT = "twelve trains"
# In these a wander or a held mean cannot be ruled out, so the coupling's interval reaches higher.
WIDENED = {"long", "five trains", "a trailed pacemaker"}
# Trials now have delays of their own, which costs the fit one more parameter.
TOLERANCES = {"trials": 0.03}


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_result_agrees_to_a_hundredth_of_a_standard_error(name):
    found, frozen = figures_of(analysed(name)), RESULTS[name]
    verdict, corrected = VERDICTS.get(name, (frozen["verdict"], {}))
    assert found["verdict"] == verdict
    assert found["checks"].items() >= (frozen["checks"] | corrected).items()
    for quantity, frozen_figures in frozen["estimates"].items():
        if name in {*REFITTED, NOW_EXACT} and not quantity.startswith("I"):
            continue
        expected, figures = np.array(frozen_figures), np.array(found["estimates"][quantity])
        # Where an interval has no end, its error is infinite, and the value's own size serves.
        size = np.where(np.isfinite(expected[0]), expected[0], np.nan_to_num(expected[2]))
        error = np.where(np.isfinite(expected[1]), expected[1], size)
        is_close = np.isclose(figures, expected, 0, TOLERANCES.get(name, 0.01) * error, True)
        if name in WIDENED and quantity in ("coupling", "likelihood: coupling"):
            is_close[1::2] = figures[1::2] > expected[1::2]
        if quantity == "coupling" and verdict == "unsupported":  # a refusal may now give a bound
            is_close[2:] |= np.isnan(expected[2:])
        assert is_close.all(), (quantity, figures, expected)


@pytest.mark.parametrize("name", LATER_RECORDINGS)
def test_each_wiring_keeps_its_released_answers_to_a_tenth_of_a_standard_error(name):
    frozen = json.loads((FROZEN / "v3" / "numbers" / "results.json").read_text())[name]
    result = analysed(name)
    found = figures_of(result, LATER_QUANTITIES)
    assert found["verdict"] == frozen["verdict"]
    if result.wiring == "replicates":  # its noise was one cell's over their number
        del frozen["estimates"]["likelihood: noise"]
        of_one_cell = figures_of(result, ["cell_noise"])["estimates"]["cell_noise"]
        found["estimates"]["noise"] = np.divide(of_one_cell, result.cycles.n_trains)
    for quantity, frozen_figures in frozen["estimates"].items():
        expected, figures = np.array(frozen_figures), np.array(found["estimates"][quantity])
        error = np.nan_to_num(expected[1], posinf=0)
        assert np.isclose(figures, expected, 1e-3, 0.1 * error, True).all(), (quantity, figures)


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
