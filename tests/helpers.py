"""What many tests share."""

import itertools
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from click.testing import CliRunner
from scipy.stats import binom

import neo_oscinfer as oi
from neo_oscinfer.cli import main
from tests.simulators import scenarios

DATA = Path(__file__).parents[2] / "shared" / "data"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the public recordings are not here")

# Standard errors that an estimate may lie from the truth: chance exceeds it once in 16,000.
SIGMAS = 4

# The chances that a true claim of a rate fails, and that one which is off by CLEARLY_WORSE does.
FALSE_ALARM, POWER = 0.001, 0.9
CLEARLY_WORSE = 0.25


def coupled(n_cycles=3000, coupling=0.57, n_trains=2, seed=0, **faults):
    """Arrays of seconds, with a period of 1 s."""
    rng = np.random.default_rng(seed)
    trains = scenarios.coupled(rng, n_cycles, coupling, n_trains)
    if not faults:
        return trains
    return [train.magnitude for train in oi.add_faults(trains, time_unit="s", rng=rng, **faults)]


def infer(trains, **options):
    """`oi.infer` in seconds, seeded, and without its warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", oi.OscinferWarning)
        return oi.infer(trains, **{"time_unit": "s", "rng": 0} | options)


def check(result, name):
    return next(check for check in result.checks if check.name == name)


def covers(estimate, truth):
    """Whether the interval holds the truth. A result without numbers holds nothing."""
    return float(estimate.low) <= truth <= float(estimate.high)


def assert_recovers(estimate, truth, *, bias=0.0):
    """Within SIGMAS of its own standard error, which must itself be small, and a known bias."""
    value, error, truth = float(estimate.value), float(estimate.standard_error), float(truth)
    assert error < 0.2 * abs(truth)
    assert abs(value - truth) < SIGMAS * error + bias * abs(truth)


def _allowed_counts(n_runs, least, most):
    return binom.ppf(FALSE_ALARM, n_runs, least), binom.ppf(1 - FALSE_ALARM, n_runs, most)


def _are_enough(n_runs, least, most):
    """Whether so many runs would expose a clearly worse rate, on each side that has a claim."""
    fewest, highest = _allowed_counts(n_runs, least, most)
    too_rare = binom.cdf(fewest - 1, n_runs, max(least - CLEARLY_WORSE, 0))
    too_common = binom.sf(highest, n_runs, min(most + CLEARLY_WORSE, 1))
    return (least == 0 or too_rare >= POWER) and (most == 1 or too_common >= POWER)


def assert_rate(outcomes, *, least=0.0, most=1.0):
    """The outcomes are not too rare or too common, at 1 in 1,000, for a rate in this range.

    Raises ValueError unless there are enough runs to fail, 9 times in 10, at a rate that lies 25
    percentage points outside the range (or at 0 or 1, if that is nearer). So a claim of 95% must
    fail at 70%, which takes 37 runs. One of 99% takes about 24, and one of 90% about 50.
    """
    if not 0 <= least <= most <= 1 or (least, most) == (0, 1):
        raise ValueError(f"A rate from {least} to {most} is no claim that can be tested.")
    if np.ndim(outcomes) != 1 or not np.isin(outcomes, (0, 1)).all():
        raise ValueError("Give one outcome for each run, true or false.")
    count, n_runs = int(np.sum(outcomes)), len(outcomes)
    if not _are_enough(n_runs, least, most):
        needed = next(n for n in itertools.count(n_runs) if _are_enough(n, least, most))
        raise ValueError(f"{n_runs} runs are too few to hold this rate. Make {needed}.")
    fewest, highest = _allowed_counts(n_runs, least, most)
    assert fewest <= count <= highest, f"{count} of {n_runs}, for a rate from {least} to {most}"


def library(name):
    """Other libraries' warnings on import are not ours to fail on."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return pytest.importorskip(name)


def matlab_7_3(path):
    """An HDF5 file behind the header by which MATLAB knows its own."""
    h5py.File(path, "w", userblock_size=512).close()
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")
    return h5py.File(path, "r+")


def run(*arguments):
    """The command line."""
    return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
