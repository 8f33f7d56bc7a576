"""A rate is only held by enough runs."""

import numpy as np
import pytest

from tests.helpers import assert_rate


def share_rejected(rate, n_runs, **claim):
    """How often `assert_rate` fails, among 1,000 sets of runs that come true at this rate."""
    n_rejected = 0
    for outcomes in np.random.default_rng(0).random((1000, n_runs)) < rate:
        try:
            assert_rate(outcomes, **claim)
        except AssertionError:
            n_rejected += 1
    return n_rejected / 1000


@pytest.mark.parametrize(
    ("claim", "rate", "worse"), [({"least": 0.95}, 0.95, 0.7), ({"most": 0.05}, 0.05, 0.3)]
)
def test_the_fewest_runs_allowed_tell_a_true_claim_from_a_clearly_false_one(claim, rate, worse):
    assert share_rejected(rate, 37, **claim) < 0.005
    assert share_rejected(worse, 37, **claim) > 0.87  # 0.9, less three standard errors


@pytest.mark.parametrize("n_runs", [0, 3, 36])
@pytest.mark.parametrize(("claim", "outcome"), [({"least": 0.95}, True), ({"most": 0.05}, False)])
def test_too_few_runs_are_refused_however_well_they_went(n_runs, claim, outcome):
    with pytest.raises(ValueError, match=f"{n_runs} runs are too few.*Make 37"):
        assert_rate([outcome] * n_runs, **claim)


def test_each_side_of_a_range_needs_its_own_runs():
    outcomes = np.arange(100) < 95
    assert_rate(outcomes, least=0.93)
    with pytest.raises(ValueError, match="too few"):  # even 100 of 100 would pass for 97%
        assert_rate(outcomes, least=0.93, most=0.97)


@pytest.mark.parametrize("claim", [{}, {"least": 95}, {"least": 0.6, "most": 0.4}])
def test_a_range_that_claims_nothing_is_refused(claim):
    with pytest.raises(ValueError, match="no claim"):
        assert_rate([True] * 100, **claim)


@pytest.mark.parametrize("outcomes", [np.ones((50, 2)), [0.5] * 100, [np.nan] * 100])
def test_outcomes_are_one_flag_a_run(outcomes):
    with pytest.raises(ValueError, match="true or false"):
        assert_rate(outcomes, least=0.95)
