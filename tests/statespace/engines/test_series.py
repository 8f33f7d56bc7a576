"""The filter of single series, against the dense covariance of the lags' own equations."""

import numpy as np
import pytest
from scipy.linalg import null_space
from scipy.stats import multivariate_normal

from neo_oscinfer.statespace.engines.conditional import redrawn
from neo_oscinfer.statespace.engines.series import Series, filtered
from neo_oscinfer.statespace.model.relaxation import coefficients, kept_pace, settled_step
from tests.helpers import SIGMAS

NOISE, JITTER, WANDER, WANDER_MEMORY = 0.7, 0.2, 0.05, 0.9
FRESH = np.arange(12)[None] == 0


def covariance(rate, wander=0.0, burn_in=400):
    """x' = ρ·x + w + noise, run into its steady state and seen with a timing error."""
    ages = np.subtract.outer(*[np.arange(burn_in + FRESH.size)] * 2)
    lags, slow = (np.tril(own ** np.abs(ages)) for own in (np.exp(-rate), WANDER_MEMORY))
    own = NOISE * np.eye(len(ages)) + wander * kept_pace(rate) ** 2 * slow @ slow.T
    return (lags @ own @ lags.T)[burn_in:, burn_in:] + JITTER * np.eye(FRESH.size)


def steady(rate, wander=0.0):
    first = settled_step(rate, NOISE)
    stationary = wander / (1 - WANDER_MEMORY**2)
    return coefficients(rate, NOISE, JITTER, first, wander=stationary, wander_memory=WANDER_MEMORY)


@pytest.mark.parametrize("wander", [0.0, WANDER])
@pytest.mark.parametrize("rate", [0.1, 0.6, 3.0])
def test_the_likelihood_is_that_of_the_changes_between_the_spikes_present(rate, wander):
    values = np.random.default_rng(0).normal(5, 1, FRESH.shape)
    values[0, [0, 4, 5, 11]] = np.nan
    changes = np.diff(np.eye(FRESH.size)[np.isfinite(values[0])], axis=0)
    dense = multivariate_normal(cov=changes @ covariance(rate, wander) @ changes.T)
    found = filtered(Series(values, FRESH), steady(rate, wander))
    deviance = found.log_variances + found.squares + found.counts * np.log(2 * np.pi)
    assert deviance.item() == pytest.approx(-2 * dense.logpdf(changes @ np.nan_to_num(values[0])))


def test_lost_spikes_are_drawn_from_their_distribution_given_the_others():
    rng, rates, modes = np.random.default_rng(0), [0.3, 0.8, 1.5], null_space(np.ones((1, 4)))
    changes = np.diff(np.eye(FRESH.size), axis=0)
    precision = sum(
        np.kron(
            np.outer(mode, mode),
            changes.T @ np.linalg.inv(changes @ covariance(rate) @ changes.T) @ changes,
        )
        for mode, rate in zip(modes.T, rates, strict=True)
    )
    values = rng.normal(0, 1, (4, FRESH.size))
    is_lost = np.isin(np.arange(values.size), [3, 4, 16, 35]).reshape(values.shape)
    lost = is_lost.ravel()
    spread = np.linalg.inv(precision[np.ix_(lost, lost)])
    means = -spread @ precision[np.ix_(lost, ~lost)] @ values[~is_lost]
    lags, own = Series(values, FRESH), steady(np.array(rates)[:, None])
    draws = np.array([redrawn(lags, is_lost, modes, own, rng)[is_lost] for _ in range(1000)])
    scores = (draws - means) / np.sqrt(np.diag(spread))
    assert np.abs(scores.mean(axis=0)).max() < SIGMAS / np.sqrt(len(draws))
    assert np.abs(scores.var(axis=0) - 1).max() < SIGMAS * np.sqrt(2 / len(draws))
