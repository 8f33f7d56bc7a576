"""How `scan` and `infer_many` grow with their input and with workers.

python -m examples.benchmarks.scaling
"""

import tempfile
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import neo
import numpy as np

import neo_oscinfer as oi
from examples.benchmarks.tables import fastest, hardware, peak_memory, print_table, ratio_row
from neo_oscinfer.store.nwb_writing import write_simulation
from tests.simulators import scenarios


def saved(trains: scenarios.Trains, path: Path) -> Path:
    segment = neo.Segment(name="Benchmark")
    segment.spiketrains.extend([neo.SpikeTrain(times, times[-1], "s") for times in trains])
    write_simulation(segment, path)
    return path


def rows(folder: Path) -> Iterable[list[str]]:
    yield ["First against second", "First", "Second", "Ratio"]
    rng = np.random.default_rng(0)
    probes = [saved(scenarios.population(rng, n)[0], folder / f"{n}.nwb") for n in (1000, 100)]
    seconds = fastest(*(partial(oi.scan, path) for path in probes), repeats=3)
    yield ratio_row("`scan` of an NWB file: 1,000 units, 100 units", *seconds, "s")
    files = [saved(scenarios.coupled(rng, 1000), folder / f"pair{n}.nwb") for n in range(1000)]
    batch = partial(oi.infer_many, progress=False, rng=0)

    def on_new_pool(n_workers: int) -> None:
        with ProcessPoolExecutor(n_workers, get_context("spawn")) as pool:
            batch(files, executor=pool)

    jobs = partial(on_new_pool, 1), partial(on_new_pool, 2), partial(batch, files)
    one, two, here = fastest(*jobs, repeats=3)
    yield ratio_row("`infer_many`, 1,000 files of 1,000 cycles: one worker, two", one, two, "s")
    yield ratio_row(
        "The same: in the calling process, with nothing to start; two workers", here, two, "s"
    )
    megabytes = [peak_memory(partial(batch, files[:n], executor=2)) / 1e6 for n in (1000, 100)]
    yield ratio_row("The caller's peak memory: 1,000 files, 100 files", *megabytes, "MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        print_table(f"Studies ({hardware()})", rows(Path(name)))
