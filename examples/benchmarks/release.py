"""The time of `infer` now, against that at an earlier commit. It needs a git checkout.

python -m examples.benchmarks.release aafd7a8
"""

import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable
from io import BytesIO
from pathlib import Path

import numpy as np

import neo_oscinfer as oi
from examples.benchmarks.tables import hardware, print_table
from tests.simulators import scenarios

PROJECT = Path(__file__).parents[2]
CASES = [(1000, 0.0), (160_000, 0.0), (1000, 0.05), (160_000, 0.05)]  # cycles, share missing
N_ROUNDS = 3  # the two versions take turns, so that both meet the same load

# Each version runs in a process of its own, from its own folder.
TIMER = """
import sys, timeit, warnings
import numpy as np
import neo_oscinfer as oi
warnings.simplefilter("ignore")
for path in sys.argv[1:]:
    trains = list(np.load(path).values())
    job = lambda: oi.infer(trains, time_unit="s", rng=0)
    print(min(timeit.repeat(job, number=1, repeat=20 if len(trains[0]) < 10_000 else 3)))
"""


def seconds_in(folder: Path, paths: list[Path]) -> list[float]:
    printed = subprocess.check_output([sys.executable, "-c", TIMER, *paths], cwd=folder)
    return [float(line) for line in printed.split()]


def rows(commit: str, scratch: Path) -> Iterable[list[str]]:
    archive = subprocess.check_output(["git", "archive", commit, "neo_oscinfer"], cwd=PROJECT)
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(scratch, filter="data")
    rng, paths = np.random.default_rng(0), [scratch / f"{n}.npz" for n in range(len(CASES))]
    for path, (n_cycles, missed) in zip(paths, CASES, strict=True):
        trains = scenarios.coupled(rng, n_cycles)
        trains = oi.add_faults(trains, time_unit="s", rng=rng, missed=missed)
        np.savez(path, *(train.magnitude for train in trains))
    rounds = [[seconds_in(own, paths) for own in (PROJECT, scratch)] for _ in range(N_ROUNDS)]
    yield ["Cycles", "Missing", "Now", f"At {commit}", "Ratio"]
    for (n_cycles, missed), now, then in zip(CASES, *np.min(rounds, axis=0), strict=True):
        yield [
            f"{n_cycles:,}",
            f"{missed:.0%}",
            f"{now:.3g} s",
            f"{then:.3g} s",
            f"{now / then:.2f}",
        ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print_table(f"`infer` ({hardware()})", rows(sys.argv[1], Path(folder)))
