"""What the first release computed is still computed, and what it pickled still opens."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest

import neo_oscinfer as oi
from neo_oscinfer.io.stored.records import record_of
from tests.io.test_frozen import FROZEN, assert_holds
from tests.released import RECORDINGS, analysed, figures_of

NUMBERS, PICKLES = FROZEN / "v1" / "numbers", FROZEN / "v1" / "pickles"
RESULTS = json.loads((NUMBERS / "results.json").read_text())
CONTENTS = json.loads((PICKLES / "contents.json").read_text())


@pytest.mark.parametrize("name", RECORDINGS)
def test_a_result_agrees_to_a_hundredth_of_a_standard_error(name):
    found, frozen = figures_of(analysed(name)), RESULTS[name]
    assert (found["verdict"], found["checks"]) == (frozen["verdict"], frozen["checks"])
    for quantity, expected in frozen["estimates"].items():
        expected = np.array(expected)
        # Where an interval has no end, its error is infinite, and the value's own size serves.
        size = np.where(np.isfinite(expected[0]), expected[0], np.nan_to_num(expected[2]))
        error = np.where(np.isfinite(expected[1]), expected[1], size)
        is_close = np.isclose(found["estimates"][quantity], expected, 0, 0.01 * error, True)
        assert is_close.all(), (quantity, found["estimates"][quantity], expected)


def test_planned_lengths_agree():
    for coupling, options, n_cycles in json.loads((NUMBERS / "plans.json").read_text()):
        assert oi.required_cycles(coupling, **options) == pytest.approx(n_cycles, rel=1e-3, abs=1)


def unpickled(name):
    return pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("name", CONTENTS)
def test_a_pickled_result_opens_whole(name):
    if name in ("batch", "scan", "time-course") and int(pd.__version__.split(".")[0]) < 3:
        pytest.skip("pandas does not open the pickles of its later versions")
    result = unpickled(name)
    assert_holds(record_of(result).fields, CONTENTS[name])
    assert isinstance(result, pd.DataFrame) or result.summary().lower().startswith(result.verdict)


def test_the_other_pickled_types_open():
    np.testing.assert_array_equal(unpickled("cycles").times, unpickled("inference").cycles.times)
    coupling = CONTENTS["inference"]["alternatives"]["II"]["coupling"]["value"]
    assert unpickled("intensities").coupling == pytest.approx(coupling)
    assert isinstance(unpickled("error"), oi.InputError)
    linear, *others = unpickled("models")
    assert linear.true_coupling == pytest.approx(0.3)
    assert [len(model.generate(5, rng=0).spiketrains) for model in others] == [2, 2]
