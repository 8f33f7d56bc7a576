"""Cells whose equations are not the fit's: the validation study, small, and what users are told."""

from functools import cache

import numpy as np
import pytest

from examples.benchmarks.calibration import repeat
from examples.benchmarks.living import validation
from tests.helpers import assert_rate, assert_recovers, check
from tests.simulators.catalogue import SCENARIOS

MUTUAL = [name for name, scenario in SCENARIOS.items() if scenario.kind != "driven"]
# The Noble pair's pull stiffens, and its noise outlasts a spike, so it is rightly doubted.
WHITE = [name for name in MUTUAL if SCENARIOS[name].kind == "white" and name != "cardiac"]


@cache
def analysed(name):
    return validation.analysed(np.random.default_rng(0), name, 5000)


@pytest.mark.slow
@pytest.mark.no_cover
def test_few_answers_are_confidently_wrong_and_white_noise_is_supported():
    outcomes = {name: repeat(validation.scenario_run, name, 1000, n_runs=7) for name in MUTUAL}
    assert_rate(np.vstack(list(outcomes.values()))[:, 3], most=0.03)
    assert_rate(np.vstack([outcomes[name] for name in WHITE])[:, 1], least=0.8)


@pytest.mark.parametrize(
    "name",
    [
        "wander 20, a tenth",
        "wander 3, half",
        "own and common wander",
        "common wander",
        "premature beats",
        "Student t",
        "two of ten",
        "overcorrecting map",
        "correcting map",
        "anti-phase",
        "40 trials",
        "trials of twelve",
    ],
)
def test_the_coupling_is_recovered(name):
    # A sinusoidal pull is about 2% weaker on these lags than on small ones.
    assert_recovers(analysed(name).coupling, SCENARIOS[name].truth, bias=0.02)


def test_the_wander_and_the_gain_are_recovered():
    assert_recovers(analysed("wander 20, a tenth").wander, 0.021 * 0.1**0.5)
    assert analysed("common wander").wander is None
    assert_recovers(analysed("correcting map").gain, 0.6)
    assert_recovers(analysed("overcorrecting map").gain, 1.4)


# The check that speaks, its status, the cause that it names, and what it says of the numbers.
MESSAGES = {
    "wander 20, a tenth": ("wander", "passed", "own period wanders", "the fit allows for it"),
    "wander 20, half": ("wander", "warning", "own period wanders", "higher"),
    "wander 3, half": ("wander", "warning", "own period wanders", "higher"),
    "own 1/f": ("wander", "warning", "more than one time scale", "higher"),
    "overcorrecting map": ("alternation", "passed", "overcorrect", "changes its sign"),
    "premature beats": ("losses", "passed", "premature beat", "that of the ordinary beats"),
    "late spikes missed": ("losses", "warning", "when the lag is large", "too high"),
    "two of ten": ("common drive", "warning", "unrecorded neighbours", "lower or zero"),
    "two in a chain": ("common drive", "warning", "unrecorded neighbours", "lower or zero"),
    "two in a sheet": ("common drive", "warning", "unrecorded neighbours", "lower or zero"),
    "adapting pair": ("common drive", "warning", "adaptation", "lower or zero"),
    "leader and follower": ("common drive", "warning", "one train leads", "either way"),
    "integrate-and-fire": ("fit", "warning", "not linear", "lies below"),
    "Hodgkin-Huxley": ("fit", "warning", "not linear", "lies above"),
    "cardiac": ("fit", "warning", "not linear", "lies above"),
    "hidden pacemaker": ("common drive", "failed", "pacemaker, or a tissue", "would be its pull"),
    "lone adapting neuron": ("locking", "warning", "adaptation", "may be zero"),
}


@pytest.mark.parametrize("name", MESSAGES)
def test_the_message_names_the_cause_and_the_direction(name):
    (asked, status, cause, direction), result = MESSAGES[name], analysed(name)
    finding = check(result, asked)
    assert finding.status == status
    assert cause in finding.message
    assert direction in finding.message
    if direction in ("lies below", "lies above"):
        assert (result.coupling.value > SCENARIOS[name].truth) == (direction == "lies above")
    if SCENARIOS[name].kind == "tissue":
        assert result.verdict == "doubtful"
    others = " ".join(own.message for own in result.objections if own.name != asked)
    assert "alternans" not in others
    assert SCENARIOS[name].kind != "wander" or "lower or zero" not in others
    assert name != "late spikes missed" or "not linear" not in others


@pytest.mark.parametrize("name", [name for name in MUTUAL if name.startswith("uncoupled")])
def test_uncoupled_cells_are_not_shown_to_be_locked(name):
    assert check(analysed(name), "locking").status != "passed"
