"""The generators' speed on one thread, against a plain numba loop and Brian2.

python -m examples.benchmarks.generators [--brian2 PYTHON]
"""

import argparse
import json
import subprocess
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np

from examples.benchmarks import plain
from examples.benchmarks.tables import fastest, hardware, print_table
from examples.paper.grids import GRIDS
from neo_oscinfer.simulate import generate_many

# The plain loop, the paper's step, the period, and the cycles to time by Euler and by default.
JOBS = {
    "FitzHugh–Nagumo": (plain.fitzhugh_nagumo, 1e-3, 126.48, 200, 20_000),
    "Phase model": (plain.phase_oscillators, 5e-4, 1.0, 2000, 50_000),
}


def rows(brian2: str | None) -> Iterable[list[str]]:
    yield ["Job", "Ours", "Against", "Theirs", "Times faster"]
    for name, (loop, dt, period, euler_cycles, default_cycles) in JOBS.items():
        models, steps_a_cycle, n_steps = GRIDS[name] * 3, period / dt, 20_000_000
        run = partial(generate_many, models, rng=0, n_workers=1, burn_in=1)
        typical = models[5].coupling_strength, models[5].noise_intensity
        theirs, euler, default = fastest(
            partial(loop, np.random.default_rng(0), *typical, dt, n_steps),
            partial(run, euler_cycles - 1, scheme="euler"),
            partial(run, default_cycles - 1),
        )
        theirs, euler = theirs / n_steps, euler / (48 * euler_cycles * steps_a_cycle)
        comparisons = [
            ("an Euler step", euler, "the plain loop", theirs),
            ("a cycle", default / (48 * default_cycles), "the plain loop", theirs * steps_a_cycle),
        ]
        if brian2 and loop is plain.fitzhugh_nagumo:
            output = subprocess.check_output([brian2, Path(__file__).with_name("brian2_pairs.py")])
            modes = json.loads(output.splitlines()[-1])
            mode = min(modes, key=modes.get)
            comparisons.append(("an Euler step", euler, f"Brian2, {mode}", modes[mode]))
        for job, ours, peer, seconds in comparisons:
            times = [f"{1e9 * value:,.1f} ns" for value in (ours, seconds)]
            yield [f"{name}, {job}", times[0], peer, times[1], f"{seconds / ours:.1f}"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--brian2", metavar="PYTHON", help="an interpreter that has Brian2")
    print_table(f"Generators ({hardware()})", rows(parser.parse_args().brian2))
