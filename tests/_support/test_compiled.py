"""Kernels are cached where that is possible, and work where it is not."""

import multiprocessing
import os
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numba
import numpy as np
import pytest

from tests.helpers import coupled, infer

INFER = """
import neo_oscinfer as oi
result = oi.infer(oi.simulate.LinearOscillators().generate(3000, rng=0), rng=0)
print(result.verdict)
"""


def run(code, **variables):
    environment = os.environ | variables
    return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split()


def test_a_second_run_compiles_nothing():
    counting = "from numba.core import event\nwith event.install_recorder('numba:compile') as seen:"
    code = f"{counting}\n exec({INFER!r})\nprint(len(seen.buffer))"
    run(code)
    assert run(code) == ["supported", "0"]


def test_kernels_work_where_no_cache_can_be_written():
    # With no place to look for, numba refuses to cache as it does on a read-only install.
    code = (
        "from numba.core import caching; caching.CacheImpl._locator_classes = []\n"
        "import neo_oscinfer as oi, numba\n"
        "print(oi.align_cycles(range(50), time_unit='s').n_cycles)\n"
        "try: numba.njit(cache=True)(oi.lag_sd)\n"
        "except RuntimeError: print('refused')"
    )
    assert run(code) == ["50", "refused"]


def test_infer_works_in_forked_workers_after_the_parent_has_run():
    recordings = [coupled(500, seed=seed) for seed in range(2)]
    expected = [infer(trains).to_dict() for trains in recordings]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of a fork beside pytest's threads
        with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
            assert [result.to_dict() for result in pool.map(infer, recordings)] == expected


BREAKAGES = {
    "too new a NumPy": ("import numpy; numpy.__version__ = '2.99.0'", "NumPy 2.99"),
    "no llvmlite": ("import sys; sys.modules['llvmlite'] = None", "llvmlite"),
    "a class moved": ("from numba.core import caching; del caching.FunctionCache", "FunctionCache"),
    "a helper moved": ("from numba.core import cgutils; del cgutils.unpack_tuple", "unpack_tuple"),
}


@pytest.mark.parametrize(("breakage", "cause"), BREAKAGES.values(), ids=BREAKAGES)
def test_an_incompatible_numba_is_named_with_the_remedy(breakage, cause):
    code = (
        f"{breakage}\nimport neo_oscinfer as oi\n"
        "for name in ('infer', 'simulate'):\n"
        "    try: getattr(oi, name)\n"
        "    except oi.OscinferError as error: print(error)"
    )
    message = " ".join(run(code))
    versions, _, reason = message.partition("): ")
    assert f"numba {numba.__version__}" in versions
    assert f"numpy {np.__version__}" in versions
    assert cause in reason.partition("Install")[0]
    assert message.count('pip install "numba==') == 2


@pytest.mark.parametrize("command", [["demo"], ["infer", "pair.csv", "--time-unit", "s"]])
def test_the_command_line_reports_an_incompatible_numba_in_one_line(command, tmp_path):
    np.savetxt(tmp_path / "pair.csv", np.transpose(coupled(100)), delimiter=",")
    code = f"{BREAKAGES['too new a NumPy'][0]}\nfrom neo_oscinfer.cli import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", code, *command], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "Traceback" not in done.stderr
    line = done.stderr.splitlines()[-1]
    assert line.startswith("Error: neo-oscinfer")
    assert 'pip install "numba==' in line
