"""What many tests share."""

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


def assert_recovers(estimate, truth, *, bias=0.0):
    """Within SIGMAS of its own standard error, which must itself be small, and a known bias."""
    value, error, truth = float(estimate.value), float(estimate.standard_error), float(truth)
    assert error < 0.2 * abs(truth)
    assert abs(value - truth) < SIGMAS * error + bias * abs(truth)


def assert_rate(outcomes, *, least=0.0, most=1.0):
    """The outcomes are not too rare or too common, at 1 in 1,000, for a rate in this range."""
    count, n_runs = int(np.sum(outcomes)), len(outcomes)
    assert binom.ppf(0.001, n_runs, least) <= count <= binom.ppf(0.999, n_runs, most)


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
