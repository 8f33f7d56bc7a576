"""Cells whose equations are not the fit's: the validation study, small, and what users are told."""

from functools import cache

import numpy as np
import pytest

from examples.benchmarks.calibration import repeat
from examples.benchmarks.living import validation
from examples.paper.grids import cell_model, phase_model
from examples.paper.kicks import kicked_coupling
from tests.helpers import assert_rate, assert_recovers, check, covers, infer
from tests.simulators.catalogue import SCENARIOS

MUTUAL = [name for name, scenario in SCENARIOS.items() if scenario.kind != "driven"]
WHITE = [name for name in MUTUAL if SCENARIOS[name].kind == "white"]


@cache
def analysed(name):
    return validation.analysed(np.random.default_rng(0), name, 5000)


@pytest.mark.slow
@pytest.mark.no_cover
def test_right_answers_are_supported_and_few_are_confidently_wrong():
    runs = {name: repeat(validation.scenario_run, name, 1000, n_runs=7) for name in MUTUAL}
    assert all(0.3 < x.truth < 0.92 for x in SCENARIOS.values() if x.kind != "control")
    coupled = [validation.judged(runs[name], name) for name in MUTUAL if SCENARIOS[name].truth]
    _, is_supported, is_right, is_covered, is_wrong = np.hstack(coupled)
    assert_rate(is_supported[is_right == 1], least=0.85)
    assert_rate(is_covered[is_supported == 1], least=0.93)
    assert_rate(is_wrong, most=0.02)
    assert_rate(np.vstack([runs[name] for name in WHITE])[:, -1], least=0.9)
    controls = [runs[name] for name in MUTUAL if SCENARIOS[name].kind == "control"]
    assert_rate(np.vstack(controls)[:, -1], most=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["cardiac", "slow current", "wander 20, half", "own 1/f", "integrate-and-fire"]
)
def test_cells_far_from_the_model_are_supported_and_covered(name):
    assert analysed(name).verdict == "supported"
    assert covers(analysed(name).coupling, SCENARIOS[name].truth)


@pytest.mark.slow
@pytest.mark.parametrize("model", [cell_model(1, 2), phase_model(1, 2), phase_model(3, 2)])
def test_a_long_recording_of_the_paper_s_models_is_supported_and_covered(model):
    result = infer(model.generate(160_000, rng=0))
    assert result.verdict == "supported"
    assert covers(result.coupling, kicked_coupling(model))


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
    assert_recovers(analysed(name).coupling, SCENARIOS[name].truth)


def test_the_wander_and_the_gain_are_recovered():
    assert_recovers(analysed("wander 20, a tenth").wander, 0.021 * 0.1**0.5)
    assert analysed("common wander").wander is None
    assert_recovers(analysed("correcting map").gain, 0.6)
    assert_recovers(analysed("overcorrecting map").gain, 1.4)


# The check that speaks, its status, the cause that it names, and what it says of the numbers.
MESSAGES = {
    "wander 20, a tenth": ("wander", "passed", "own period wanders", "the fit allows for it"),
    "wander 20, half": ("wander", "passed", "own period wanders", "the interval takes that in"),
    "wander 0.5, half": ("wander", "passed", "own period wanders", "carry into the next cycle"),
    "own 1/f": ("wander", "passed", "own period wanders", "the fit allows for it"),
    "overcorrecting map": ("alternation", "passed", "overcorrect", "changes its sign"),
    "premature beats": ("losses", "passed", "premature beat", "that of the ordinary beats"),
    "late spikes missed": ("losses", "passed", "when the lag is large", "lower"),
    "two of ten": ("common drive", "warning", "unrecorded neighbours", "lower or zero"),
    "two in a chain": ("common drive", "warning", "unrecorded neighbours", "lower or zero"),
    "two in a sheet": ("common drive", "warning", "unrecorded neighbours", "lower or zero"),
    "adapting pair": ("common drive", "warning", "adaptation", "lower or zero"),
    "leader and follower": ("common drive", "passed", "The pulls explain", "than a pacemaker"),
    "integrate-and-fire": ("fit", "passed", "not linear", "lies below"),
    "Hodgkin-Huxley": ("fit", "passed", "not linear", "lies above"),
    "cardiac": ("fit", "passed", "not linear", "lies above"),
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
        assert (result.statistics.fitted.bend > 0) == (direction == "lies above")
        assert "not linear" in result.summary()
    if SCENARIOS[name].kind == "tissue":
        assert result.verdict == "doubtful"
    others = " ".join(own.message for own in result.objections if own.name != asked)
    assert "alternans" not in others
    assert SCENARIOS[name].kind != "wander" or "lower or zero" not in others
    assert name != "late spikes missed" or "not linear" not in others


@pytest.mark.parametrize("name", [name for name in MUTUAL if name.startswith("uncoupled")])
def test_uncoupled_cells_are_not_shown_to_be_locked(name):
    assert check(analysed(name), "locking").status != "passed"
